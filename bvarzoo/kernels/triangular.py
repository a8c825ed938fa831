"""The asymmetric conjugate prior: each equation is regressed on the errors before it.

``factors[i]`` is a conjugate factor of ``[X, Y]`` under equation ``i``'s own prior. Its leading
block, up to that equation's ``y``, is the posterior of a one-equation conjugate regression.
"""

import numpy as np
from scipy.special import gammaln

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import NO, YES, solve_rows


def _log_norm(factors: Array, df: float) -> Array:
    """The log constant of the normal-inverse-gamma densities, less the powers of two pi."""
    size, width = factors.shape[-3:-1]
    dfs, place = df - size + 1 + np.arange(size), np.arange(width) - (width - size)
    own = np.arange(size)[:, None]
    powers = (place < own) + (place == own) * dfs[:, None]
    logs = np.log(np.abs(np.diagonal(factors, axis1=-2, axis2=-1)))
    return (powers * logs).sum(axis=(-2, -1)) - (dfs / 2 * np.log(2) + gammaln(dfs / 2)).sum()


def log_marginal_likelihood(priors: Array, posteriors: Array, prior_df: float, rows: int) -> Array:
    """The log density of the data, from ``(..., equation, column, column)`` factors."""
    constant = rows * priors.shape[-3] / 2 * np.log(2 * np.pi)
    return _log_norm(priors, prior_df) - _log_norm(posteriors, prior_df + rows) - constant


@compiled
def draw(factors: Array, bartlett: Array, normals: Array) -> tuple[Array, Array]:
    """The reduced form's coefficients, and the root of its covariance."""
    size, regressors = normals.shape
    structural, whiten = np.empty((regressors, size)), np.zeros((size, size))
    root = np.zeros((size, size))
    for i in range(size):
        last = regressors + i
        row = np.empty((1, last + 1))
        for r in range(last + 1):
            row[0, r] = normals[i, r] if r < regressors else bartlett[i, r - regressors]
        row[0, last] *= np.sign(factors[i, last, last])
        solve_rows(factors[i], row, YES)
        for r in range(regressors):
            structural[r, i] = -row[0, r]
        for j in range(i + 1):
            whiten[i, j] = row[0, regressors + j]
        root[i, i] = 1.0
    solve_rows(whiten, structural, NO)
    solve_rows(whiten, root, YES)
    return structural.T.copy(), root


def log_density(factors: Array, df: float, coefs: Array, cov_root: Array) -> float:
    """The log density of the reduced form."""
    size, regressors = coefs.shape
    rows = np.linalg.solve(cov_root, np.hstack([-coefs, np.eye(size)]))
    distance = np.square(np.einsum("ir,irc->ic", rows, factors)).sum()
    distance += size * (regressors + (size - 1) / 2) * np.log(2 * np.pi)
    power = df + regressors + size + 1
    return float(_log_norm(factors, df) - power * np.log(np.diag(cov_root)).sum() - distance / 2)
