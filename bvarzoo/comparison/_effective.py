"""The effective number of draws, for the error of a mean."""

import numpy as np

from bvarzoo._typing import Array


def effective_draws(values: Array) -> float:
    """Of ``(chain, draw)`` values, or of one chain's; never more than there are."""
    import arviz as az

    values = np.atleast_2d(values)
    if values.shape[1] < 8 or not np.ptp(values):
        return values.size
    return min(float(az.ess(values / np.abs(values).max(), method="mean")), values.size)
