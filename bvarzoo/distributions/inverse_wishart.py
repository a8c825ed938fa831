"""The inverse-Wishart distribution."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import Continuous
from pymc.distributions.multivariate import multigammaln
from pymc.distributions.shape_utils import rv_size_is_none
from scipy import stats

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import ArrayRV


class InverseWishartRV(ArrayRV):
    """Draws of ``InverseWishart``."""

    name = "inverse_wishart"
    signature = "(),(m,m)->(m,m)"
    _print_name = ("InverseWishart", r"\operatorname{InverseWishart}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, df: Array, scale: Array, size: Any) -> Array:
        """Draw with NumPy."""
        batch = np.broadcast_shapes(df.shape, scale.shape[:-2], () if size is None else size)
        df, scale = np.broadcast_to(df, batch), np.broadcast_to(scale, batch + scale.shape[-2:])
        draws = np.empty(scale.shape)
        for index in np.ndindex(batch):
            # In units of its own diagonal, where SciPy's check of the matrix is meaningful.
            units = np.sqrt(np.outer(np.diag(scale[index]), np.diag(scale[index])))
            draws[index] = units * stats.invwishart.rvs(df[index], scale[index] / units, 1, rng)
        return draws


def log_diagonal(root: Tensor) -> Tensor:
    """Half the log determinant of the matrix with this triangular root."""
    return pt.log(pt.diagonal(root, axis1=-2, axis2=-1)).sum(axis=-1)


def log_kernel(value: Tensor, df: Tensor, scale: Tensor) -> Tensor:
    """The log density without its constant."""
    root, size = pt.linalg.cholesky(value), value.shape[-1]
    whiten = pt.linalg.solve_triangular(root, pt.eye(size), lower=True)
    trace = ((whiten @ scale) * whiten).sum(axis=(-2, -1))
    density = -(df + size + 1) * log_diagonal(root) - trace / 2
    return pt.switch(pt.isnan(density), -np.inf, density)


class InverseWishart(Continuous):
    r"""The inverse-Wishart distribution, with mean ``scale / (df - m - 1)``.

    .. math:: p(\Sigma) \propto |\Sigma|^{-(\nu + m + 1)/2} \exp(-\mathrm{tr}(S \Sigma^{-1}) / 2)
    """

    rv_op = InverseWishartRV()

    @classmethod
    def dist(cls, df: Tensor, scale: Tensor, *, shape: Any) -> Tensor:
        """The unnamed variable."""
        return cls.rv_op.unnamed(df, scale, shape=shape)

    def support_point(rv: Tensor, size: Tensor, df: Tensor, scale: Tensor) -> Tensor:
        """A typical value, between the mode and the mean."""
        typical = scale / df[..., None, None]
        return typical if rv_size_is_none(size) else pt.full((*size, *scale.shape[-2:]), typical)

    def logp(value: Tensor, df: Tensor, scale: Tensor) -> Tensor:
        """The log density."""
        size = value.shape[-1]
        norm = df * (log_diagonal(pt.linalg.cholesky(scale)) - size * np.log(2) / 2)
        density = log_kernel(value, df, scale) + norm - multigammaln(df / 2, size)
        return check_parameters(density, df > size - 1, msg="df > size - 1")
