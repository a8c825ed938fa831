"""The density at zero of a block of a conjugate model's coefficients."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import multigammaln

from bvarzoo._typing import Array


class MatrixT(NamedTuple):
    """The coefficients' marginal distribution, for a batch of conjugate factors.

    Attributes
    ----------
    mean : (batch, equation, regressor)
    spread : (batch, regressor, regressor)
        The covariance across regressors, per unit of the errors'.
    scale : (batch, equation, equation)
        The covariance's scale matrix; at infinite ``df``, the known covariance.
    """

    mean: Array
    spread: Array
    scale: Array
    df: float

    @classmethod
    def of(cls, factors: Array, regressors: int, df: float, cov_root: Array | None) -> Self:
        """From factors as ``conjugate.factorise`` gives them."""
        k = regressors
        inverse = np.linalg.inv(factors[:, :k, :k])
        root, df = (factors[:, k:, k:], df) if cov_root is None else (cov_root[None], np.inf)
        return cls(factors[:, k:, :k] @ inverse, inverse.mT @ inverse, root @ root.mT, df)

    def log_density_at_zero(self, equations: Array, regressors: Array) -> Array:
        """Of the coefficients on these regressors in these equations."""
        mean = self.mean[:, equations[:, None], regressors]
        spread = self.spread[:, regressors[:, None], regressors]
        scale = self.scale[:, equations[:, None], equations]
        size, count, squares = (
            len(equations),
            len(regressors),
            mean @ np.linalg.solve(spread, mean.mT),
        )
        log_scale = np.linalg.slogdet(scale)[1]
        common = size * (np.linalg.slogdet(spread)[1] + count * np.log(np.pi)) + count * log_scale
        if self.df == np.inf:
            distance = np.linalg.trace(np.linalg.solve(scale, squares))
            return -(common + size * count * np.log(2) + distance) / 2
        df = self.df - self.scale.shape[-1] + size
        misfit = (df + count) * (np.linalg.slogdet(scale + squares)[1] - log_scale)
        return (
            multigammaln((df + count) / 2, size)
            - multigammaln(df / 2, size)
            - (common + misfit) / 2
        )
