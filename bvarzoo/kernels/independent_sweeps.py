"""Whole stretches of the Gibbs samplers under a near-Kronecker prior.

A sweep is the same calls that the steps make. Variates and results have a leading axis of sweeps.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels import near_kronecker, steady_state
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.covariance import inverse_wishart_root, residual_scale_root
from bvarzoo.kernels.linalg import put
from bvarzoo.kernels.near_kronecker import Parts


@compiled
def with_terms(
    parts: Parts, columns: Array, prior_scale: Array, root: Array, normals: Array, bartlett: Array
) -> tuple[Array, Array]:
    """The coefficients and the covariance's root, from that root."""
    coefs, roots, no_ties = np.empty_like(normals), np.empty_like(bartlett), np.empty((0, 0))
    for n in range(len(normals)):
        given = near_kronecker.condition(parts, root, no_ties, no_ties)
        drawn = near_kronecker.draw(parts, given, normals[n : n + 1])[0]
        root = inverse_wishart_root(residual_scale_root(columns, drawn, prior_scale), bartlett[n])
        put(coefs[n], drawn)
        put(roots[n], root)
    return coefs, roots


@compiled
def around_mean(
    parts: Parts,
    columns: Array,
    loadings: Array,
    centre: Array,
    spread: Array,
    prior_scale: Array,
    mean: Array,
    root: Array,
    normals: Array,
    mean_normals: Array,
    bartlett: Array,
) -> tuple[Array, Array, Array]:
    """The lag coefficients, the steady state and the covariance's root, from the last two."""
    (sweeps, size, width), roots = normals.shape, np.empty_like(bartlett)
    coefs = np.empty((sweeps, size, width - loadings.shape[1]))
    means = np.empty((sweeps, len(mean), size))
    for n in range(sweeps):
        given = near_kronecker.condition(parts, root, *steady_state.mean_ties(loadings, mean))
        put(coefs[n], near_kronecker.draw(parts, given, normals[n : n + 1])[0])
        factor, pull = steady_state.mean_system(columns, loadings, centre, spread, coefs[n], root)
        mean = steady_state.draw_mean(factor, pull, centre, spread, mean_normals[n])
        around = steady_state.factor_around(columns, loadings, mean)
        root = inverse_wishart_root(residual_scale_root(around, coefs[n], prior_scale), bartlett[n])
        put(means[n], mean)
        put(roots[n], root)
    return coefs, means, roots
