"""Normal errors with selection on their contemporaneous relations."""

from dataclasses import dataclass

import numpy as np

from bvarzoo._arguments import positive_number
from bvarzoo._typing import Tensor
from bvarzoo.errors import SpecificationError
from bvarzoo.innovations.covariance_prior import CovariancePrior


@dataclass(frozen=True, kw_only=True)
class SparseGaussian:
    r"""Normal errors, with a spike and a slab on the covariance's factor (Karlsson 2012, §8.1).

    For the series divided by their scales :math:`s`, :math:`\Sigma^{-1} = W'W` with :math:`W` lower
    triangular, and

    .. math:: W_{ii}^2 \sim \text{Gamma}(\text{shape}, \text{rate}), \qquad
              W_{ij} \sim N(0, \text{slab}^2) \text{ if } \omega_{ij} = 1,
              \text{ else } N(0, \text{spike}^2)

    :math:`\omega` is the model's ``cov_inclusion(equation, variable)``: whether an equation's error
    depends on that of an earlier variable, given those between. It depends on the columns' order.

    Parameters
    ----------
    spike, slab : float
        The two standard deviations.
    inclusion : float
        The prior probability of the slab.
    shape, rate : float
        Of the gamma prior.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> errors = bz.innovations.SparseGaussian()
    >>> model = bz.models.ssvs(bz.datasets.us_macro(), 2, innovations=errors)
    """

    spike: float = 0.1
    slab: float = 6.0
    inclusion: float = 0.5
    shape: float = 0.5
    rate: float = 0.05

    def __post_init__(self) -> None:
        for name in ("spike", "slab", "inclusion", "shape", "rate"):
            positive_number(f"SparseGaussian's {name}", getattr(self, name))
        if self.inclusion >= 1 or self.spike >= self.slab:
            raise SpecificationError(
                "SparseGaussian needs inclusion below 1, and spike below slab."
            )

    def bind(self, variables: list[str]) -> CovariancePrior:
        """A prior that adds nothing to the residuals' cross product."""
        return CovariancePrior(0.0, np.zeros((len(variables), len(variables))), sparse=self)

    def precision(self, included: Tensor, scale: Tensor, size: int) -> Tensor:
        """Of each entry of ``W`` in the data's units; twice the gamma's rate on the diagonal."""
        below = included / self.slab**2 + (1 - included) / self.spike**2
        return (np.tri(size, k=-1) * below + 2 * self.rate * np.eye(size)) * scale**2
