"""A VAR whose coefficients move, as one regression of its shocks on all of them.

``regressors`` are ``(time, equation, regressor)``.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled


@compiled
def design(rotation: Array, weight: Array, regressors: Array) -> Array:
    """How each ``(time, shock)`` of this ``Whitening`` depends on the flattened coefficients."""
    dates, size, width = regressors.shape
    slopes = np.zeros((dates, size, size, width))
    for t in range(dates):
        for a in range(size):
            own, date = weight[t, min(a, weight.shape[1] - 1)], min(t, len(rotation) - 1)
            for i in range(a + 1):
                share = own * rotation[date, a, i]
                for r in range(width):
                    slopes[t, a, i, r] = share * regressors[t, i, r]
    return slopes.reshape(dates, size, size * width)


@compiled
def subtract_moves(errors: Array, moves: Array, regressors: Array) -> None:
    """Take what the coefficients' moves explain from the ``(time, equation)`` errors, in place."""
    for t in range(len(errors)):
        for i in range(errors.shape[1]):
            fit = 0.0
            for r in range(regressors.shape[2]):
                fit += moves[t, i, r] * regressors[t, i, r]
            errors[t, i] -= fit
