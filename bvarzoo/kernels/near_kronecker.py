"""Coefficients under a prior that treats the equations alike but for a few exceptions.

Without exceptions the precision is a sum of two Kronecker products, which one change of basis for
the regressors (found once) and one for the equations (found for each covariance) make diagonal.
The exceptions are a Minnesota prior's own lags, and the zeros of an exogenous block. They alter
the law of those few coefficients, and not that of the rest given them. So we draw from the
Kronecker model, redraw the exceptions from their true law, and move the rest along.
"""

import numpy as np
from scipy.linalg import solve_triangular

from bvarzoo._typing import Array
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
    compiled,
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


class NearKroneckerConditional:
    """Costs the cube of the number of exceptions for each covariance."""

    def __init__(self, prior: IndependentPrior, data_factor: Array) -> None:
        self.prior = prior
        shared, excess = _split_weights(prior)
        # Exact zeros first, then by tightness, so that no large term swamps a small one.
        order = np.argsort(-excess, axis=None, kind="stable")
        order = order[excess.ravel()[order] != 0]
        self.equation, self.regressor = np.divmod(order, len(shared))
        self.zeros = np.count_nonzero(~prior.free)
        self.excess = excess.ravel()[order[self.zeros :]]

        data_x, data_y, dummy_x, dummy_y = centred_rows(prior, data_factor)
        prior_x = np.vstack([dummy_x, np.diag(shared)])
        factor = row_factor(np.vstack([data_x, prior_x]))
        rotation = np.linalg.svd(solve_triangular(factor, data_x.T, lower=True))[0]
        self.basis = np.ascontiguousarray(solve_triangular(factor.T, rotation))
        self.log_basis = -log_diagonal(factor)
        data_x, prior_x = data_x @ self.basis, prior_x @ self.basis
        self.strength = np.array([np.square(x).sum(axis=0) for x in (data_x, prior_x)])
        self.pull = np.array([data_y.T @ data_x, dummy_y.T @ prior_x[: len(dummy_y)]])
        self.loadings, self.no_goals = self.basis[self.regressor], np.zeros(len(order))
        self.mean, self.scale = (np.array(a, order="C") for a in (prior.mean, prior.scale))

    def given(self, cov_root: Array, ties: tuple[Array, Array] | None = None) -> Normal:
        """The distribution for the covariance with this root.

        With ``ties = (weights, targets)`` the last few regressors, which the prior must mark as
        zeros, are not zero but solve ``coefs @ weights.T = targets``. ``weights`` ends in the
        identity. Draws still show zeros in their place.
        """
        rotation, sd, centre = _diagonalise(cov_root, self.scale, self.strength, self.pull)
        loadings, goals = self.loadings, self.no_goals
        if ties is not None:
            places = self.equation, self.regressor
            loadings, goals = _tie(*ties, self.basis, self.mean, self.scale, *places, loadings)
        exceptions = self.equation, loadings
        spread, correction = _exception_roots(rotation, sd, *exceptions, self.excess)

        def draw(normals: Array) -> Array:
            coefs = _draw(
                normals, rotation, sd, centre, *exceptions, goals, spread, correction,
                self.basis, self.mean, self.scale,
            )  # fmt: skip
            return np.where(self.prior.free, coefs, 0.0) if self.zeros else coefs

        def log_density(coefs: Array) -> float:
            zeros, free = self.zeros, self.prior.free
            gap = (coefs - draw(np.zeros((1, *coefs.shape)))[0]) / self.scale[:, None]
            if ties is not None:
                gap[:, -len(ties[0]) :] -= gap @ ties[0].T
            normals = rotation @ np.linalg.solve(self.basis, gap.T).T / sd
            exceptional = gap[self.equation[zeros:], self.regressor[zeros:]]
            return normal_log_density(
                log_diagonal(spread[:zeros, :zeros])
                + log_diagonal(correction)
                - np.log(sd).sum()
                - len(coefs) * self.log_basis
                - free.sum(axis=1) @ np.log(self.scale),
                np.square(normals).sum() + self.excess @ exceptional**2,
                free.sum(),
            )

        return Normal(draw, log_density)


@compiled
def _tie(
    weights: Array,
    targets: Array,
    basis: Array,
    mean: Array,
    scale: Array,
    equation: Array,
    regressor: Array,
    loadings: Array,
) -> tuple[Array, Array]:
    """The exceptions' loadings with the ties among them, and the value that each is held to."""
    tied, at_mean = product(weights, basis, NO, NO), product(mean, weights, NO, YES)
    loadings, goals = loadings.copy(), np.zeros(len(equation))
    for e, i in enumerate(equation):
        tie = regressor[e] - len(basis) + len(weights)
        if tie >= 0:
            goals[e] = (targets[i, tie] - at_mean[i, tie]) / scale[i]
            for b in range(len(basis)):
                loadings[e, b] = tied[tie, b]
    return loadings, goals


@compiled
def _diagonalise(
    cov_root: Array, scale: Array, strength: Array, pull: Array
) -> tuple[Array, Array, Array]:
    """The equations' basis, and the Kronecker model's standard deviations and means in it."""
    _, size, regressors = pull.shape
    whiten = np.zeros((size, size))
    for i in range(size):
        whiten[i, i] = scale[i]
    solve_rows(cov_root, whiten, NO)
    rotation = product(whiten, whiten, NO, YES)
    precision = eigen_rows(rotation)
    centre, prior_pull = product(rotation, pull[0], NO, NO), product(rotation, pull[1], NO, NO)
    sd = np.empty((size, regressors))
    for a in range(size):
        for b in range(regressors):
            variance = 1 / (precision[a] * strength[0, b] + strength[1, b])
            sd[a, b] = np.sqrt(variance)
            centre[a, b] = variance * (precision[a] * centre[a, b] + prior_pull[a, b])
    return rotation, sd, centre


@compiled
def _exception_roots(
    rotation: Array, sd: Array, equation: Array, loadings: Array, excess: Array
) -> tuple[Array, Array]:
    """Roots of the exceptions' Kronecker covariance and, whitened by it, true precision."""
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
            pair, total = i * (i + 1) // 2 + j, 0.0
            for b in range(regressors):
                total += loadings[e, b] * loadings[f, b] * between[pair, b]
            spread[e, f] = total
    cholesky(spread)

    block, weighted = np.empty((soft, soft)), np.empty((soft, soft))
    for e in range(soft):
        for f in range(soft):
            block[e, f] = spread[count - soft + e, count - soft + f]
            weighted[e, f] = excess[e] * block[e, f]
    correction = product(block, weighted, YES, NO)
    for e in range(soft):
        correction[e, e] += 1.0
    cholesky(correction)
    return spread, correction


@compiled
def _whitened_exceptions(
    values: Array, rotation: Array, equation: Array, loadings: Array, goals: Array, spread: Array
) -> Array:
    by_equation = product(rotation, values, YES, NO)
    exceptions = np.empty((1, len(equation)))
    for e in range(len(equation)):
        total = -goals[e]
        for b in range(values.shape[1]):
            total += by_equation[equation[e], b] * loadings[e, b]
        exceptions[0, e] = total
    solve_rows(spread, exceptions, NO)
    return exceptions


@compiled
def _draw(
    normals: Array,
    rotation: Array,
    sd: Array,
    centre: Array,
    equation: Array,
    loadings: Array,
    goals: Array,
    spread: Array,
    correction: Array,
    basis: Array,
    mean: Array,
    scale: Array,
) -> Array:
    size, regressors = sd.shape
    count, soft = len(equation), len(correction)
    zeros = count - soft
    at_centre = _whitened_exceptions(centre, rotation, equation, loadings, goals, spread)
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
        move = _whitened_exceptions(values, rotation, equation, loadings, no_goals, spread)
        for e in range(soft):
            redrawn[0, e] = true_centre[0, e] + move[0, zeros + e]
        solve_rows(correction, redrawn, YES)
        for e in range(count):
            move[0, e] = (
                (0.0 if e < zeros else redrawn[0, e - zeros]) - move[0, e] - at_centre[0, e]
            )
        solve_rows(spread, move, YES)
        push = np.zeros((size, regressors))
        for e in range(count):
            for b in range(regressors):
                push[equation[e], b] += move[0, e] * loadings[e, b]
        push = product(rotation, push, NO, NO)
        for a in range(size):
            for b in range(regressors):
                values[a, b] += centre[a, b] + sd[a, b] ** 2 * push[a, b]
        gap = product(product(rotation, values, YES, NO), basis, NO, YES)
        for i in range(size):
            for r in range(regressors):
                coefs[d, i, r] = mean[i, r] + scale[i] * gap[i, r]
    return coefs
