"""The R package ``bayesianVARs``."""

import numpy as np
import pandas as pd

from benchmarks.contenders import _rscript

VERSION = _rscript.version("bayesianVARs")


def ssvs(data: pd.DataFrame, lags: int, draws: int) -> tuple[np.ndarray, float]:
    """Semi-automatic spikes and slabs, with a constant covariance."""
    call = """
    phi <- specify_prior_phi(y, lags = lags, prior = "SSVS", SSVS_c0 = 0.1, SSVS_c1 = 10)
    sigma <- specify_prior_sigma(
        y, type = "cholesky", cholesky_U_prior = "normal", cholesky_heteroscedastic = FALSE,
        cholesky_priorhomoscedastic = matrix(0.01, ncol(y), 2), quiet = TRUE
    )
    kept <- bvar(
        y, lags, draws, burnin = draws %/% 20, prior_phi = phi, prior_sigma = sigma, quiet = TRUE
    )$PHI
    """
    return _rscript.run("bayesianVARs", call, data, lags, draws)
