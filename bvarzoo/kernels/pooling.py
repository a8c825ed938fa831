"""Weights for a mixture of predictive densities, and errors of sums over time."""

import numpy as np
from scipy import optimize
from scipy.special import softmax

from bvarzoo._typing import Array


def stacking_weights(log_densities: Array) -> Array:
    """The mixture with the highest log score, from ``(model, time)`` log densities."""
    count, densities = len(log_densities), softmax(log_densities, axis=0)

    def cost(weights: Array) -> tuple[float, Array]:
        # At the optimum of this function the weights sum to 1 without being made to.
        mixed = weights @ densities + 1e-300
        return weights.sum() - np.log(mixed).mean(), 1 - (densities / mixed).mean(axis=1)

    options = {"ftol": 1e-15, "gtol": 1e-9}
    start, bounds = np.full(count, 1 / count), [(1e-12, 1)] * count
    weights = optimize.minimize(cost, start, jac=True, bounds=bounds, options=options).x
    weights[weights < 1e-9] = 0
    return weights / weights.sum()


def error_of_mean(series: Array, lags: int, tapered: bool = False) -> float:
    """The HAC standard error of a series' mean, where NaN marks a gap.

    Forecast errors are correlated over a known number of ``lags``, which then count in full. Where
    that gives no positive variance, they are ``tapered`` as Newey and West do.
    """
    from statsmodels.stats import sandwich_covariance as hac

    count, lags = np.isfinite(series).sum(), min(lags, len(series) - 1)
    gaps = np.nan_to_num(series - np.nanmean(series))
    weights = hac.weights_bartlett if tapered else hac.weights_uniform
    variance = hac.S_hac_simple(gaps, lags, weights).item()
    if variance <= 1e-12 * gaps @ gaps and not tapered:
        return error_of_mean(series, lags, tapered=True)
    return float(np.sqrt(max(variance, 0)) / count)
