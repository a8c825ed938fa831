"""Coefficients under a prior that treats the equations alike but for a few exceptions.

Without exceptions the precision is a sum of two Kronecker products, which one change of basis for
the regressors (found once) and one for the equations (found for each covariance) make diagonal.
The exceptions are a Minnesota prior's own lags, and the zeros of an exogenous block. They alter
the law of those few coefficients, and not that of the rest given them. So we draw from the
Kronecker model, redraw the exceptions from their true law, and move the rest along.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.dense import DenseConditional
from bvarzoo.kernels.independent import (
    Conditional,
    IndependentPrior,
    Normal,
    centred_rows,
    normal_log_density,
)
from bvarzoo.kernels.linalg import (
    NO,
    YES,
    cholesky,
    eigen_rows,
    log_diagonal,
    product,
    row_factor,
    solve_rows,
)


def conditional(prior: IndependentPrior, data_factor: Array) -> Conditional:
    """The faster of the two exact methods for this prior."""
    kind = NearKroneckerConditional if is_near_kronecker(prior) else DenseConditional
    return kind(prior, data_factor)


def is_near_kronecker(prior: IndependentPrior) -> bool:
    """Whether the exceptions are few enough for this method to pay."""
    exceptions = np.count_nonzero(_split_weights(prior)[1])
    return prior.joint_root is None and bool(exceptions <= 0.6 * prior.free.size)


def _split_weights(prior: IndependentPrior) -> tuple[Array, Array]:
    """Each regressor's most common weight, and each coefficient's excess of precision over it."""
    weight = prior.weight * prior.scale[:, None]
    alike = (np.abs(weight[:, None] - weight) <= 1e-13 * weight) & prior.free & prior.free[:, None]
    # An exception far looser than the rest would be a small difference of large numbers.
    eligible = weight <= 100 * weight.min(axis=0, where=prior.free, initial=np.inf)
    common = (eligible * alike.sum(axis=1)).argmax(axis=0), np.arange(weight.shape[1])
    shared = weight[common]
    excess = np.where(alike[common[0], :, common[1]].T, 0.0, weight**2 - shared**2)
    return shared, np.where(prior.free, excess, np.inf)


class Parts(NamedTuple):
    """All that does not depend on the covariance.

    Attributes
    ----------
    basis : (regressor, axis)
    strength, pull : (2, axis), (2, equation, axis)
        The Kronecker model's precision and linear term, from the data and from the prior.
    equation, regressor, loadings : (exception,), (exception,), (exception, axis)
        Where each exception is, exact zeros first; and its row of the basis.
    excess : (exception,)
        The precision that each adds, without the exact zeros.
    mean, scale
        The prior's.
    """

    basis: Array
    strength: Array
    pull: Array
    equation: Array
    regressor: Array
    loadings: Array
    excess: Array
    mean: Array
    scale: Array


class Given(NamedTuple):
    """All that does.

    Attributes
    ----------
    rotation, sd, centre : (direction, equation), (direction, axis), (direction, axis)
        The equations' basis, and the Kronecker model's standard deviations and means in it.
    loadings, goals : (exception, axis), (exception,)
        With any ties among them, and the value that each is held to.
    spread, correction : (exception, exception)
        Roots of the exceptions' Kronecker covariance and, whitened by it, their true precision.
    """

    rotation: Array
    sd: Array
    centre: Array
    loadings: Array
    goals: Array
    spread: Array
    correction: Array


NO_TIES = np.empty((0, 0)), np.empty((0, 0))


class NearKroneckerConditional:
    """Costs the cube of the number of exceptions for each covariance."""

    def __init__(self, prior: IndependentPrior, data_factor: Array) -> None:
        self.prior = prior
        shared, excess = _split_weights(prior)
        # Exact zeros first, then by tightness, so that no large term swamps a small one.
        order = np.argsort(-excess, axis=None, kind="stable")
        order = order[excess.ravel()[order] != 0]
        (equation, regressor), zeros = np.divmod(order, len(shared)), np.count_nonzero(~prior.free)

        data_x, data_y, dummy_x, dummy_y = centred_rows(prior, data_factor)
        prior_x = np.vstack([dummy_x, np.diag(shared)])
        factor = row_factor(np.vstack([data_x, prior_x]))
        rotation = np.linalg.svd(solve_triangular(factor, data_x.T, lower=True))[0]
        basis, self.log_basis = solve_triangular(factor.T, rotation), -log_diagonal(factor)
        data_x, prior_x = data_x @ basis, prior_x @ basis
        strength = [np.square(x).sum(axis=0) for x in (data_x, prior_x)]
        pull = [data_y.T @ data_x, dummy_y.T @ prior_x[: len(dummy_y)]]
        exceptions = equation, regressor, basis[regressor], excess.ravel()[order[zeros:]]
        parts = basis, strength, pull, *exceptions, prior.mean, prior.scale
        self.parts = Parts(*(np.array(part, order="C") for part in parts))

    def given(self, cov_root: Array, ties: tuple[Array, Array] = NO_TIES) -> Normal:
        """The distribution for the covariance with this root.

        With ``ties = (weights, targets)`` the last few regressors, which the prior must mark as
        zeros, are not zero but solve ``coefs @ weights.T = targets``. ``weights`` ends in the
        identity. Draws still show zeros in their place.
        """
        parts, given = self.parts, condition(self.parts, cov_root, *ties)

        def log_density(coefs: Array) -> float:
            zeros, free = len(parts.equation) - len(parts.excess), self.prior.free
            gap = (coefs - draw(parts, given, np.zeros((1, *coefs.shape)))[0]) / parts.scale[
                :, None
            ]
            if len(ties[0]):
                gap[:, -len(ties[0]) :] -= gap @ ties[0].T
            normals = given.rotation @ np.linalg.solve(parts.basis, gap.T).T / given.sd
            exceptional = gap[parts.equation[zeros:], parts.regressor[zeros:]]
            return normal_log_density(
                log_diagonal(given.spread[:zeros, :zeros])
                + log_diagonal(given.correction)
                - np.log(given.sd).sum()
                - len(coefs) * self.log_basis
                - free.sum(axis=1) @ np.log(parts.scale),
                np.square(normals).sum() + parts.excess @ exceptional**2,
                free.sum(),
            )

        return Normal(lambda normals: draw(parts, given, normals), log_density)


@compiled
def condition(parts: Parts, cov_root: Array, weights: Array, targets: Array) -> Given:
    """Take in the covariance with this root, and any ties."""
    rotation, sd, centre = _diagonalise(parts, cov_root)
    loadings, goals = parts.loadings, np.zeros(len(parts.equation))
    if len(weights):
        tied, at_mean = product(weights, parts.basis, NO, NO), product(parts.mean, weights, NO, YES)
        loadings = loadings.copy()
        for e, i in enumerate(parts.equation):
            tie = parts.regressor[e] - len(parts.basis) + len(weights)
            if tie >= 0:
                goals[e] = (targets[i, tie] - at_mean[i, tie]) / parts.scale[i]
                for b in range(len(parts.basis)):
                    loadings[e, b] = tied[tie, b]
    spread, correction = _exception_roots(rotation, sd, parts.equation, loadings, parts.excess)
    return Given(rotation, sd, centre, loadings, goals, spread, correction)


@compiled
def _diagonalise(parts: Parts, cov_root: Array) -> tuple[Array, Array, Array]:
    strength, pull, (size, regressors) = parts.strength, parts.pull, parts.mean.shape
    whiten = np.zeros((size, size))
    for i in range(size):
        whiten[i, i] = parts.scale[i]
    solve_rows(cov_root, whiten, NO)
    rotation = product(whiten, whiten, NO, YES)
    precision = eigen_rows(rotation)
    centre, prior_pull = product(rotation, pull[0], NO, NO), product(rotation, pull[1], NO, NO)
    sd = np.empty((size, regressors))
    for a in range(size):
        own = precision[a]
        for b in range(regressors):
            variance = 1 / (own * strength[0, b] + strength[1, b])
            sd[a, b] = np.sqrt(variance)
            centre[a, b] = variance * (own * centre[a, b] + prior_pull[a, b])
    return rotation, sd, centre


@compiled
def _exception_roots(
    rotation: Array, sd: Array, equation: Array, loadings: Array, excess: Array
) -> tuple[Array, Array]:
    size, regressors = sd.shape
    count, soft = len(equation), len(excess)
    pairs, variance = np.empty((size * (size + 1) // 2, size)), np.empty_like(sd)
    for a in range(size):
        for b in range(regressors):
            variance[a, b] = sd[a, b] ** 2
        for i in range(size):
            for j in range(i + 1):
                pairs[i * (i + 1) // 2 + j, a] = rotation[a, i] * rotation[a, j]
    between = product(pairs, variance, NO, NO)
    spread = np.empty((count, count))
    for e in range(count):
        for f in range(e + 1):
            i, j = max(equation[e], equation[f]), min(equation[e], equation[f])
            pair, total = np.uint64(i * (i + 1) // 2 + j), 0.0
            for b in range(regressors):
                total += loadings[e, b] * loadings[f, b] * between[pair, b]
            spread[e, f] = total
    cholesky(spread)

    block, weighted = np.empty((soft, soft)), np.empty((soft, soft))
    for e in range(soft):
        row, own = spread[count - soft + e, count - soft :], excess[e]
        for f in range(soft):
            block[e, f], weighted[e, f] = row[f], own * row[f]
    correction = product(block, weighted, YES, NO)
    for e in range(soft):
        correction[e, e] += 1.0
    cholesky(correction)
    return spread, correction


@compiled
def _whitened_exceptions(values: Array, given: Given, equation: Array, goals: Array) -> Array:
    by_equation, loadings = product(given.rotation, values, YES, NO), given.loadings
    exceptions = np.empty((1, len(equation)))
    for e, i in enumerate(equation):
        total = -goals[e]
        for b in range(values.shape[1]):
            total += by_equation[i, b] * loadings[e, b]
        exceptions[0, e] = total
    solve_rows(given.spread, exceptions, NO)
    return exceptions


@compiled
def draw(parts: Parts, given: Given, normals: Array) -> Array:
    """Turn ``(draw, equation, regressor)`` standard normals into coefficients."""
    rotation, sd, centre, loadings, goals, spread, correction = given
    (size, regressors), equation = sd.shape, parts.equation
    count, soft = len(equation), len(correction)
    zeros = count - soft
    at_centre = _whitened_exceptions(centre, given, equation, goals)
    true_centre, redrawn = np.empty((1, soft)), np.empty((1, soft))
    for e in range(soft):
        true_centre[0, e] = at_centre[0, zeros + e]
    solve_rows(correction, true_centre, NO)

    coefs, values, no_goals = np.empty_like(normals), np.empty_like(sd), np.zeros(count)
    for d in range(len(normals)):
        for a in range(size):
            for b in range(regressors):
                values[a, b] = sd[a, b] * normals[d, a, b]
        # The exceptions' own standard normals serve again for their true law.
        move = _whitened_exceptions(values, given, equation, no_goals)
        for e in range(soft):
            redrawn[0, e] = true_centre[0, e] + move[0, zeros + e]
        solve_rows(correction, redrawn, YES)
        for e in range(count):
            move[0, e] = (
                (0.0 if e < zeros else redrawn[0, e - zeros]) - move[0, e] - at_centre[0, e]
            )
        solve_rows(spread, move, YES)
        push = np.zeros((size, regressors))
        for e, i in enumerate(equation):
            share = move[0, e]
            for b in range(regressors):
                push[i, b] += share * loadings[e, b]
        push = product(rotation, push, NO, NO)
        for a in range(size):
            for b in range(regressors):
                values[a, b] += centre[a, b] + sd[a, b] ** 2 * push[a, b]
        gap = product(product(rotation, values, YES, NO), parts.basis, NO, YES)
        for i, scale in enumerate(parts.scale):
            for r in range(regressors):
                coefs[d, i, r] = parts.mean[i, r] + scale * gap[i, r]
        for e in range(zeros):
            coefs[d, equation[e], parts.regressor[e]] = 0.0
    return coefs
