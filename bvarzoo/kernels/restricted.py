"""Normal distributions under linear restrictions ``weights @ x = values``."""

import numpy as np
from scipy.linalg import qr

from bvarzoo._typing import Array
from bvarzoo.kernels.independent import Normal, normal_log_density
from bvarzoo.kernels.linalg import cholesky, log_diagonal, solve_rows
from bvarzoo.kernels.sparse import Moments


def solution_space(weights: Array, values: Array) -> tuple[Array, Array, Array]:
    """Which entries stay free, and ``basis`` and ``offset`` with ``x = offset + basis @ x[free]``.

    The restrictions must be linearly independent.
    """
    size = weights.shape[1]
    free, basis, offset = np.ones(size, bool), np.eye(size), np.zeros(size)
    if len(weights):
        bound = qr(weights, mode="r", pivoting=True)[1][: len(weights)]
        free[bound] = False
        solved = np.linalg.solve(weights[:, bound], np.column_stack([values, -weights]))
        offset[bound], basis[bound] = solved[:, 0], solved[:, 1:]
    return free, basis[:, free], offset


def restricted_coefs(
    moments: Moments,
    error_precision: Array,
    prior_mean: Array,
    prior_precision: Array,
    space: tuple[Array, Array, Array],
) -> Normal:
    """The flattened coefficients of a regression that is not centred, on a ``solution_space``."""
    free, basis, offset = space
    terms = len(error_precision) // len(prior_mean)
    parts = zip(np.split(error_precision, terms), np.split(moments.cross, terms), strict=True)
    precision = sum((np.kron(*part) for part in parts), prior_precision)
    linear = (error_precision.T @ moments.pull).ravel() + prior_precision @ prior_mean.ravel()
    # The basis is the identity on the free entries, so only the few others need multiplying.
    tied = basis[~free]
    half = precision[free] + tied.T @ precision[~free]
    root = np.ascontiguousarray(half[:, free] + half[:, ~free] @ tied)
    cholesky(root)
    centre = np.array([linear @ basis - half @ offset])
    solve_rows(root, centre, False)

    def draw(normals: Array) -> Array:
        values = np.ascontiguousarray(centre + normals.reshape(len(normals), -1)[:, free])
        solve_rows(root, values, True)
        return (offset + values @ basis.T).reshape(normals.shape)

    def log_density(coefs: Array) -> float:
        distance = np.square(coefs.ravel()[free] @ root - centre).sum()
        return normal_log_density(float(log_diagonal(root)), distance, len(root))

    return Normal(draw, log_density)
