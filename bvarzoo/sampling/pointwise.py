"""Each date's log likelihood, with any latent states integrated out."""

import numpy as np

from bvarzoo._progress import progress
from bvarzoo._typing import Array
from bvarzoo.kernels import breaks, drift, state_space, volatility_grid
from bvarzoo.kernels.error_laws import student_log_densities
from bvarzoo.kernels.likelihood import log_likelihood as normal_densities
from bvarzoo.kernels.linalg import log_diagonal
from bvarzoo.results.coefficient_laws import BreakingCoefficients, DriftingCoefficients
from bvarzoo.results.error_laws import CommonVolatility, PandemicErrors, StudentErrors
from bvarzoo.results.fit import Fit

_EVERY_DATE = slice(None)


def has_date_densities(fit: Fit) -> bool:
    """Whether all of the model's states can be integrated out here."""
    coefficients = fit.law["coefficients"]
    if isinstance(fit.errors, CommonVolatility):
        return coefficients == "constant" and "relation" not in fit.law["drifts"]
    return coefficients != "drift" or not isinstance(fit.errors, StudentErrors)


def date_densities(fit: Fit, y: Array, shown: bool) -> Array:
    """The ``(draw, time)`` log densities of ``y``.

    Where states tie the dates together, each date's density is that given all others. LOO's
    importance weights are then as valid as they are without states.
    """
    coefs, rows = fit.coefficients, np.hstack([fit.regressors, y])
    if isinstance(fit.errors, CommonVolatility):
        return _on_grids(fit, fit.errors, rows, shown)
    if isinstance(coefs, DriftingCoefficients):
        return _filtered(fit, coefs, rows, shown)
    if not isinstance(coefs, BreakingCoefficients):
        return _given(fit, coefs.base, rows)
    tables = coefs.moved(coefs.regime_moves).swapaxes(0, 1)
    by_regime = np.stack([_given(fit, table, rows) for table in tables], axis=-1)
    if "is_break" not in fit.posterior:
        regime = fit.draws["is_break", "time"].cumsum(axis=1)
        return np.take_along_axis(by_regime, regime[..., None], axis=-1)[..., 0]
    return breaks.deletion_densities(by_regime, fit.draws["stay_probability", "regime"])


def _given(fit: Fit, coefs: Array, rows: Array) -> Array:
    """At these ``(draw, equation, regressor)`` coefficients."""
    errors, size = fit.errors, fit.sample.n_variables
    densities = normal_densities(rows.T.copy(), coefs.copy(), fit.draws["error_cov"].copy())
    if not isinstance(errors, StudentErrors | PandemicErrors):
        return densities
    log_root = log_diagonal(errors.mixing)
    distances = np.maximum(-2 * (densities + log_root) - size * np.log(2 * np.pi), 0)
    if isinstance(errors, StudentErrors):
        return student_log_densities(distances, fit.draws["error_df"][:, None], size) - log_root
    scales = errors.at(_EVERY_DATE).sd[..., 0]
    return -(distances / scales**2 + size * np.log(2 * np.pi * scales**2)) / 2 - log_root


def _on_grids(fit: Fit, errors: CommonVolatility, rows: Array, shown: bool) -> Array:
    size, path, sd = fit.sample.n_variables, errors.drift.path, errors.drift.root
    x, y = np.hsplit(rows, [-size])
    roots = errors.mixing[:, 0] * np.exp(fit.draws["base_log_variance", errors.dim] / 2)[:, None]
    persistence, whiten = errors.drift.persistence * np.ones_like(sd), np.linalg.inv(roots)
    densities, states = np.zeros(path.shape[:2]), path.shape[2]
    for d in progress(range(len(path)), "Log likelihood", shown):
        shocks = whiten[d] @ (y - x @ fit.coefficients.base[d].T).T
        for s, squares in enumerate(np.square(shocks).reshape(states, -1, len(y)).sum(axis=1)):
            law = size // states, sd[d, s], persistence[d, s], path[d, :, s].copy()
            densities[d] += volatility_grid.deletion_densities(squares, *law)
    return densities - log_diagonal(roots)[:, None]


def _filtered(fit: Fit, coefs: DriftingCoefficients, rows: Array, shown: bool) -> Array:
    size, (mixing, sd) = fit.sample.n_variables, fit.errors.at(_EVERY_DATE)
    x, y = np.hsplit(rows, [-size])
    centred, whiten = x - coefs.law["regressor_means"], np.linalg.inv(mixing[:, 0])
    roots, persistence = coefs.drift.root, coefs.drift.persistence[:, 0]
    densities = np.empty((len(roots), len(y)))
    for d in progress(range(len(roots)), "Log likelihood", shown):
        design = (whiten[d, :, :, None] * coefs.included[d]) * centred[:, None, None]
        design, variance = np.ascontiguousarray(design), np.full(y.shape, sd[d] ** 2)
        root = np.diag(roots[d]) if roots.ndim == 2 else roots[d].copy()
        system = drift.system_of(design.reshape(*y.shape, -1), variance, root, persistence[d])
        gaps = np.ascontiguousarray((y - x @ coefs.base[d].T) @ whiten[d].T)
        densities[d] = state_space.deletion_densities(
            system, state_space.filter_gains(system), gaps
        )
    return densities - log_diagonal(mixing)
