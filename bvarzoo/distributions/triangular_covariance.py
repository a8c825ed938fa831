"""A covariance whose inverse root has independent entries."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import ArrayRV


class TriangularCovarianceRV(ArrayRV):
    """Draws of ``TriangularCovariance``."""

    name, signature = "triangular_covariance", "(),(m,m)->(m,m)"
    _print_name = ("TriangularCovariance", r"\operatorname{TriangularCovariance}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, shape: Array, precision: Array, size: Any) -> Array:
        """Draw with NumPy."""
        variates = np.tril(rng.standard_normal(precision.shape), -1)
        variates += np.diag(np.sqrt(2 * rng.standard_gamma(shape, len(precision))))
        root = np.linalg.inv(variates / np.sqrt(precision + (precision == 0)))
        return root @ root.T


class TriangularCovariance(Continuous):
    """``inv(W.T @ W)`` for a lower triangular ``W``.

    Below the diagonal its entries are normal with this ``precision``. The squares of its diagonal
    are gamma, with shape ``gamma_shape`` and half of ``precision``'s diagonal for their rates.
    """

    rv_op = TriangularCovarianceRV()

    @classmethod
    def dist(cls, gamma_shape: float, precision: Tensor, *, shape: Any) -> Tensor:
        """The unnamed variable."""
        return cls.rv_op.unnamed(gamma_shape, precision, shape=shape)

    def support_point(rv: Tensor, size: Tensor, shape: Tensor, precision: Tensor) -> Tensor:
        """A diagonal matrix, at the gamma's mean."""
        return pt.diag(pt.diagonal(precision) / (2 * shape))

    def logp(value: Tensor, shape: Tensor, precision: Tensor) -> Tensor:
        """The density of ``W``, times the Jacobian from the covariance."""
        size = precision.type.shape[-1]
        whiten = pt.linalg.solve_triangular(pt.linalg.cholesky(value), np.eye(size), lower=True)
        rates, below = pt.diagonal(precision) / 2, precision[np.tril_indices(size, -1)]
        powers = 2 * shape - 1 + 2 * (size + 1) - np.arange(1, size + 1)
        density = (
            pt.log(below / (2 * np.pi)).sum() / 2
            + (
                shape * pt.log(rates) - pt.gammaln(shape) + powers * pt.log(pt.diagonal(whiten))
            ).sum()
            - (precision * whiten**2).sum() / 2
        )
        return pt.switch(pt.isnan(density), -np.inf, density)
