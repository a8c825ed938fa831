"""The R package ``bvarsv``."""

import numpy as np
import pandas as pd

from benchmarks.contenders import _rscript

VERSION = _rscript.version("bvarsv")


def primiceri(data: pd.DataFrame, lags: int, draws: int) -> tuple[dict[str, np.ndarray], float]:
    """At its defaults, without forecasts or thinning."""
    call = """
    fit <- bvar.sv.tvp(y, lags, nf = 1, nrep = draws, nburn = draws %/% 10, thinfac = 1)
    kept <- list(coefficients = fit$Beta.draws, `log variances` = fit$logs2.draws)
    """
    return _rscript.run("bvarsv", call, data, lags, draws)
