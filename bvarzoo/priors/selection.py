"""Priors on which regressors a model includes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bvarzoo._arguments import finite_array, one_of, positive_number
from bvarzoo._typing import Array, Tensor
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError


@dataclass(frozen=True)
class Beta:
    r"""A beta prior on a share, :math:`p(x) \propto x^{\alpha - 1} (1 - x)^{\beta - 1}`.

    Parameters
    ----------
    alpha, beta : float
        Its mean is ``alpha / (alpha + beta)``. The default is uniform.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> sparse = bz.priors.Beta(1, 4)
    >>> model = bz.models.variable_selection(bz.datasets.us_macro(), 2, inclusion=sparse)
    """

    alpha: float = 1.0
    beta: float = 1.0

    def __post_init__(self) -> None:
        for name in ("alpha", "beta"):
            object.__setattr__(self, name, positive_number(f"Beta's {name}", getattr(self, name)))


@dataclass(frozen=True, eq=False)
class Selection:
    """A prior on indicators, bound to a sample.

    Attributes
    ----------
    probability : (equation, regressor), or (1, regressor) where whole columns are selected
        1 for a regressor that is always in. With a ``rate``, only its 0s and 1s count.
    spike : float
        An excluded coefficient's standard deviation over an included one's; 0 for exact zeros.
    r_squared : Beta or None
        With it the slab has the variance of Giannone, Lenza and Primiceri.
    """

    probability: Array
    by_column: bool
    selects_exog: bool
    spike: float
    rate: Beta | None
    r_squared: Beta | None = None

    @classmethod
    def bind(
        cls,
        sample: Sample,
        inclusion: Any,
        *,
        by_column: bool = False,
        spike: float = 0.0,
        r_squared: Beta | None = None,
    ) -> Self:
        """Check a factory's ``inclusion`` argument."""
        size, exog = sample.n_variables, sample.exog.shape[1]
        shape = (sample.lags, size) if by_column else (sample.lags, size, size)
        rate = inclusion if isinstance(inclusion, Beta) else None
        if isinstance(inclusion, str):
            one_of("inclusion", inclusion, ["decay"])
            falling = 1 / np.arange(2.0, sample.lags + 2)[:, None, None]
            inclusion = (
                np.full(shape, falling[:, 0]) if by_column else np.where(np.eye(size), 0.5, falling)
            )
        lagged = finite_array("inclusion", 0.5 if rate else inclusion, shape)
        if ((lagged < 0) | (lagged > 1)).any():
            raise SpecificationError("inclusion is a probability. Give values from 0 to 1.")
        lagged = np.hstack(list(lagged[:, None] if by_column else lagged))
        for_exog = float(lagged.flat[0]) if np.ndim(inclusion) == 0 else 0.5
        terms = np.r_[np.ones(len(sample.terms) - exog), np.full(exog, for_exog)]
        probability = np.hstack([lagged, np.tile(terms, (len(lagged), 1))])
        return cls(probability, by_column, exog > 0, spike, rate, r_squared)

    @property
    def open(self) -> Array:
        """True for each indicator that is random."""
        return (self.probability > 0) & (self.probability < 1)

    def probabilities(self, rate: Tensor) -> Tensor:
        """Each indicator's prior probability, at this value of the ``rate`` if there is one."""
        return self.open * rate + (self.probability == 1) if self.rate else self.probability

    @property
    def indicators(self) -> tuple[str, ...]:
        """The names of the indicator variables."""
        return ("inclusion", "exog_inclusion") if self.selects_exog else ("inclusion",)

    @property
    def slab_names(self) -> tuple[str, str]:
        """The random variables behind ``lag_coefs`` and ``exog_coefs``."""
        if self.spike:
            return "lag_coefs", "exog_coefs"
        return "slab_coefs", "exog_slab_coefs" if self.selects_exog else "exog_coefs"

    def slab_variance(self, rate: Tensor, r_squared: Tensor) -> Tensor:
        """A standardised coefficient's variance, per unit of the error's, that gives this R²."""
        return r_squared / ((1 - r_squared) * rate * float(self.open[0].sum()))


def spike_ratio(spike: float | None, default: float) -> float:
    """Check a factory's ``spike`` argument."""
    if spike is not None and not 1e-4 <= positive_number("spike", spike, zero=True) < 1:
        raise SpecificationError(
            f"spike is a share of the slab's standard deviation, from 0.0001 to below 1, "
            f"not {spike}. For exact zeros use bz.models.variable_selection."
        )
    return default if spike is None else float(spike)
