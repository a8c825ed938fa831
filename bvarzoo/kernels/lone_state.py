"""``drift.update`` for one state that is observed with noise, in scalar arithmetic.

Here the filter is so quick that the size of the steps and the persistence can move with the whole
path integrated out. That does all that interweaving would, and more.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import NO, YES, Flag
from bvarzoo.kernels.step_sizes import Law, Path, first_share, prior_terms

#: The new path leans against the old one (Adler 1981), to offset what a mixture's components keep.
OVERSHOOT = -0.7
_TRIES = 2


@compiled
def run_filter(
    y: Array, variance: Array, sd: float, persistence: float, prior: tuple[float, float], out: Array
) -> tuple[float, float, float]:
    """The base's posterior mean and precision, and the log density of ``y`` up to a constant.

    ``prior`` is the base's mean and precision; an infinite one fixes it. The rows of ``out`` get
    the drift's filtered variance, its filtered mean at that base, and how the base lowers that.
    """
    # The predicted variance is top / bottom. So no division waits for the one before, and the
    # product of the prediction errors' variances, whose logs would cost more, is left in bottom.
    top, bottom, log_bottom = (sd / first_share(persistence)) ** 2, 1.0, 0.0
    mean, slope, squares, pull, precision = 0.0, 0.0, 0.0, 0.0, 0.0
    for t in range(len(y)):
        total, error, unit = top + bottom * variance[t], y[t] - prior[0] - mean, 1 - slope
        inverse = 1 / total
        gain, weight = top * inverse, bottom * inverse
        squares += weight * error**2
        pull += weight * error * unit
        precision += weight * unit**2
        out[0, t] = gain * variance[t]
        mean, slope = mean + gain * error, slope + gain * unit
        out[1, t], out[2, t] = mean, slope
        mean, slope = persistence * mean, persistence * slope
        top, bottom = persistence**2 * variance[t] * top + sd**2 * total, total
        if not 1e-100 < bottom < 1e100:
            top, bottom, log_bottom = top / bottom, 1.0, log_bottom + np.log(bottom)
    evidence = -(squares + log_bottom + np.log(bottom)) / 2
    shift = pull / (precision + prior[1])
    return (
        prior[0] + shift,
        precision + prior[1],
        evidence + (pull * shift - np.log1p(precision / prior[1])) / 2,
    )


@compiled
def convert(
    filtered: Array, shift: float, sd: float, persistence: float, values: Array, to_normals: Flag
) -> None:
    """Between the drift and the standard normals that backward sampling makes it from, in place.

    ``shift`` is the base less its prior mean.
    """
    last = len(values) - 1
    mean, spread, carry = np.empty(last + 1), np.empty(last + 1), np.empty(last + 1)
    # The roots and divisions come first, where none waits for another.
    for t in range(last + 1):
        variance = filtered[0, t]
        share = variance / (persistence**2 * variance + sd**2)
        carry[t] = share * persistence if t < last else 0.0
        spread[t] = np.sqrt(share * sd**2 if t < last else variance)
        mean[t] = (filtered[1, t] - shift * filtered[2, t]) * (1 - carry[t] * persistence)
    if to_normals:
        for t in range(last):
            mean[t] += carry[t] * values[t + 1]
        for t in range(last + 1):
            values[t] = (values[t] - mean[t]) / spread[t]
        return
    for t in range(last + 1):
        mean[t] += spread[t] * values[t]
    later = 0.0
    for t in range(last, -1, -1):
        later = values[np.uint64(t)] = mean[np.uint64(t)] + carry[np.uint64(t)] * later


@compiled
def update(
    y: Array,
    variance: Array,
    prior: tuple[float, float],
    path: Path,
    law: Law,
    rng: np.random.Generator,
) -> None:
    """Redraw the whole ``path`` in place, reversibly.

    In its standardised form the path is independent of the rest, so each moves on its own.
    """
    prior = prior if law.moves_base else (path.base[0], np.inf)
    sd, persistence, values = path.root[0, 0], path.persistence[0], path.drift.reshape(-1)
    filtered, trial = np.empty((3, len(y))), np.empty((3, len(y)))
    found = run_filter(y, variance, sd, persistence, prior, filtered)
    convert(filtered, path.base[0] - prior[0], sd, persistence, values, YES)
    base, rest = (path.base[0] - found[0]) * np.sqrt(found[1]), np.sqrt(1 - OVERSHOOT**2)
    for t in range(len(values)):
        values[t] = OVERSHOOT * values[t] + rest * rng.standard_normal()
    for _ in range(_TRIES * (int(law.moves_size) + int(law.moves_persistence))):
        new_sd, new_persistence, odds = _propose(
            sd, persistence, path.scale[0, 0], law, len(y), rng
        )
        other = run_filter(y, variance, new_sd, new_persistence, prior, trial)
        if other[2] - found[2] + odds > -rng.standard_exponential():
            sd, persistence, found, filtered, trial = (
                new_sd,
                new_persistence,
                other,
                trial,
                filtered,
            )
    if law.moves_base:
        base = OVERSHOOT * base + rest * rng.standard_normal()
        path.base[0] = found[0] + base / np.sqrt(found[1])
    convert(filtered, path.base[0] - prior[0], sd, persistence, values, NO)
    path.root[0, 0], path.persistence[0] = sd, persistence


@compiled
def _propose(
    sd: float, persistence: float, scale: float, law: Law, dates: int, rng: np.random.Generator
) -> tuple[float, float, float]:
    """A random walk in the log step and the persistence's log odds; and the prior's log ratio."""
    # The posterior is ten times as wide where the data show no drift.
    reach = (1.0 if rng.random() < 0.75 else 5.0) * 2 / dates**0.3
    x = reach * rng.standard_normal() if law.moves_size else 0.0
    terms = prior_terms(law, sd, scale)
    odds = x * (terms[0] + x * terms[1]) + np.expm1(2 * x) * terms[3]
    if law.moves_persistence:
        # Larger steps go with less persistence, at about the same stationary variance.
        new = np.tanh(np.arctanh(persistence) - 0.7 * x + reach * rng.standard_normal())
        odds += law.alpha * np.log((1 + new) / (1 + persistence))
        odds += law.beta * np.log((1 - new) / (1 - persistence))
        persistence = new
    return sd * np.exp(x), persistence, odds
