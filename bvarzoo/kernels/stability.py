"""Whether a VAR is stationary."""

import numpy as np

from bvarzoo._typing import Array


def is_stable(lag_coefs: Array) -> bool:
    """Whether every root of the companion matrix is inside the unit circle."""
    lags, size, _ = lag_coefs.shape
    # The usual way to fail is a real root above 1, and one small determinant shows that.
    if not np.linalg.det(np.eye(size) - lag_coefs.sum(axis=0)) > 0:
        return False
    companion = np.eye(lags * size, k=-size)
    companion[:size] = np.hstack(list(lag_coefs))
    return bool(np.abs(np.linalg.eigvals(companion)).max() < 1)
