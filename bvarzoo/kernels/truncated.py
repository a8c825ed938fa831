"""Exact draws from a normal in a box, and its mass, by minimax tilting (Botev 2017).

Standard normals ``x`` are drawn one by one, each within the interval that the earlier ones leave
it, and around a shifted mean. The best shifts bound the ratio to the target so tightly that a draw
is accepted about as often in a far tail as in the middle.
"""

import math

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled

_ROOT_TWO, _LOG_PEAK = math.sqrt(2), -math.log(2 * math.pi) / 2
_MOST_PROPOSALS = 100_000


def draw_in_box(roots: Array, lows: Array, highs: Array, rng: np.random.Generator) -> Array:
    """For each lower triangular root, an ``x`` with ``lows <= root @ x <= highs``; or else NaN."""
    return _in_box(*_standardised(roots, lows, highs), 0, rng)[0]


def log_box_mass(roots: Array, lows: Array, highs: Array, rng: np.random.Generator) -> Array:
    """The log of an unbiased estimate of each box's probability."""
    return _in_box(*_standardised(roots, lows, highs), 16, rng)[1]


def _standardised(roots: Array, lows: Array, highs: Array) -> list[Array]:
    own = roots.diagonal(axis1=1, axis2=2)
    return [
        np.ascontiguousarray(each) for each in (roots / own[..., None], lows / own, highs / own)
    ]


@compiled
def _mills(x: float) -> float:
    """The normal's tail beyond ``x >= 0`` over its density there."""
    if x < 25:
        return math.erfc(x / _ROOT_TWO) / 2 * math.exp(x * x / 2 - _LOG_PEAK)
    return 1 / (x + 1 / (x + 2 / (x + 3 / (x + 4 / (x + 5 / (x + 6 / x))))))


@compiled
def interval_moments(low: float, high: float) -> tuple[float, float, float]:
    """A standard normal's log mass in an interval; there its mean, and one less its variance."""
    sign = 1.0
    if low + high < 0:
        low, high, sign = -high, -low, -1.0
    if (high - low) * max(high, 1.0) < 1e-5:
        middle = (low + high) / 2
        return math.log(high - low) + _LOG_PEAK - middle**2 / 2, sign * middle, 1.0
    high, low = min(high, 1e100), max(low, -1e100)
    if low > 0:
        base, near, far = _LOG_PEAK - low**2 / 2, 1.0, math.exp((low - high) * (low + high) / 2)
        mass = _mills(low) - far * _mills(high)
    else:
        base, near, far = 0.0, math.exp(_LOG_PEAK - low**2 / 2), math.exp(_LOG_PEAK - high**2 / 2)
        mass = (math.erf(high / _ROOT_TWO) - math.erf(low / _ROOT_TWO)) / 2
    mean = (near - far) / mass
    shrink = mean**2 - (low * near - high * far) / mass
    return base + math.log(mass), sign * mean, min(max(shrink, 0.0), 1.0)


@compiled
def _draw_in_interval(low: float, high: float, rng: np.random.Generator) -> float:
    """By rejection from whichever of three proposals is close to it."""
    sign = 1.0
    if low + high < 0:
        low, high, sign = -high, -low, -1.0
    while True:
        if low > 0.5:
            room = math.expm1((low - high) * (low + high) / 2)
            x = math.sqrt(low**2 - 2 * math.log1p(rng.random() * room))
            is_kept = rng.random() * x < low
        elif high - low < 2:
            x = low + (high - low) * rng.random()
            is_kept = rng.random() < math.exp((max(low, 0.0) ** 2 - x**2) / 2)
        else:
            x = rng.standard_normal()
            is_kept = low <= x <= high
        if is_kept:
            return sign * x


@compiled
def _bound(links: Array, low: Array, high: Array, at: Array, moments: Array) -> float:
    """On the log ratio of target to proposal, from the tangents to each log mass ``at`` a shift.

    It holds wherever they are taken, so a search that stops early costs speed and nothing else.
    """
    bound = 0.0
    for k in range(len(at)):
        log_mass, moments[0, k], moments[1, k] = interval_moments(low[k] - at[k], high[k] - at[k])
        bound += log_mass - moments[0, k] * at[k]
    for k in range(len(at)):
        for j in range(len(at)):
            bound += moments[0, k] * links[k, j] * moments[0, j] / 2
    return bound


@compiled
def _tighten(root: Array, low: Array, high: Array, shifts: Array) -> float:
    """Lower the bound by Newton's method, write the proposal's ``shifts``, and return it."""
    n = len(low)
    links, system = np.zeros((n, n)), np.empty((n, n + 1))
    for k in range(n):
        links[k, k] = -1.0
        for j in range(n):
            for i in range(min(j, k) + 1):
                links[k, j] += root[k, i] * root[j, i]
    at, trial, moments = np.zeros(n), np.empty(n), np.empty((2, n))
    bound = _bound(links, low, high, at, moments)
    for _ in range(200):
        for k in range(n):
            system[k, n] = -at[k]
            for j in range(n):
                system[k, j] = (k == j) + links[k, j] * moments[1, j]
                system[k, n] += links[k, j] * moments[0, j]
        # A positive definite matrix with scaled columns needs no pivoting.
        for k in range(n):
            for j in range(n):
                factor = system[j, k] / system[k, k] if j != k else 0.0
                for i in range(k, n + 1):
                    system[j, i] -= factor * system[k, i]
        length, lowered = 2.0, np.inf
        while length > 1e-9 and not lowered <= bound:
            length /= 2
            for k in range(n):
                trial[k] = at[k] + length * system[k, n] / system[k, k]
            lowered = _bound(links, low, high, trial, moments)
        if not lowered <= bound:
            break
        at, trial, gain, bound = trial, at, bound - lowered, lowered
        if gain < 1e-3 * length:
            break
    bound = _bound(links, low, high, at, moments)
    for k in range(n):
        shifts[k] = 0.0
        for j in range(k + 1, n):
            shifts[k] += root[j, k] * moments[0, j]
    return bound


@compiled
def _in_box(
    roots: Array, lows: Array, highs: Array, trials: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The mean ratio of so many trials; or, with none, proposals until one is accepted."""
    count, n = lows.shape
    draws, log_masses, shifts = np.empty((count, n)), np.empty(count), np.empty(n)
    for d in range(count):
        bound, total, is_done = _tighten(roots[d], lows[d], highs[d], shifts), 0.0, False
        for _ in range(trials if trials else _MOST_PROPOSALS):
            log_ratio = -bound
            for k in range(n):
                centre = shifts[k]
                for j in range(k):
                    centre += roots[d, k, j] * draws[d, j]
                low, high = lows[d, k] - centre, highs[d, k] - centre
                draws[d, k] = shifts[k] + _draw_in_interval(low, high, rng)
                log_ratio += interval_moments(low, high)[0]
                log_ratio += shifts[k] * (shifts[k] / 2 - draws[d, k])
            total += math.exp(log_ratio)
            is_done = not trials and rng.random() < math.exp(log_ratio)
            if is_done:
                break
        log_masses[d] = bound + np.log(total / max(trials, 1))
        if not (trials or is_done):
            draws[d, 0] = np.nan
            break
    return draws, log_masses
