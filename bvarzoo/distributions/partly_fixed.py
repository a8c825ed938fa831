"""Independent normal entries, some of which are fixed."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import ArrayRV


class PartlyFixedRV(ArrayRV):
    """Draws of ``PartlyFixed``."""

    name = "partly_fixed"
    _print_name = ("Normal", r"\operatorname{Normal}")

    @classmethod
    def rng_fn(
        cls, rng: np.random.Generator, sd: Array, free: Array, mean: Array, size: Any
    ) -> Array:
        """Draw with NumPy."""
        return mean + sd * free * rng.standard_normal(mean.shape)


_OPS = {
    1: PartlyFixedRV(signature="(n),(n),(n)->(n)"),
    2: PartlyFixedRV(signature="(n,k),(n,k),(n,k)->(n,k)"),
}


class PartlyFixed(Continuous):
    """An entry where ``free`` is 0 stays at its mean, and has no density."""

    rv_type = PartlyFixedRV

    @classmethod
    def dist(cls, mean: Tensor, sd: Tensor, free: Array, *, shape: Any) -> Tensor:
        """The unnamed variable."""
        return _OPS[len(shape)].unnamed(sd, 1.0 * free, mean, shape=shape)

    def support_point(rv: Tensor, size: Tensor, sd: Tensor, free: Tensor, mean: Tensor) -> Tensor:
        """The mean."""
        return mean

    def logp(value: Tensor, sd: Tensor, free: Tensor, mean: Tensor) -> Tensor:
        """The log density of the free entries."""
        return -(free * (((value - mean) / sd) ** 2 + pt.log(2 * np.pi * sd**2))).sum() / 2
