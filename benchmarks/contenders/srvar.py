"""The ``srvar-toolkit`` package."""

import os
from importlib.metadata import version

import numpy as np
import pandas as pd

os.environ["SRVAR_USE_NUMBA"] = "1"

from srvar import Dataset
from srvar.api import fit
from srvar.spec import ModelSpec, PriorSpec, SamplerConfig
from srvar.sv import VolatilitySpec

VERSION = f"srvar-toolkit {version('srvar-toolkit')}"


def volatility(data: pd.DataFrame, lags: int, draws: int) -> dict[str, np.ndarray]:
    """Random-walk log variances with constant triangular relations."""
    values, warm_up = data.to_numpy(), draws // 10
    result = fit(
        Dataset.from_arrays(values=values, variables=list(data.columns)),
        ModelSpec(p=lags, volatility=VolatilitySpec(covariance="triangular")),
        PriorSpec.niw_minnesota_canonical(p=lags, y=values, lambda1=0.2),
        SamplerConfig(draws=draws + warm_up, burn_in=warm_up),
    )
    return {"coefficients": result.beta_draws[None], "log variances": result.h_draws[None]}
