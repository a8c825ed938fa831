"""Coefficients given the covariance, under a normal prior that does not depend on it.

The posterior precision is ``inv(cov) (x) X'X`` plus the prior's. Two ways to draw the whole system
at once, both exact, share one interface: ``given(cov_root)`` returns a ``Normal``.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from bvarzoo._typing import Array, Tensor


class IndependentPrior(NamedTuple):
    """A normal prior on the coefficients.

    Attributes
    ----------
    mean, weight : (equation, regressor)
        The mean, and one over the standard deviation; 0 is flat.
    free : (equation, regressor)
        False where a coefficient is exactly zero.
    dummies : (row, regressor + equation)
        Further rows ``[x, y]``.
    dummy_weight : (row,)
        What each of those rows is multiplied by.
    scale : (equation,)
        The standard deviation of those rows' errors, and the errors' rough size.
    joint_root : (coefficient, coefficient) or None
        ``R`` such that ``R.T @ R`` adds to the precision of the flattened coefficients.
    """

    mean: Tensor
    weight: Tensor
    free: Array
    dummies: Array
    dummy_weight: Tensor
    scale: Tensor
    joint_root: Array | None = None


class Normal(NamedTuple):
    """A normal distribution of the coefficients.

    Attributes
    ----------
    draw
        Turns ``(draw, equation, regressor)`` standard normals into coefficients.
    log_density
        The log density of the free entries of ``(equation, regressor)`` coefficients.
    """

    draw: Callable[[Array], Array]
    log_density: Callable[[Array], float]


class Conditional(Protocol):
    """The distribution of the coefficients for any error covariance."""

    def given(self, cov_root: Array) -> Normal:
        """The distribution for the covariance with this root."""


def centred_rows(prior: IndependentPrior, data_factor: Array) -> tuple[Array, Array, Array, Array]:
    """``x`` and ``y`` of the data, then of the dummy rows, in standard form.

    There, ``y`` is the residual at the prior mean over ``scale``, and the unknowns are the
    coefficients less that mean, over ``scale``.
    """
    k = prior.mean.shape[1]
    data, dummies = data_factor.T[:k], prior.dummies * prior.dummy_weight[:, None]
    data_y, dummy_y = ((r[:, k:] - r[:, :k] @ prior.mean.T) / prior.scale for r in (data, dummies))
    return data[:, :k], data_y, dummies[:, :k], dummy_y


def normal_log_density(log_root_precision: float, distance: float, dimension: int) -> float:
    """A normal log density, from half the precision's log determinant and the squared distance."""
    return float(log_root_precision - (distance + dimension * np.log(2 * np.pi)) / 2)
