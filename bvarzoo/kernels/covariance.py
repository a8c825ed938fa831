"""Inverse-Wishart draws of an error covariance, and its unconstrained form."""

import functools

import numpy as np
from scipy.special import multigammaln

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import NO, YES, cholesky, log_diagonal, product, solve_rows


def bartlett_variates(df: float, size: int, draws: int, rng: np.random.Generator) -> Array:
    """Lower triangular ``V``, ``(draws, size, size)``, such that ``V.T @ V`` is Wishart(df, I)."""
    variates, below = np.zeros((draws, size * size)), np.delete(*_packed_places(size))
    variates[:, below] = rng.standard_normal((draws, len(below)))
    variates[:, :: size + 1] = np.sqrt(rng.chisquare(df + np.arange(1 - size, 1), (draws, size)))
    return variates.reshape(draws, size, size)


@compiled
def inverse_wishart_root(scale_root: Array, bartlett: Array) -> Array:
    """The root of one inverse-Wishart draw; its scale is the last block of ``scale_root``."""
    size = len(bartlett)
    skip = len(scale_root) - size
    root = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            root[i, j] = scale_root[skip + i, skip + j] * np.sign(scale_root[skip + j, skip + j])
    solve_rows(bartlett, root, YES)
    return root


@compiled
def residual_scale_root(data_factor: Array, coefs: Array, prior_scale: Array) -> Array:
    """The root of ``prior_scale`` plus the residuals' cross product."""
    size, regressors = coefs.shape
    weights = np.zeros((size, regressors + size))
    for i in range(size):
        for r in range(regressors):
            weights[i, r] = -coefs[i, r]
        weights[i, regressors + i] = 1.0
    residuals = product(weights, data_factor, NO, NO)
    scale = product(residuals, residuals, NO, YES)
    for i in range(size):
        for j in range(i + 1):
            scale[i, j] += prior_scale[i, j]
    cholesky(scale)
    return scale


# SciPy's takes a tenth of some sweeps, which ask for the same two values each time.
_log_gamma = functools.lru_cache(64)(multigammaln)


def inverse_wishart_log_norm(df: float, scale_root: Array) -> Array:
    """The log of the constant that makes an inverse-Wishart density integrate to one."""
    size = scale_root.shape[-1]
    return df * (log_diagonal(scale_root) - size / 2 * np.log(2)) - _log_gamma(df / 2, size)


def inverse_wishart_log_density(root: Array, df: float, scale_root: Array) -> float:
    """The inverse-Wishart log density at the covariance with this root."""
    return float(
        inverse_wishart_log_norm(df, scale_root)
        - (df + len(root) + 1) * log_diagonal(root)
        - np.square(np.linalg.solve(root, scale_root)).sum() / 2
    )


@compiled
def pack_root(root: Array) -> Array:
    """A root's lower triangle, row by row, with the diagonal in logs."""
    size = len(root)
    packed = np.empty(size * (size + 1) // 2)
    for i in range(size):
        for j in range(i + 1):
            packed[i * (i + 1) // 2 + j] = np.log(root[i, j]) if i == j else root[i, j]
    return packed


@compiled
def unpack_root(packed: Array) -> Array:
    """Undo ``pack_root``."""
    size = int(np.sqrt(2.0 * len(packed)))
    root = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            entry = packed[i * (i + 1) // 2 + j]
            root[i, j] = np.exp(entry) if i == j else entry
    return root


def pack_roots(roots: Array) -> Array:
    """``pack_root`` for ``(draw, row, column)``."""
    lower, diagonal = _packed_places(roots.shape[-1])
    packed = np.take(roots.reshape(len(roots), -1), lower, axis=1)
    packed[:, diagonal] = np.log(packed[:, diagonal])
    return packed


def unpack_roots(packed: Array) -> Array:
    """Undo ``pack_roots``."""
    size = int(np.sqrt(2 * packed.shape[-1]))
    roots, (lower, diagonal) = np.zeros((len(packed), size * size)), _packed_places(size)
    roots[:, lower], roots[:, :: size + 1] = packed, np.exp(packed[:, diagonal])
    return roots.reshape(-1, size, size)


@functools.cache
def _packed_places(size: int) -> tuple[Array, Array]:
    """The lower triangle in the flattened matrix, and the diagonal in that triangle."""
    return np.flatnonzero(np.tri(size)), np.arange(1, size + 1).cumsum() - 1


@compiled
def precision_of(root: Array) -> Array:
    """The inverse of the covariance with this root."""
    whiten = np.zeros_like(root)
    for i in range(len(root)):
        whiten[i, i] = 1.0
    solve_rows(root, whiten, NO)
    return product(whiten, whiten, NO, YES)
