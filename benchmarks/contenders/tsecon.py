"""The ``tsecon`` package."""

from importlib.metadata import version

import numpy as np
import pandas as pd
import tsecon

VERSION = f"tsecon {version('tsecon')}"


def ssvs(data: pd.DataFrame, lags: int, draws: int) -> np.ndarray:
    """It returns draws of responses only, from which the first lag's coefficients follow."""
    warm_up = draws // 20
    fit = tsecon.bvar_ssvs(data.to_numpy(), lags, n_draws=draws + warm_up, burn=warm_up, horizon=1)
    responses = np.array(fit["irf_draws"])
    return (responses[:, 1] @ np.linalg.inv(responses[:, 0]))[None]
