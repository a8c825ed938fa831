"""The scales of global-local shrinkage priors, in logs, by slice sampling.

A coefficient's gap from its mean is normal with a local scale, whose ratio to its group's global
scale has one of three laws. A global scale is half-Cauchy.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled

HALF_CAUCHY, ROOT_GAMMA, LOG_NORMAL = range(3)
_LOCAL, _GLOBAL, _BOTH = range(3)


@compiled
def _log_ratio_density(ratio: float, law: int, shape: float) -> float:
    if law == HALF_CAUCHY:
        return -abs(ratio) - np.log1p(np.exp(-2 * abs(ratio)))
    if law == ROOT_GAMMA:
        return shape * (2 * ratio - np.exp(2 * ratio))
    return -((ratio / shape) ** 2) / 2


@compiled
def _log_gap_density(log_scale: float, square: float, count: float) -> float:
    return -count * log_scale - square * np.exp(-2 * log_scale) / 2


@compiled
def log_density(
    local: Array, log_global: float, squares: Array, law: int, shape: float, log_unit: float
) -> float:
    """The log density of one group's log scales. A negative square marks an exact zero."""
    total = _log_ratio_density(log_global - log_unit, HALF_CAUCHY, 0.0)
    for e in range(len(local)):
        total += _log_ratio_density(local[e] - log_global, law, shape)
        total += _log_gap_density(local[e], squares[e], 1.0) if squares[e] >= 0 else 0.0
    return total


@compiled
def _height(
    move: int,
    shift: float,
    local: Array,
    log_global: float,
    sums: tuple[float, float, float],
    law: int,
    shape: float,
) -> float:
    square, count, log_unit = sums
    if move == _LOCAL:
        prior = _log_ratio_density(local[0] + shift - log_global, law, shape)
        return prior + _log_gap_density(local[0] + shift, square, count)
    total = _log_ratio_density(log_global + shift - log_unit, HALF_CAUCHY, 0.0)
    if move == _BOTH:
        return total + _log_gap_density(shift, square, count)
    for value in local:
        total += _log_ratio_density(value - log_global - shift, law, shape)
    return total


@compiled
def _slice(
    move: int,
    local: Array,
    log_global: float,
    sums: tuple[float, float, float],
    law: int,
    shape: float,
    rng: np.random.Generator,
) -> float:
    """How far to move, from a bracket that only shrinks."""
    width = 12.0 if move == _LOCAL else 12.0 / np.sqrt(1.0 + len(local))
    level = _height(move, 0.0, local, log_global, sums, law, shape) - rng.standard_exponential()
    low = -width * rng.random()
    high = low + width
    while True:
        shift = low + (high - low) * rng.random()
        if _height(move, shift, local, log_global, sums, law, shape) >= level or abs(shift) < 1e-14:
            return shift
        low, high = (shift, high) if shift < 0 else (low, shift)


@compiled
def update_scales(
    local: Array,
    log_global: float,
    squares: Array,
    law: int,
    shape: float,
    log_unit: float,
    moves: Array,
    rng: np.random.Generator,
) -> float:
    """Redraw one group's ``local`` in place, and return its global scale.

    The moves are: each local scale; the global one; and all together. Interweaving the last two
    frees the global scale, which either alone holds nearly still.
    """
    for move in moves:
        if move == _LOCAL:
            for e in range(len(local)):
                sums = max(squares[e], 0.0), 1.0 if squares[e] >= 0 else 0.0, log_unit
                local[e] += _slice(move, local[e : e + 1], log_global, sums, law, shape, rng)
            continue
        square, count = 0.0, 0.0
        for e in range(len(local)):
            if squares[e] >= 0:
                square, count = square + squares[e] * np.exp(-2 * local[e]), count + 1
        shift = _slice(move, local, log_global, (square, count, log_unit), law, shape, rng)
        log_global += shift
        for e in range(len(local) if move == _BOTH else 0):
            local[e] += shift
    return log_global
