"""Coefficients under a diagonal prior that changes with every draw, and their indicators.

The coefficients are drawn in blocks. Within a block each indicator is drawn with all of the
block's coefficients integrated out.

The data are centred, and the intercept shifts to match, so that series in levels keep their digits.
Prior arrays have a first axis for excluded and included; infinite precision is an exact zero.
"""

from typing import NamedTuple, Self

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels import indicator_sweeps
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.independent import normal_log_density
from bvarzoo.kernels.linalg import NO, YES, cholesky, log_diagonal, product, solve_rows


class Moments(NamedTuple):
    """Cross products of a centred regression.

    Where the errors' precision is a weighted sum of matrices, with weights that change by date,
    there is one weighted cross product for each. They are stacked downwards, as are the matrices.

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

    @classmethod
    def weighted(cls, rows: Array, weights: Array, size: int, const: int = -1) -> Self:
        """From rows ``[x, y]`` and their ``(row, term)`` weights."""
        means = np.zeros(rows.shape[1])
        if const >= 0:
            ones = rows[:, const] * np.abs(weights[:, 0])
            means = ones @ rows / (ones @ rows[:, const])
            means[const] = 0
            rows = rows - np.outer(rows[:, const], means)
        shear = -means[:-size]
        shear[const] += float(const >= 0)
        cross, pull = _weighted_products(rows, np.ascontiguousarray(weights), size)
        return cls(cross, pull, shear, means[-size:], const)


@compiled
def _weighted_products(rows: Array, weights: Array, size: int) -> tuple[Array, Array]:
    terms, regressors = weights.shape[1], rows.shape[1] - size
    cross, pull = np.empty((terms * regressors, regressors)), np.empty((terms * size, regressors))
    x = np.empty((len(rows), regressors))
    for g in range(terms):
        for t in range(len(rows)):
            for r in range(regressors):
                x[t, r] = weights[t, g] * rows[t, r]
        both = product(rows, x, YES, NO)
        for r in range(regressors):
            for c in range(regressors):
                cross[g * regressors + r, c] = both[r, c]
        for i in range(size):
            for c in range(regressors):
                pull[g * size + i, c] = both[regressors + i, c]
    return cross, pull


class Pairs(NamedTuple):
    """Metropolis tries at turning two indicators at once, before the sweep if ``first``.

    Nearly collinear regressors stand in for each other, or matter only as a difference. One
    indicator at a time, the way between such models is through one that is far less likely.

    Attributes
    ----------
    cells, slack : (try, 2), (try,)
        Flat places, and exponential variates.
    log_odds : (cell,)
        Each indicator's prior log odds.
    """

    cells: Array
    slack: Array
    log_odds: Array
    first: bool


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
    pairs: Pairs,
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
            moments, error_precision, mean[1], precision[1], coefs, rows, columns, group > 0
        )
        if group:
            cuts = np.empty(count)
            for e in range(count):
                cuts[e] = thresholds[rows[e], columns[e]]
            swept = matrix.copy(), linear.copy(), means, precisions, states
            indicator_sweeps.integrate_out(*swept)
            for turn in range(2):
                if pairs.first == (turn == 0):
                    indicator_sweeps.turn_pairs(
                        *swept, block, pairs.cells, pairs.slack, pairs.log_odds
                    )
                else:
                    indicator_sweeps.turn_runs(*swept, group, cuts)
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
    is_full: bool,
) -> tuple[Array, Array]:
    """A block's precision, or its lower triangle, and linear term; with the intercepts' prior."""
    size, regressors = others.shape
    cross, shear, const = moments.cross, moments.shear, moments.const
    held, gap = np.zeros(size), np.zeros(size)
    for i in range(size):
        if const >= 0:
            held[i], gap[i] = precision[i, const], mean[i, const] - moments.level[i]
        for r in range(regressors):
            gap[i] -= shear[r] * others[i, r]
    misfit, terms = _misfit(moments, error_precision, others), len(cross) // regressors
    matrix, linear = np.empty((len(rows), len(rows))), np.empty((1, len(rows)))
    line, is_needed = np.empty((size, regressors)), np.zeros(size, np.bool_)
    for e in range(len(rows) if is_full else 0):
        is_needed[rows[e]] = True
    for e in range(len(rows)):
        i, r = rows[e], columns[e]
        tie, is_needed[i] = held[i] * shear[r], True
        linear[0, e] = misfit[i, r] + tie * gap[i]
        for j in range(size):
            if is_needed[j]:
                for c in range(regressors):
                    line[j, c] = error_precision[i, j] * cross[r, c] + (j == i) * tie * shear[c]
                for g in range(1, terms):
                    share = error_precision[g * size + i, j]
                    if share != 0:
                        for c in range(regressors):
                            line[j, c] += share * cross[g * regressors + r, c]
        for f in range(len(rows) if is_full else e + 1):
            # Unsigned indices need no wrapping.
            matrix[e, f] = line[np.uint64(rows[f]), np.uint64(columns[f])]
    return matrix, linear


@compiled
def _misfit(moments: Moments, error_precision: Array, coefs: Array) -> Array:
    """The log likelihood's gradient in the centred coefficients."""
    size, regressors = coefs.shape
    parts = product(moments.cross, coefs, NO, YES)
    left = np.empty(moments.pull.shape)
    for g in range(len(left) // size):
        for i in range(size):
            for r in range(regressors):
                left[g * size + i, r] = moments.pull[g * size + i, r] - parts[g * regressors + r, i]
    return product(error_precision, left, YES, NO)


def log_likelihood_kernel(moments: Moments, error_precision: Array, coefs: Array) -> float:
    """The part of the log likelihood that depends on the coefficients."""
    centred = coefs.copy()
    if moments.const >= 0:
        _shift_intercepts(moments, centred, -1.0)
    return float((centred * _misfit(moments, error_precision, centred / 2)).sum())


def posterior_log_density(
    moments: Moments,
    error_precision: Array,
    mean: Array,
    precision: Array,
    coefs: Array,
    hidden: Array,
) -> float:
    """Of the coefficients with a finite prior ``precision``; ``hidden`` ones keep their prior."""
    seen, centred = np.isfinite(precision) & ~hidden, np.where(hidden, 0.0, coefs)
    if moments.const >= 0:
        _shift_intercepts(moments, centred, -1.0)
    rows, columns = (np.ascontiguousarray(places) for places in np.nonzero(seen))
    root, pull = _system(moments, error_precision, mean, precision, 0 * coefs, rows, columns, NO)
    own = np.where(columns == moments.const, 0.0, precision[seen])
    root[np.diag_indices_from(root)] += own
    pull += own * mean[seen]
    cholesky(root)
    solve_rows(root, pull, NO)
    distance = np.square(centred[seen] @ root - pull).sum()
    distance += precision[hidden] @ (coefs - mean)[hidden] ** 2
    log_root = log_diagonal(root) + np.log(precision[hidden]).sum() / 2
    return normal_log_density(log_root, distance, len(root) + hidden.sum())
