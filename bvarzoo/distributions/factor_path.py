"""The path of factors that follow a VAR."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import ArrayRV
from bvarzoo.distributions.inverse_wishart import log_diagonal
from bvarzoo.kernels.paths import simulate


class FactorPathRV(ArrayRV):
    """Draws of ``FactorPath``."""

    name = "factor_path"
    signature = "(l,f,f),(f,f),(l,f),(t,f)->(t,f)"
    _print_name = ("VAR", r"\operatorname{VAR}")

    @classmethod
    def rng_fn(
        cls,
        rng: np.random.Generator,
        lag_coefs: Array,
        cov: Array,
        initial: Array,
        inputs: Array,
        size: Any,
    ) -> Array:
        """Draw with the shared simulator."""
        root, shocks = np.linalg.cholesky(cov)[None, None], rng.standard_normal((1, *inputs.shape))
        return simulate(lag_coefs[None, None], inputs[None], root, initial[None], shocks)[0]


class FactorPath(Continuous):
    """``f[t] = inputs[t] + sum_l lag_coefs[l] @ f[t - l]``, plus errors, after ``initial``."""

    rv_op = FactorPathRV()

    @classmethod
    def dist(
        cls, lag_coefs: Tensor, cov: Tensor, initial: Tensor, inputs: Tensor, *, shape: Any
    ) -> Tensor:
        """The unnamed variable."""
        return cls.rv_op.unnamed(lag_coefs, cov, initial, inputs, shape=shape)

    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
        """The last initial row, throughout."""
        return pt.zeros(rv.type.shape) + parameters[2][-1]

    def logp(
        value: Tensor, lag_coefs: Tensor, cov: Tensor, initial: Tensor, inputs: Tensor
    ) -> Tensor:
        """The log density of the whole path."""
        (dates, count), lags = inputs.type.shape, initial.shape[0]
        places = pt.arange(dates)[:, None] + pt.arange(lags)[::-1]
        lagged = pt.concatenate([initial, value])[places.ravel()].reshape((dates, -1))
        errors = value - inputs - lagged @ lag_coefs.swapaxes(1, 2).reshape((-1, count))
        root = pt.linalg.cholesky(cov)
        squares = (pt.linalg.solve_triangular(root, errors.T, lower=True) ** 2).sum()
        density = -dates * log_diagonal(root) - (squares + dates * count * np.log(2 * np.pi)) / 2
        return pt.switch(pt.isnan(density), -np.inf, density)
