"""A normal distribution conditioned on linear restrictions."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import ArrayRV
from bvarzoo.distributions.inverse_wishart import log_diagonal


class RestrictedNormalRV(ArrayRV):
    """Draws of ``RestrictedNormal``."""

    name = "restricted_normal"
    _print_name = ("RestrictedNormal", r"\operatorname{RestrictedNormal}")

    @classmethod
    def rng_fn(
        cls,
        rng: np.random.Generator,
        root: Array,
        basis: Array,
        offset: Array,
        mean: Array,
        size: Any,
    ) -> Array:
        """Draw with NumPy: fit the free entries to a draw of the unrestricted normal."""
        target = root @ (mean.ravel() - offset) + rng.standard_normal(len(root))
        rotation, triangle = np.linalg.qr(root @ basis)
        return (offset + basis @ np.linalg.solve(triangle, target @ rotation)).reshape(mean.shape)


_OPS = {
    2: RestrictedNormalRV(signature="(n,n),(n,f),(n),(t,v)->(t,v)"),
    3: RestrictedNormalRV(signature="(n,n),(n,f),(n),(l,e,v)->(l,e,v)"),
}


def _restrict(root: Tensor, basis: Tensor, offset: Tensor, mean: Tensor) -> tuple[Tensor, Tensor]:
    """The flattened mean under the restrictions, and the root of the free entries' precision."""
    slopes = root @ basis
    factor = pt.linalg.cholesky(slopes.T @ slopes)
    pull = slopes.T @ (root @ (mean.ravel() - offset))
    return offset + basis @ pt.linalg.cho_solve((factor, True), pull), factor


class RestrictedNormal(Continuous):
    """A normal array that, flattened, is ``offset + basis @ free``; with the density of ``free``.

    Before the restrictions its precision is ``precision_root.T @ precision_root``.
    """

    rv_type = RestrictedNormalRV

    @classmethod
    def dist(
        cls, mean: Tensor, precision_root: Tensor, basis: Array, offset: Array, *, shape: Any
    ) -> Tensor:
        """The unnamed variable."""
        return _OPS[len(shape)].unnamed(precision_root, basis, offset, mean, shape=shape)

    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
        """The mean."""
        return _restrict(*parameters)[0].reshape(rv.type.shape)

    def logp(value: Tensor, root: Tensor, basis: Tensor, offset: Tensor, mean: Tensor) -> Tensor:
        """The log density of the free entries."""
        centre, factor = _restrict(root, basis, offset, mean)
        distance = ((root @ (value.ravel() - centre)) ** 2).sum()
        return log_diagonal(factor) - (distance + basis.shape[1] * np.log(2 * np.pi)) / 2
