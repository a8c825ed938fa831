"""Coefficients under a diagonal prior that changes with every draw, and their indicators.

The coefficients are drawn in blocks. Within a block each indicator is drawn with all of the
block's coefficients integrated out, by rank-one updates of a swept precision matrix.

The data are centred, and the intercept shifts to match, so that series in levels keep their digits.
Prior arrays have a first axis for excluded and included; infinite precision is an exact zero.
"""

from typing import NamedTuple, Self

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.linalg import NO, YES, cholesky, compiled, product, solve_rows


class Moments(NamedTuple):
    """Cross products of a centred regression.

    Attributes
    ----------
    cross, pull : (regressor, regressor), (equation, regressor)
        ``X'X`` and ``Y'X``.
    shear, level : (regressor,), (equation,)
        The true intercept is ``coefs @ shear + level``.
    const : int
        The intercept's place among the regressors; -1 if there is none.
    """

    cross: Array
    pull: Array
    shear: Array
    level: Array
    const: int

    @classmethod
    def of(cls, data_factor: Array, size: int, const: int = -1) -> Self:
        """From any factor of the cross product of ``[X, Y]``."""
        means = np.zeros(len(data_factor))
        if const >= 0:
            ones = data_factor[const]
            means = data_factor @ ones / (ones @ ones)
            means[const] = 0
            data_factor = data_factor - np.outer(means, ones)
        x, shear = data_factor[:-size], -means[:-size]
        shear[const] += float(const >= 0)
        return cls(x @ x.T, data_factor[-size:] @ x.T, shear, means[-size:], const)


@compiled
def update_blocks(
    moments: Moments,
    error_precision: Array,
    mean: Array,
    precision: Array,
    coefs: Array,
    included: Array,
    entries: Array,
    bounds: Array,
    group: int,
    thresholds: Array,
    normals: Array,
) -> None:
    """Redraw ``coefs`` and ``included`` in place, a block of flat ``entries`` at a time.

    Each run of ``group`` entries shares an indicator, which is 1 just when the log Bayes factor for
    inclusion exceeds the run's threshold: a logistic variate less the prior log odds. With
    ``group`` 0 the indicators stay.
    """
    regressors = coefs.shape[1]
    const = moments.const
    if const >= 0:
        _shift_intercepts(moments, coefs, -1.0)
    for b in range(len(bounds) - 1):
        block = entries[bounds[b] : bounds[b + 1]]
        count = len(block)
        rows, columns = np.empty(count, np.int64), np.empty(count, np.int64)
        means, precisions = np.empty((2, count)), np.empty((2, count))
        states = np.empty(count, np.int64)
        for e in range(count):
            i, r = rows[e], columns[e] = divmod(block[e], regressors)
            states[e], coefs[i, r] = included[i, r], 0.0
            for state in range(2):
                means[state, e] = mean[state, i, r]
                precisions[state, e] = 0.0 if r == const else precision[state, i, r]
        matrix, linear = _system(
            moments, error_precision, mean[1], precision[1], coefs, rows, columns
        )
        if group:
            cuts = np.empty(count)
            for e in range(count):
                cuts[e] = thresholds[rows[e], columns[e]]
            _sweep(matrix.copy(), linear.copy(), means, precisions, states, group, cuts)
        # An exact zero is cut loose from the rest, so that one factor serves either way.
        for e in range(count):
            own = precisions[states[e], e]
            if own == np.inf:
                for f in range(count):
                    matrix[e, f] = matrix[f, e] = 0.0
                matrix[e, e] = 1.0
            else:
                matrix[e, e] += own
                linear[0, e] += own * means[states[e], e]
        cholesky(matrix)
        solve_rows(matrix, linear, NO)
        for e in range(count):
            linear[0, e] += normals[rows[e], columns[e]]
        solve_rows(matrix, linear, YES)
        for e in range(count):
            included[rows[e], columns[e]] = states[e]
            coefs[rows[e], columns[e]] = 0.0 if precisions[states[e], e] == np.inf else linear[0, e]
    if const >= 0:
        _shift_intercepts(moments, coefs, 1.0)


@compiled
def _shift_intercepts(moments: Moments, coefs: Array, sign: float) -> None:
    for i in range(len(coefs)):
        shift = moments.level[i]
        for r in range(coefs.shape[1]):
            shift += 0.0 if r == moments.const else moments.shear[r] * coefs[i, r]
        coefs[i, moments.const] += sign * shift


@compiled
def _system(
    moments: Moments,
    error_precision: Array,
    mean: Array,
    precision: Array,
    others: Array,
    rows: Array,
    columns: Array,
) -> tuple[Array, Array]:
    """A block's precision and linear term, from the data and the intercepts' prior."""
    size, regressors = others.shape
    cross, shear, const = moments.cross, moments.shear, moments.const
    misfit = product(others, cross, NO, NO)
    held, gap = np.zeros(size), np.zeros(size)
    for i in range(size):
        if const >= 0:
            held[i], gap[i] = precision[i, const], mean[i, const] - moments.level[i]
        for r in range(regressors):
            misfit[i, r] = moments.pull[i, r] - misfit[i, r]
            gap[i] -= shear[r] * others[i, r]
    misfit = product(error_precision, misfit, NO, NO)
    matrix, linear = np.empty((len(rows), len(rows))), np.empty((1, len(rows)))
    for e in range(len(rows)):
        i, r = rows[e], columns[e]
        tie = held[i] * shear[r]
        linear[0, e] = misfit[i, r] + tie * gap[i]
        for f in range(e + 1):
            value = error_precision[i, rows[f]] * cross[r, columns[f]]
            matrix[e, f] = matrix[f, e] = value + (tie * shear[columns[f]] if rows[f] == i else 0.0)
    return matrix, linear


@compiled
def _sweep(
    matrix: Array,
    linear: Array,
    means: Array,
    precisions: Array,
    states: Array,
    group: int,
    cuts: Array,
) -> None:
    count, work = len(states), np.empty(len(states))
    for e in range(count):
        if precisions[states[e], e] < np.inf:
            change_prior(
                matrix, linear, e, np.inf, 0.0, precisions[states[e], e], means[states[e], e], work
            )
    trial, trial_linear = np.empty((group, group)), np.empty((1, group))
    for first in range(0, count, group):
        if np.isinf(cuts[first]):
            continue
        for e in range(group):
            trial_linear[0, e] = linear[0, first + e]
            for f in range(group):
                trial[e, f] = matrix[first + e, first + f]
        old, new, gain = states[first], 1 - states[first], 0.0
        for e in range(first, first + group):
            priors = precisions[old, e], means[old, e], precisions[new, e], means[new, e]
            gain += change_prior(trial, trial_linear, e - first, *priors, work)
        if ((gain if new else -gain) > cuts[first]) == new:
            for e in range(first, first + group):
                priors = precisions[old, e], means[old, e], precisions[new, e], means[new, e]
                change_prior(matrix, linear, e, *priors, work)
                states[e] = new


@compiled
def change_prior(
    matrix: Array,
    linear: Array,
    j: int,
    old_precision: float,
    old_mean: float,
    new_precision: float,
    new_mean: float,
    link: Array,
) -> float:
    """Give coefficient ``j`` another prior in a swept system; return the change in log evidence.

    On the coefficients that are not exact zeros, ``matrix`` is minus the posterior covariance and
    ``linear`` the mean. On the others they are the precision and linear term that the data leave.
    """
    count, was_in, is_in = len(matrix), old_precision < np.inf, new_precision < np.inf
    old_variance = -matrix[j, j] if was_in else 0.0
    undo = 1 / old_variance if was_in else 1.0
    strength = undo - old_precision if was_in else matrix[j, j]
    old_pull = undo * linear[0, j]
    pull = old_pull - old_precision * old_mean if was_in else old_pull
    new_variance = 1 / (new_precision + strength) if is_in else 0.0
    new_pull = pull + new_precision * new_mean if is_in else pull
    for e in range(count):
        link[e] = undo * matrix[j, e]
    for e in range(count):
        linear[0, e] -= (new_variance * new_pull - old_variance * old_pull) * link[e]
        step = (new_variance - old_variance) * link[e]
        for f in range(count):
            matrix[e, f] -= step * link[f]
    redo = new_variance if is_in else 1.0
    for e in range(count):
        matrix[e, j] = matrix[j, e] = redo * link[e]
    matrix[j, j], linear[0, j] = -new_variance if is_in else strength, redo * new_pull
    gain = new_variance * new_pull**2 - old_variance * old_pull**2
    if is_in:
        gain += np.log(new_precision * new_variance) - new_precision * new_mean**2
    if was_in:
        gain -= np.log(old_precision * old_variance) - old_precision * old_mean**2
    return gain / 2


def log_likelihood_kernel(moments: Moments, error_precision: Array, coefs: Array) -> float:
    """The part of the log likelihood that depends on the coefficients."""
    centred = coefs.copy()
    if moments.const >= 0:
        _shift_intercepts(moments, centred, -1.0)
    return float((error_precision @ centred * (moments.pull - centred @ moments.cross / 2)).sum())
