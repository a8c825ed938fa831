"""Correlated normal distributions for arrays of coefficients."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pymc.distributions.shape_utils import rv_size_is_none

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import ArrayRV
from bvarzoo.distributions.inverse_wishart import log_diagonal


class CoefficientNormalRV(ArrayRV):
    """Draws of ``CoefficientNormal``."""

    name = "coefficient_normal"
    _print_name = ("MatrixNormal", r"\operatorname{MatrixNormal}")

    def rng_fn(
        self, rng: np.random.Generator, root: Array, cov: Array, mean: Array, size: Any
    ) -> Array:
        """Draw with NumPy."""
        core = mean.shape[-self.ndim_supp :]
        batch = np.broadcast_shapes(mean.shape[: -self.ndim_supp], () if size is None else size)
        groups, width = cov.shape[-1], root.shape[-1]
        fixed = np.diagonal(root, axis1=-2, axis2=-1) == 0
        normals = rng.standard_normal((*batch, groups, width)) * ~fixed
        gaps = np.linalg.solve(root + fixed[..., None] * np.eye(width), normals[..., None])
        gaps = np.linalg.cholesky(cov) @ gaps[..., 0]
        if self.ndim_supp == 2:
            return mean + gaps.reshape(*batch, *core)
        return mean + gaps.reshape(*batch, core[1], core[0], core[2]).swapaxes(-3, -2)


_OPS = {
    2: CoefficientNormalRV(signature="(g,n,n),(h,h),(e,t)->(e,t)"),
    3: CoefficientNormalRV(signature="(g,n,n),(h,h),(l,e,v)->(l,e,v)"),
}


class CoefficientNormal(Continuous):
    """A normal over ``(lag, equation, variable)`` or ``(equation, term)``.

    List the gaps from the mean equation by equation, and cut the list into as many groups as
    ``cov`` has rows. Solve the groups by ``cov``'s root, and multiply each by its triangular
    ``precision_root``. The results are standard normal.

    - One root for all equations and the error covariance give the matrix normal.
    - A root for each equation and the identity give independent equations.
    - A root for each equation and the error covariance give the asymmetric conjugate prior.
    - A single group gives any covariance at all.

    An entry whose row and column of the root are zero is fixed at its mean.
    """

    rv_type = CoefficientNormalRV

    @classmethod
    def dist(cls, mean: Tensor, precision_root: Tensor, cov: Tensor, *, shape: Any) -> Tensor:
        """The unnamed variable."""
        return _OPS[len(shape)].unnamed(precision_root, cov, mean, shape=shape)

    def support_point(rv: Tensor, size: Tensor, root: Tensor, cov: Tensor, mean: Tensor) -> Tensor:
        """The mean."""
        if rv_size_is_none(size):
            return mean
        return pt.full((*size, *mean.shape[cov.ndim - 2 :]), mean)

    def logp(value: Tensor, root: Tensor, cov: Tensor, mean: Tensor) -> Tensor:
        """The log density of the entries that are not fixed."""
        gaps, core = value - mean, mean.ndim - cov.ndim + 2
        gaps = gaps.swapaxes(-3, -2) if core == 3 else gaps
        gaps = gaps.reshape((*gaps.shape[:-core], cov.shape[-1], root.shape[-1]))
        cov_root = pt.linalg.cholesky(cov)
        gaps = pt.linalg.solve_triangular(cov_root, gaps, lower=True)
        if root.type.shape[-3] == 1:
            normals = gaps @ root[..., 0, :, :].mT
        else:
            normals = (root * gaps[..., None, :]).sum(axis=-1)
        diagonal = pt.diagonal(root, axis1=-2, axis2=-1)
        constants = pt.log(pt.switch(pt.eq(diagonal, 0), 1.0, diagonal / np.sqrt(2 * np.pi)))
        density = (constants - normals**2 / 2).sum(axis=(-2, -1))
        density -= root.shape[-1] * log_diagonal(cov_root)
        return pt.switch(pt.isnan(density), -np.inf, density)
