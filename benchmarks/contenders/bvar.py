"""The ``bvar`` package."""

from importlib.metadata import version

import bvar
import numpy as np
import pandas as pd

VERSION = f"bvar {version('bvar')}"


def conjugate(data: pd.DataFrame, lags: int, draws: int) -> np.ndarray:
    """Draws and twelve-step paths."""
    prior = bvar.NaturalConjugate(soc=False, sur=False)
    model = bvar.BVAR(lags, prior, stationary=False, optimisation_method="none")
    model.sample(data.to_period("Q"), N_draws=draws, progressbar=False)
    model.forecast(12, N_draws=draws, N_burn=0, progressbar=False)
    return model.beta[None]


def independent(data: pd.DataFrame, lags: int, draws: int) -> np.ndarray:
    """Its Gibbs sampler, with a warm-up as short as the textbook's."""
    prior = bvar.IndependentNIW(soc=False, sur=False)
    model = bvar.BVAR(lags, prior, stationary=True, optimisation_method="none")
    model.sample(data.to_period("Q"), N_draws=draws, N_burn=draws // 20, progressbar=False)
    return model.beta[None]
