"""Log variances given the squared shocks.

The log of a squared shock is its log variance plus a log χ² variate. Omori, Chib, Shephard and
Nakajima's (2007) mixture of ten normals stands in for that, which makes the model linear. It serves
only as a proposal: a Metropolis step puts the exact likelihood back.
"""

from typing import NamedTuple

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels import drift, lone_state
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.step_sizes import Law, Path

SHARES, MEANS, VARIANCES = np.array(
    [
        [0.00609, 1.92677, 0.11265],
        [0.04775, 1.34744, 0.17788],
        [0.13057, 0.73504, 0.26768],
        [0.20674, 0.02266, 0.40611],
        [0.22715, -0.85173, 0.62699],
        [0.18842, -1.97278, 0.98583],
        [0.12047, -3.46788, 1.57469],
        [0.05591, -5.55246, 2.54498],
        [0.01575, -8.68384, 4.16591],
        [0.00115, -14.65, 7.33342],
    ]
).T.copy()
_HEIGHTS, _CURVATURES = SHARES / np.sqrt(VARIANCES), 0.5 / VARIANCES
#: This share of the prior's variance keeps a shock of exactly zero within the proposal's reach.
_OFFSET = 1e-10
_LOG_2 = np.log(2)


class Mixture(NamedTuple):
    """Squared shocks, and the mixture's densities of their logs at some log variances.

    Attributes
    ----------
    squares, logs : (shock, time)
    cumulative : (component, shock * time)
    """

    squares: Array
    logs: Array
    cumulative: Array


@compiled
def update_each(
    squares: Array,
    prior_mean: Array,
    prior_precision: float,
    paths: Path,
    law: Law,
    rounds: int,
    rng: np.random.Generator,
) -> None:
    """Redraw log variances that drift independently, in place.

    ``squares`` is ``(state, shock, time)``, since a state may serve several shocks. Each array of
    ``paths`` has such a first axis too.
    """
    for s in range(len(squares)):
        now = Path(
            paths.base[s], paths.drift[s], paths.root[s], paths.persistence[s], paths.scale[s]
        )
        mixture, spare = _mixtures(squares[s], prior_mean[s : s + 1])
        weight = log_weight(mixture, now)
        for _ in range(rounds):
            (y, variance), new = draw_components(mixture, now, rng), _copy(now)
            prior = prior_mean[s], prior_precision
            lone_state.update(y.reshape(-1), variance.reshape(-1), prior, new, law, rng)
            proposed = log_weight(spare, new)
            if proposed - weight > -rng.standard_exponential():
                weight, mixture, spare = proposed, spare, mixture
                _overwrite(now, new)


@compiled
def update_together(
    squares: Array,
    prior_mean: Array,
    prior_precision: float,
    path: Path,
    law: Law,
    rng: np.random.Generator,
) -> None:
    """The same for ``(shock, time)`` squares whose log variances take correlated steps."""
    (size, dates), mixture = squares.shape, _mixtures(squares, prior_mean)[0]
    design, precision, pull = np.zeros((dates, size, size)), np.zeros((size, size)), np.empty(size)
    for a in range(size):
        precision[a, a], pull[a] = prior_precision, prior_precision * prior_mean[a]
        for t in range(dates):
            design[t, a, a] = 1.0
    weight = log_weight(mixture, path)
    (y, variance), new = draw_components(mixture, path, rng), _copy(path)
    drift.update(design, variance, y, precision, pull, new, law, rng)
    if log_weight(mixture, new) - weight > -rng.standard_exponential():
        _overwrite(path, new)


@compiled
def log_weight(mixture: Mixture, path: Path) -> float:
    """The log of the exact likelihood over the mixture's, less a constant; sets the densities."""
    (count, dates), cumulative = mixture.squares.shape, mixture.cumulative
    gaps, running, total = np.empty(count * dates), np.zeros(count * dates), 0.0
    moves = np.empty(dates)
    for i in range(count):
        a = i if len(path.base) > 1 else 0
        base, scaled = path.base[a], 0.0
        for t in range(dates):
            moves[t] = path.drift[t, a]
        squares, logs, own = mixture.squares[i], mixture.logs[i], gaps[i * dates :]
        for t in range(dates):
            own[t] = logs[t] - base - moves[t]
            total -= (base + moves[t]) / 2
            scaled += squares[t] * decay(moves[t])
        total -= scaled * np.exp(-base) / 2
    for c in range(len(MEANS)):
        height, curvature, mean, row = _HEIGHTS[c], _CURVATURES[c], MEANS[c], cumulative[c]
        for n in range(len(gaps)):
            running[n] += height * decay(curvature * (gaps[n] - mean) ** 2)
            row[n] = running[n]
    product = 1.0
    for density in running:
        product *= density
        if product < 1e-200:
            total, product = total - np.log(product), 1.0
    return total - np.log(product)


@compiled
def draw_components(mixture: Mixture, path: Path, rng: np.random.Generator) -> tuple[Array, Array]:
    """What the shocks say of each ``(time, state)`` given new components: a value and its variance.

    They must be drawn last of all, just before the states (Del Negro and Primiceri 2015).
    """
    (count, dates), size, cumulative = mixture.squares.shape, len(path.base), mixture.cumulative
    cuts, chosen = np.empty(count * dates), np.zeros(count * dates, np.uint64)
    for n, total in enumerate(cumulative[-1]):
        cuts[n] = total * rng.random()
    for k in range(len(MEANS) - 1):
        for n in range(len(cuts)):
            chosen[n] += np.uint64(cumulative[k, n] < cuts[n])
    y, variance = np.zeros((dates, size)), np.zeros((dates, size))
    for i in range(count):
        a = i if size > 1 else 0
        for t in range(dates):
            c = chosen[i * dates + t]
            variance[t, a] += 2 * _CURVATURES[c]
            y[t, a] += 2 * _CURVATURES[c] * (mixture.logs[i, t] - MEANS[c])
    for t in range(dates):
        for a in range(size):
            variance[t, a] = 1 / variance[t, a]
            y[t, a] *= variance[t, a]
    return y, variance


@compiled
def decay(x: float) -> float:
    """``exp(-x)``, to 11 digits within 200 of zero. Unlike ``exp``, it runs on whole vectors."""
    z = max(min(x, 200.0), -200.0)
    halvings = np.floor(z * (1 / _LOG_2) + 0.5)
    r = halvings * _LOG_2 - z
    square = r * r
    low = 1 + r + square * (1 / 2 + r * (1 / 6))
    middle = 1 / 24 + r * (1 / 120) + square * (1 / 720 + r * (1 / 5040))
    high = 1 / 40320 + r * (1 / 362880) + square * (1 / 3628800)
    # Adding 2**52 leaves a whole number in the last bits, and a shift makes that an exponent.
    power = np.int64(np.float64(2.0**52 + 1023 - halvings).view(np.int64) << 52).view(np.float64)
    return power * (low + square * square * (middle + square * square * high))


@compiled
def _mixtures(squares: Array, prior_mean: Array) -> tuple[Mixture, Mixture]:
    (count, dates), logs = squares.shape, np.empty(squares.shape)
    for i in range(count):
        offset = _OFFSET * np.exp(prior_mean[i % len(prior_mean)])
        for t in range(dates):
            logs[i, t] = np.log(squares[i, t] + offset)
    tables = np.empty((2, len(MEANS), squares.size))
    return Mixture(squares, logs, tables[0]), Mixture(squares, logs, tables[1])


@compiled
def _copy(path: Path) -> Path:
    parts = path.base.copy(), path.drift.copy(), path.root.copy(), path.persistence.copy()
    return Path(*parts, path.scale)


@compiled
def _overwrite(path: Path, new: Path) -> None:
    path.persistence[0] = new.persistence[0]
    for a in range(len(path.base)):
        path.base[a] = new.base[a]
        for b in range(len(path.base)):
            path.root[a, b] = new.root[a, b]
        for t in range(len(path.drift)):
            path.drift[t, a] = new.drift[t, a]
