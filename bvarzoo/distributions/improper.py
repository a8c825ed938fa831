"""Improper priors: they have a density and a place to start from, and no draws."""

from typing import Any

import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pytensor.compile import optdb
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.tensor.shape import Shape

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import ArrayRV
from bvarzoo.distributions.inverse_wishart import log_kernel
from bvarzoo.errors import SpecificationError


class ImproperRV(ArrayRV):
    """A variable whose last parameter is where samplers begin."""

    @classmethod
    def rng_fn(cls, *arguments: Any) -> Array:
        """Refuse."""
        raise SpecificationError(
            "This model's prior is improper, so it has no draws. Use a proper one, such as the "
            "default of bz.models.normal_wishart."
        )


class FlatRV(ImproperRV):
    """The variable of ``Flat``."""

    name, signature = "flat_coefficients", "()->()"
    _print_name = ("Flat", r"\operatorname{Flat}")


class JeffreysRV(ImproperRV):
    """The variable of ``ImproperInverseWishart``."""

    name, signature = "jeffreys", "(),(m,m),(m,m)->(m,m)"
    _print_name = ("Jeffreys", r"\operatorname{Jeffreys}")


class Flat(Continuous):
    """A constant density."""

    rv_op = FlatRV()

    @classmethod
    def dist(cls, start: Array, *, shape: Any) -> Tensor:
        """The unnamed variable."""
        return cls.rv_op.unnamed(start, shape=shape)

    def support_point(rv: Tensor, size: Tensor, start: Tensor) -> Tensor:
        """Where samplers begin."""
        return start

    def logp(value: Tensor, start: Tensor) -> Tensor:
        """Zero."""
        return pt.zeros_like(value)


class ImproperInverseWishart(Continuous):
    """The inverse-Wishart's shape without its constant: Jeffreys' prior at zero df and scale."""

    rv_op = JeffreysRV()

    @classmethod
    def dist(cls, df: Tensor, scale: Tensor, start: Array, *, shape: Any) -> Tensor:
        """The unnamed variable."""
        return cls.rv_op.unnamed(df, scale, start, shape=shape)

    def support_point(rv: Tensor, size: Tensor, df: Tensor, scale: Tensor, start: Tensor) -> Tensor:
        """Where samplers begin."""
        return start

    def logp(value: Tensor, df: Tensor, scale: Tensor, start: Tensor) -> Tensor:
        """The log density, up to a constant."""
        return log_kernel(value, df, scale)


@node_rewriter([ImproperRV])
def _start_stands_in_for_a_shape(graph: Any, node: Any) -> list[Tensor] | None:
    """``pm.model_to_graphviz`` finds each variable's shape by drawing it, which we cannot do."""
    if all(out.owner is not None and isinstance(out.owner.op, Shape) for out in graph.outputs):
        return [node.inputs[0], node.inputs[-1]]
    return None


optdb.register(
    "bvarzoo_shapes", in2out(_start_stands_in_for_a_shape), "minimum_compile", position=0
)
