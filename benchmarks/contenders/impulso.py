"""The ``impulso`` package."""

from importlib.metadata import version
from typing import Any

import impulso
import numpy as np
import pandas as pd

VERSION = f"impulso {version('impulso')}"


def _fit(data: pd.DataFrame, lags: int, draws: int, **prior: Any) -> Any:
    model = impulso.ConjugateVAR(
        lags=lags, prior=impulso.NIWPrior(**prior), draws=draws, tune=draws // 8
    )
    return model.fit(impulso.VARData.from_df(data, list(data.columns)))


def conjugate(data: pd.DataFrame, lags: int, draws: int) -> np.ndarray:
    """Draws and twelve-step paths."""
    fit = _fit(data, lags, draws, tightness=0.2)
    fit.forecast(12)
    return fit.idata.posterior["B"].to_numpy().reshape(1, draws, -1)


def hierarchical(data: pd.DataFrame, lags: int, draws: int) -> np.ndarray:
    """It samples the tightness alone, with both dummy weights fixed."""
    fit = _fit(data, lags, draws, select=True, sum_of_coefficients=1.0, single_unit_root=1.0)
    return fit.idata.posterior["lambda_"].to_numpy().reshape(1, draws, 1)
