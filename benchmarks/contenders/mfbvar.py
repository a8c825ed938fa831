"""The R package ``mfbvar``."""

import numpy as np
import pandas as pd

from benchmarks.contenders import _rscript

VERSION = _rscript.version("mfbvar")


def steady_state(data: pd.DataFrame, lags: int, draws: int) -> tuple[dict[str, np.ndarray], float]:
    """Its independent prior, with a warm-up as short as the textbook's."""
    call = """
    prior <- set_prior(
        y, freq = rep("m", ncol(y)), n_lags = lags, n_reps = draws, n_burnin = draws %/% 20,
        d = "intercept", prior_psi_mean = colMeans(y), prior_psi_Omega = diag(apply(y, 2, var)) / 4
    )
    fit <- estimate_mfbvar(prior, prior = "ss", variance = "diffuse")
    kept <- rbind(matrix(fit$Pi, ncol = draws), t(fit$psi))
    """
    return _rscript.run("mfbvar", call, data, lags, draws)
