"""Latent factors given a FAVAR's parameters, through their banded precision.

A Kalman filter would carry every lag as a state, at the cube of their number for each date. The
band costs its square.

The factors run from the first initial row on. A *window* is those of ``lags + 1`` adjacent dates,
oldest first, flattened.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import log_diagonal


class FactorSystem(NamedTuple):
    """All that bears on the factors, as equations with standard normal errors.

    Attributes
    ----------
    dynamics, known : (state, window), (time, state)
        The VAR's shocks are ``dynamics @ window + known``; the factors' come first.
    loadings, panel : (series, factor), (time, series)
        The panel's noise is ``panel - loadings @ factors``.
    initial_mean, initial_sd : (lag, factor), (factor,)
    """

    dynamics: Array
    known: Array
    loadings: Array
    panel: Array
    initial_mean: Array
    initial_sd: Array

    def windows(self, factors: Array) -> Array:
        """``(time, window)``."""
        return sliding_window_view(factors.ravel(), self.dynamics.shape[1])[:: factors.shape[1]]

    def errors(self, factors: Array) -> tuple[Array, Array]:
        """The VAR's shocks and the panel's noise."""
        shocks = self.windows(factors) @ self.dynamics.T + self.known
        return shocks, self.panel - factors[len(self.initial_mean) :] @ self.loadings.T


def whitened_var(
    lag_coefs: Array, intercepts: Array, cov_root: Array, observed: Array
) -> tuple[Array, Array]:
    """``dynamics`` and ``known``, with ``(row, observed)`` states from the first initial row."""
    count, lags = len(cov_root) - observed.shape[1], len(lag_coefs)
    whiten = np.linalg.inv(cov_root)
    weights = np.stack([*(-whiten @ lag_coefs[::-1]), whiten], axis=1)
    windows = sliding_window_view(observed, lags + 1, axis=0).swapaxes(1, 2)
    known = windows.reshape(len(intercepts), -1) @ weights[..., count:].reshape(len(whiten), -1).T
    return weights[..., :count].reshape(len(whiten), -1), known - intercepts @ whiten.T


class FactorPosterior(NamedTuple):
    """The precision's root, as LAPACK's lower band; and the mean, times its transpose."""

    band: Array
    centre: Array
    n_factors: int

    def draw(self, normals: Array) -> Array:
        """``(row, factor)``, from as many standard normals. Zeros give the mean."""
        values = lapack.dtbtrs(self.band, self.centre + normals.ravel(), uplo="L", trans="T")[0]
        return values.reshape(-1, self.n_factors)


def posterior_of(system: FactorSystem) -> FactorPosterior:
    """The factors' normal distribution given everything else."""
    (lags, count), dates = system.initial_mean.shape, len(system.known)
    width = system.dynamics.shape[1]
    each = system.dynamics.T @ system.dynamics
    each[-count:, -count:] += system.loadings.T @ system.loadings
    pulls = -system.known @ system.dynamics
    pulls[:, -count:] += system.panel @ system.loadings
    below = np.add.outer(np.arange(width), np.arange(width))
    columns = np.vstack([each, np.zeros_like(each)])[below, np.arange(width)[:, None]]
    band, linear = np.zeros((lags + dates, count, width)), np.zeros((lags + dates, count))
    band[:lags, :, 0] = system.initial_sd**-2
    linear[:lags] = system.initial_mean / system.initial_sd**2
    for place in range(lags + 1):
        part = slice(place * count, (place + 1) * count)
        band[place : place + dates] += columns[part]
        linear[place : place + dates] += pulls[:, part]
    root, failed = lapack.dpbtrf(band.reshape(-1, width).T, lower=True, overwrite_ab=True)
    root = root * np.nan if failed else root
    return FactorPosterior(root, lapack.dtbtrs(root, linear.ravel(), uplo="L")[0], count)


def deletion_densities(system: FactorSystem) -> Array:
    """Each date's log density of its standardised errors, given all other dates.

    That of the panel and of the observed states' shocks, with the factors integrated out.
    """
    posterior, count = posterior_of(system), system.loadings.shape[1]
    shocks, noise = system.errors(posterior.draw(np.zeros_like(posterior.centre)))
    # Only so many combinations of the panel's noise depend on the factors.
    axes, triangle = np.linalg.qr(system.loadings)
    on_panel = np.hstack([np.zeros((count, system.dynamics.shape[1] - count)), -triangle])
    rows, along = np.vstack([system.dynamics[count:], on_panel]), noise @ axes
    errors = np.hstack([shocks[:, count:], along])
    doubt = _window_covariances(np.ascontiguousarray(posterior.band.T), rows, count)
    root = np.linalg.cholesky(np.eye(len(rows)) - doubt)
    squares = np.square(np.linalg.solve(root, errors[..., None])).sum(axis=(1, 2))
    squares += np.square(noise - along @ axes.T).sum(axis=1)
    size = noise.shape[1] + shocks.shape[1] - count
    return log_diagonal(root) - (squares + size * np.log(2 * np.pi)) / 2


@compiled
def _window_covariances(band: Array, rows: Array, count: int) -> Array:
    """Of ``rows @ window`` at each date, from the inverse's entries within the band (Takahashi)."""
    total, width = band.shape
    # Entry (i, j) of the inverse is at [i, width + j - i].
    inverse = np.zeros((total, 2 * width))
    for j in range(total - 1, -1, -1):
        reach = min(width, total - j)
        for d in range(reach - 1, -1, -1):
            value = 0.0 if d else 1 / band[j, 0]
            for k in range(1, reach):
                value -= band[j, k] * inverse[j + d, width + k - d]
            inverse[j + d, width - d] = inverse[j, width + d] = value / band[j, 0]
    dates = (total - width) // count + 1
    out = np.zeros((dates, len(rows), len(rows)))
    for t in range(dates):
        for a in range(width):
            for p in range(len(rows)):
                value = 0.0
                for b in range(width):
                    value += inverse[t * count + a, width + b - a] * rows[p, b]
                for q in range(len(rows)):
                    out[t, p, q] += rows[q, a] * value
    return out
