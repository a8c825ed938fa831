"""The natural conjugate regression: its posterior, marginal likelihood and draws.

Prior and data are both rows ``[x, y]``, and one factor of their cross product holds everything::

    [[L_xx, 0   ],       coefs | cov ~ matrix normal(L_yx L_xx^-1, cov, (L_xx L_xx')^-1)
     [L_yx, L_yy]]       cov         ~ inverse-Wishart(df, L_yy L_yy')
"""

from typing import NamedTuple

import numpy as np

from bvarzoo._typing import Array, Tensor
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.covariance import inverse_wishart_log_norm, inverse_wishart_root
from bvarzoo.kernels.linalg import NO, YES, absorb, log_diagonal, product, solve_rows


class KroneckerPrior(NamedTuple):
    """A normal prior whose covariance is the error covariance times one over the regressors.

    Leading axes, where there are any, run over values of the hyperparameters.

    Attributes
    ----------
    mean : (..., equation, regressor)
    weight : (..., regressor)
        One over the standard deviation, per unit of the error's; 0 is flat.
    dummies : (row, regressor + equation)
        Further rows ``[x, y]``.
    dummy_weight : (..., row)
        What each of those rows is multiplied by.
    """

    mean: Tensor
    weight: Tensor
    dummies: Array
    dummy_weight: Tensor


class Counts(NamedTuple):
    """What the factors alone do not say about a conjugate model.

    Attributes
    ----------
    rows : int
        The rows of data.
    regressors, proper_regressors : int
        All regressors, and the leading ones whose prior is not flat.
    prior_df : float
        The covariance's degrees of freedom, dummy rows included.
    proper_cov : bool
        Whether the covariance's prior has a finite integral.
    """

    rows: int
    regressors: int
    proper_regressors: int
    prior_df: float
    proper_cov: bool

    @property
    def posterior_df(self) -> float:
        """Each flat coefficient uses up one row."""
        return self.prior_df + self.rows - (self.regressors - self.proper_regressors)


def factorise(prior: KroneckerPrior, scale_root: Array, data_factor: Array) -> tuple[Array, Array]:
    """The factors of the prior and of the posterior, with one leading axis over hyperparameters."""
    parts = [(prior.mean, 2), (prior.weight, 1), (prior.dummy_weight, 1), (scale_root, 2)]
    batch = max(len(part) if part.ndim > core else 1 for part, core in parts)
    mean, weight, dummy_weight, scale_root = (
        np.broadcast_to(part, (batch, *part.shape[-core:])).copy() for part, core in parts
    )
    return _factorise(mean, weight, prior.dummies.copy(), dummy_weight, scale_root, data_factor)


@compiled
def _factorise(
    mean: Array,
    weight: Array,
    dummies: Array,
    dummy_weight: Array,
    scale_root: Array,
    data_factor: Array,
) -> tuple[Array, Array]:
    batch, size, regressors = mean.shape
    width = regressors + size
    priors, posteriors = np.zeros((batch, width, width)), np.empty((batch, width, width))
    columns = np.empty((width, len(dummies)))
    for b in range(batch):
        prior, posterior = priors[b], posteriors[b]
        for r in range(regressors):
            prior[r, r] = weight[b, r]
        for i in range(size):
            for r in range(regressors):
                prior[regressors + i, r] = weight[b, r] * mean[b, i, r]
            for j in range(i + 1):
                prior[regressors + i, regressors + j] = scale_root[b, i, j]
        for r in range(width):
            for d in range(len(dummies)):
                columns[r, d] = dummy_weight[b, d] * dummies[d, r]
        absorb(prior, columns, NO)
        for r in range(width):
            for c in range(width):
                posterior[r, c] = prior[r, c]
        absorb(posterior, data_factor.copy(), YES)
    return priors, posteriors


@compiled
def add_rows(factors: Array, rows: Array, weights: Array) -> None:
    """Update each factor in place by rows ``[x, y]``, times its ``(factor, row)`` weights."""
    columns = np.empty((rows.shape[1], len(rows)))
    for b in range(len(factors)):
        for r in range(rows.shape[1]):
            for t in range(len(rows)):
                columns[r, t] = weights[b, t] * rows[t, r]
        absorb(factors[b], columns, NO)


def log_marginal_likelihood(
    prior: Array, posterior: Array, counts: Counts, cov_root: Array | None = None
) -> Array:
    """The log density of the data, given the covariance if ``cov_root`` is given.

    An improper part of the prior counts with the density that the model declares for it.
    """
    k, proper = counts.regressors, counts.proper_regressors
    shrinkage = log_diagonal(prior[..., :proper, :proper]) - log_diagonal(posterior[..., :k, :k])
    return log_evidence(shrinkage, prior[..., k:, k:], posterior[..., k:, k:], counts, cov_root)


def log_evidence(
    shrinkage: Array, before: Array, after: Array, counts: Counts, cov_root: Array | None = None
) -> Array:
    """The same from the log ratio of the two ``L_xx``'s determinants, and from the two ``L_yy``."""
    rows = counts.rows - (counts.regressors - counts.proper_regressors)
    value = after.shape[-1] * (shrinkage - rows / 2 * np.log(2 * np.pi))
    if cov_root is not None:
        whiten = np.linalg.inv(cov_root)
        misfit = (np.square(whiten @ after) - np.square(whiten @ before)).sum(axis=(-2, -1))
        return value - rows * log_diagonal(cov_root) - misfit / 2
    if counts.proper_cov:
        value = value + inverse_wishart_log_norm(counts.prior_df, before)
    return value - inverse_wishart_log_norm(counts.posterior_df, after)


@compiled
def draw_coefs(posterior: Array, cov_root: Array, normals: Array) -> Array:
    """Coefficients given the covariance, from ``(equation, regressor)`` standard normals."""
    size, regressors = normals.shape
    coefs = product(cov_root, normals, NO, NO)
    for i in range(size):
        for r in range(regressors):
            coefs[i, r] += posterior[regressors + i, r]
    solve_rows(posterior, coefs, YES)
    return coefs


@compiled
def draw_many(posterior: Array, bartlett: Array, normals: Array) -> tuple[Array, Array]:
    """Independent draws of the coefficients and of the covariance's root."""
    draws, size, regressors = normals.shape
    coefs, roots = np.empty_like(normals), np.empty_like(bartlett)
    for d in range(draws):
        root = inverse_wishart_root(posterior, bartlett[d])
        noise = product(root, normals[d], NO, NO)
        for i in range(size):
            for j in range(size):
                roots[d, i, j] = root[i, j]
            for r in range(regressors):
                coefs[d, i, r] = noise[i, r] + posterior[np.uint64(regressors + i), r]
    solve_rows(posterior, coefs.reshape(draws * size, regressors), YES)
    return coefs, roots


def coefs_log_density(posterior: Array, cov_root: Array, coefs: Array) -> float:
    """The log density of the coefficients given the covariance."""
    size, k = coefs.shape
    normals = np.linalg.solve(cov_root, coefs @ posterior[:k, :k] - posterior[k:, :k])
    return float(
        size * log_diagonal(posterior[:k, :k])
        - k * log_diagonal(cov_root)
        - (np.square(normals).sum() + coefs.size * np.log(2 * np.pi)) / 2
    )
