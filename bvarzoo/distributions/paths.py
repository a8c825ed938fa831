"""Distributions over time: drifting states, their persistence, and the dates of breaks."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous, Discrete
from pymc.distributions.shape_utils import rv_size_is_none

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import ArrayRV
from bvarzoo.distributions.inverse_wishart import log_diagonal


def _batched(zeros: Tensor, size: Tensor, core: int) -> Tensor:
    return zeros if rv_size_is_none(size) else pt.full((*size, *zeros.shape[-core:]), zeros)


class DriftRV(ArrayRV):
    """Draws of ``Drift``."""

    name = "drift"
    signature = "(n),(n),(n,n),(t,n)->(t,n)"
    _print_name = ("Drift", r"\operatorname{Drift}")

    @classmethod
    def rng_fn(
        cls,
        rng: np.random.Generator,
        persistence: Array,
        share: Array,
        root: Array,
        zeros: Array,
        size: Any,
    ) -> Array:
        """Draw with NumPy."""
        parts = persistence.shape[:-1], root.shape[:-2], () if size is None else size
        path = rng.standard_normal((*np.broadcast_shapes(*parts), *zeros.shape[-2:])) @ root.mT
        path[..., 0, :] /= share
        for t in range(1, path.shape[-2]):
            path[..., t, :] += persistence * path[..., t - 1, :]
        return path


class Drift(Continuous):
    """``(time, state)`` values that follow ``x[t] = persistence * x[t - 1] + root @ shock[t]``.

    Without ``persistence`` it is a random walk that starts one step from zero. With it, the path is
    stationary from the start; states whose steps are correlated must then share one value.
    """

    rv_op = DriftRV()

    @classmethod
    def dist(cls, root: Tensor, persistence: Tensor | None = None, *, shape: Any) -> Tensor:
        """The unnamed variable."""
        each = share = np.ones(shape[1])
        if persistence is not None:
            each = each * persistence
            share = pt.sqrt(1 - each**2)
        return cls.rv_op.unnamed(each, share, root, np.zeros(shape), shape=shape)

    def support_point(
        rv: Tensor, size: Tensor, persistence: Tensor, share: Tensor, root: Tensor, zeros: Tensor
    ) -> Tensor:
        """No drift."""
        return _batched(zeros, size, 2)

    def logp(
        value: Tensor, persistence: Tensor, share: Tensor, root: Tensor, zeros: Tensor
    ) -> Tensor:
        """The log density."""
        dates, size = zeros.type.shape[-2:]
        first = value[..., :1, :] * share[..., None, :]
        later = value[..., 1:, :] - persistence[..., None, :] * value[..., :-1, :]
        steps = pt.concatenate([first, later], axis=-2)
        shocks = pt.linalg.solve_triangular(root, steps.mT, lower=True)
        density = pt.log(share).sum(axis=-1) - (shocks**2).sum(axis=(-2, -1)) / 2
        density -= dates * (log_diagonal(root) + size * np.log(2 * np.pi) / 2)
        return pt.switch(pt.isnan(density), -np.inf, density)


class SignedBetaRV(ArrayRV):
    """Draws of ``SignedBeta``."""

    name = "signed_beta"
    signature = "(),()->()"
    _print_name = ("SignedBeta", r"\operatorname{SignedBeta}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, alpha: Array, beta: Array, size: Any) -> Array:
        """Draw with NumPy."""
        return np.asarray(2 * rng.beta(alpha, beta, size) - 1)


class SignedBeta(Continuous):
    """A number between -1 and 1, such that ``(x + 1) / 2`` has a beta distribution."""

    rv_op = SignedBetaRV()

    @classmethod
    def dist(cls, alpha: float, beta: float, *, shape: Any) -> Tensor:
        """The unnamed variable."""
        return cls.rv_op.unnamed(np.full(shape, alpha), np.full(shape, beta), shape=shape)

    def support_point(rv: Tensor, size: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        """The mean."""
        mean = (alpha - beta) / (alpha + beta)
        return mean if rv_size_is_none(size) else pt.full(size, mean)

    def logp(value: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        """The log density."""
        density = (alpha - 1) * pt.log1p(value) + (beta - 1) * pt.log1p(-value)
        density += pt.gammaln(alpha + beta) - pt.gammaln(alpha) - pt.gammaln(beta)
        return pt.switch(abs(value) < 1, density - (alpha + beta - 1) * np.log(2), -np.inf)


class BreaksRV(ArrayRV):
    """Draws of ``Breaks``."""

    name = "breaks"
    signature = "(k),(t)->(t)"
    dtype = "int64"
    _print_name = ("Breaks", r"\operatorname{Breaks}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, stay: Array, zeros: Array, size: Any) -> Array:
        """Draw with NumPy."""
        batch = np.broadcast_shapes(stay.shape[:-1], () if size is None else size)
        lengths = np.floor(-rng.exponential(size=(*batch, stay.shape[-1])) / np.log(stay)) + 1
        dates = lengths.cumsum(axis=-1)[..., None]
        return (dates == np.arange(zeros.shape[-1])).sum(axis=-2)


class Breaks(Discrete):
    """1 on each date that starts a new regime (Chib 1998).

    Regime ``r`` goes on for another date with probability ``stay[r]``, and the last never ends.
    """

    rv_op = BreaksRV()

    @classmethod
    def dist(cls, stay: Tensor, *, shape: Any) -> Tensor:
        """The unnamed variable."""
        return cls.rv_op.unnamed(stay, np.zeros(shape), shape=shape)

    def support_point(rv: Tensor, size: Tensor, stay: Tensor, zeros: Tensor) -> Tensor:
        """No break."""
        return _batched(zeros, size, 1).astype("int64")

    def logp(value: Tensor, stay: Tensor, zeros: Tensor) -> Tensor:
        """The log probability."""
        most, before = stay.shape[-1], value.cumsum(axis=-1)[..., :-1, None]
        is_break, stay = value[..., 1:, None], stay[..., None, :]
        each = is_break * pt.log1p(-stay) + (1 - is_break) * pt.log(stay)
        density = (pt.eq(before, pt.arange(most)) * each).sum(axis=(-2, -1))
        allowed = pt.eq(value[..., 0], 0) & (value.sum(axis=-1) <= most)
        return pt.switch(allowed & pt.eq(value * value, value).all(axis=-1), density, -np.inf)
