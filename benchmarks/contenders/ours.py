"""bvarzoo through its public interface: building the model, warm-up and checks are all counted."""

from typing import Any

import numpy as np
import pandas as pd

import bvarzoo as bz

VERSION = f"bvarzoo {bz.__version__}"


def _sample(model: Any, draws: int, **options: Any) -> Any:
    return bz.sample(model, draws // 4, cores=1, progressbar=False, **options)


def _entries(idata: Any, *names: str) -> list[np.ndarray]:
    return [idata.posterior[name].to_numpy() for name in names]


def conjugate(data: pd.DataFrame, lags: int, draws: int) -> list[np.ndarray]:
    """Draws and twelve-step paths."""
    idata = _sample(bz.models.normal_wishart(data, lags), draws, log_likelihood=False)
    bz.forecast(idata, 12)
    return _entries(idata, "lag_coefs", "exog_coefs")


def hierarchical(data: pd.DataFrame, lags: int, draws: int) -> list[np.ndarray]:
    """Three hyperparameters."""
    idata = _sample(bz.models.hierarchical(data, lags), draws)
    return _entries(idata, "tightness", "sum_of_coefficients", "initial_observation")


def independent(data: pd.DataFrame, lags: int, draws: int) -> list[np.ndarray]:
    """A Minnesota prior centred on zero."""
    model = bz.models.independent(data, lags, prior=bz.priors.Minnesota(own_mean=0))
    return _entries(_sample(model, draws), "lag_coefs", "exog_coefs")


def steady_state(data: pd.DataFrame, lags: int, draws: int) -> list[np.ndarray]:
    """The same around a mean that is believed to be near the sample's."""
    belief, prior = (
        bz.priors.Normal(data.mean(), sd=data.std() / 2),
        bz.priors.Minnesota(own_mean=0),
    )
    model = bz.models.steady_state(data, lags, steady_state=belief, prior=prior)
    return _entries(_sample(model, draws), "lag_coefs", "steady_state")


def ssvs(data: pd.DataFrame, lags: int, draws: int) -> list[np.ndarray]:
    """Semi-automatic spikes and slabs."""
    return _entries(_sample(bz.models.ssvs(data, lags), draws), "lag_coefs", "exog_coefs")
