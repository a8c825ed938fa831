"""Indicators with their coefficients integrated out, by rank-one updates of a swept matrix.

``means`` and ``precisions`` are ``(state, coefficient)``, where state 0 is excluded and 1 included.
All arguments up to ``states`` change in place.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled

#: A coefficient's old precision and mean, and its new ones.
_Priors = tuple[float, float, float, float]


@compiled
def integrate_out(
    matrix: Array, linear: Array, means: Array, precisions: Array, states: Array
) -> None:
    """Sweep the data's precision and linear term on each coefficient that is not an exact zero.

    On those, ``matrix`` becomes minus the posterior covariance and ``linear`` the mean. On the
    others they are the precision and linear term that the data leave.
    """
    work = np.empty(len(states))
    for e, state in enumerate(states):
        if precisions[state, e] < np.inf:
            _apply(matrix, linear, e, (np.inf, 0.0, precisions[state, e], means[state, e]), work)


@compiled
def turn_runs(
    matrix: Array,
    linear: Array,
    means: Array,
    precisions: Array,
    states: Array,
    group: int,
    cuts: Array,
) -> None:
    """Include each run of ``group`` entries just when its log Bayes factor exceeds its cut."""
    work, corner, pulls = np.empty(len(states)), np.empty((group, group)), np.empty((1, group))
    for first in range(0, len(states), group):
        if np.isinf(cuts[first]):
            continue
        for a in range(group):
            pulls[0, a] = linear[0, first + a]
            for b in range(group):
                corner[a, b] = matrix[first + a, first + b]
        gain, was_in = 0.0, states[first]
        for a in range(group):
            priors = _turned(means, precisions, was_in, first + a)
            gain += _effect(corner[a, a], pulls[0, a], priors)[0]
            if a + 1 < group:
                _apply(corner, pulls, a, priors, work)
        if ((-gain if was_in else gain) > cuts[first]) != was_in:
            for e in range(first, first + group):
                _apply(matrix, linear, e, _turned(means, precisions, was_in, e), work)
                states[e] = 1 - was_in


@compiled
def turn_pairs(
    matrix: Array,
    linear: Array,
    means: Array,
    precisions: Array,
    states: Array,
    block: Array,
    cells: Array,
    slack: Array,
    log_odds: Array,
) -> None:
    """Try to turn each pair of ``cells`` that is in the ``block``."""
    if not len(cells):
        return
    work, places = np.empty(len(states)), np.full(len(log_odds), -1)
    for e, cell in enumerate(block):
        places[cell] = e
    for n in range(len(cells)):
        e, f = places[cells[n, 0]], places[cells[n, 1]]
        if e < 0 or f < 0:
            continue
        first, second = (
            _turned(means, precisions, states[e], e),
            _turned(means, precisions, states[f], f),
        )
        gain, undo, spread, shift = _effect(matrix[e, e], linear[0, e], first)[:4]
        link = undo * matrix[e, f]
        gain += _effect(matrix[f, f] - spread * link**2, linear[0, f] - shift * link, second)[0]
        gain += (1 - 2 * states[e]) * log_odds[block[e]] + (1 - 2 * states[f]) * log_odds[block[f]]
        if gain > -slack[n]:
            _apply(matrix, linear, e, first, work)
            _apply(matrix, linear, f, second, work)
            states[e], states[f] = 1 - states[e], 1 - states[f]


@compiled
def turn_with_offsets(
    matrix: Array,
    linear: Array,
    means: Array,
    precisions: Array,
    states: Array,
    order: Array,
    cuts: Array,
) -> None:
    """As ``turn_runs`` of single entries, where each also brings in a known term.

    The second half of the entries are those terms' regressors, which are never swept. ``linear``
    is for the data less the terms that are in.
    """
    work, half = np.empty(len(states)), len(states) // 2
    for e in order:
        sign, term = 1.0 - 2 * states[e], half + e
        priors = _turned(means, precisions, states[e], e)
        gain = sign * linear[0, term] - matrix[term, term] / 2
        gain += _effect(matrix[e, e], linear[0, e] - sign * matrix[e, term], priors)[0]
        if (sign * gain > cuts[e]) != states[e]:
            for f in range(len(states)):
                linear[0, f] -= sign * matrix[term, f]
            _apply(matrix, linear, e, priors, work)
            states[e] = 1 - states[e]


@compiled
def _turned(means: Array, precisions: Array, state: int, e: int) -> _Priors:
    return precisions[state, e], means[state, e], precisions[1 - state, e], means[1 - state, e]


@compiled
def _effect(diagonal: float, linear: float, priors: _Priors) -> tuple[float, ...]:
    """What another prior on one coefficient does, from that coefficient's own two entries.

    Returns the gain in log evidence; the factor that undoes its sweep; the changes in its variance
    and mean; the factor that sweeps it again; and its two new entries.
    """
    old_precision, old_mean, new_precision, new_mean = priors
    was_in, is_in = old_precision < np.inf, new_precision < np.inf
    old_variance = -diagonal if was_in else 0.0
    undo = 1 / old_variance if was_in else 1.0
    strength = undo - old_precision if was_in else diagonal
    old_pull = undo * linear
    pull = old_pull - old_precision * old_mean if was_in else old_pull
    new_variance = 1 / (new_precision + strength) if is_in else 0.0
    new_pull = pull + new_precision * new_mean if is_in else pull
    gain, narrowing = new_variance * new_pull**2 - old_variance * old_pull**2, 1.0
    if is_in:
        gain, narrowing = gain - new_precision * new_mean**2, new_precision * new_variance
    if was_in:
        gain, narrowing = gain + old_precision * old_mean**2, narrowing * undo / old_precision
    changes = new_variance - old_variance, new_variance * new_pull - old_variance * old_pull
    redo = new_variance if is_in else 1.0
    entries = -new_variance if is_in else strength, redo * new_pull
    return ((gain + np.log(narrowing)) / 2, undo, *changes, redo, *entries)


@compiled
def _apply(matrix: Array, linear: Array, j: int, priors: _Priors, link: Array) -> None:
    count = len(matrix)
    _, undo, spread, shift, redo, diagonal, own = _effect(matrix[j, j], linear[0, j], priors)
    for e in range(count):
        link[e] = undo * matrix[j, e]
    for e in range(count):
        linear[0, e] -= shift * link[e]
        step = spread * link[e]
        for f in range(count):
            matrix[e, f] -= step * link[f]
    for e in range(count):
        matrix[e, j] = matrix[j, e] = redo * link[e]
    matrix[j, j], linear[0, j] = diagonal, own
