"""Errors that are now and then far larger than usual."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._arguments import is_number, positive_number, whole_number
from bvarzoo._typing import Array
from bvarzoo.data import dates, spellings
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.innovations.constant import Constant, constant_part
from bvarzoo.innovations.covariance_prior import CovariancePrior
from bvarzoo.priors.bound import BoundPrior
from bvarzoo.priors.hyperpriors import BetaInOdds, Gamma, ParetoAboveOne
from bvarzoo.priors.selection import Beta

PANDEMIC_NAMES = ("pandemic_scale", "pandemic_decay")
_DF, _DECAY = Gamma(mode=10.0, sd=200**0.5), Beta(3, 1.5)
#: Fewer calm dates than this say too little about the series' scales.
_LEAST_CALM_DATES = 12


@dataclass(frozen=True)
class StudentT:
    r"""Errors with a multivariate t distribution, so that an outlier counts for little.

    .. math:: u_t \sim N(0, \lambda_t \Sigma), \qquad \lambda_t \sim IG(\nu / 2, \nu / 2)

    The model calls :math:`\nu` ``error_df`` and :math:`\lambda` ``variance_factor``. Its
    ``error_cov`` is the scale matrix :math:`\Sigma`; the errors' covariance is
    :math:`\nu / (\nu - 2)` times that.

    Parameters
    ----------
    df : float or Gamma
        :math:`\nu`, or its prior. The default has shape 2 and rate 0.1 (Juárez and Steel 2010).
    covariance : optional
        The prior of :math:`\Sigma`. The default is ``Gaussian()``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> errors = bz.innovations.StudentT()
    >>> model = bz.models.independent(bz.datasets.us_macro(), 4, innovations=errors)
    """

    df: Gamma | float = _DF
    covariance: Constant | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.df, Gamma):
            positive_number("StudentT's df, unless it is a bz.priors.Gamma,", self.df)
        constant_part(self.covariance)

    def bind(self, variables: list[str]) -> CovariancePrior:
        """The prior of the scale matrix."""
        return constant_part(self.covariance).bind(variables)


@dataclass(frozen=True, eq=False)
class PandemicPrior:
    """The scaling, bound to a sample: how many dates after the start each of its dates is."""

    elapsed: Array
    free_dates: int
    decay: Beta

    def joined_to(self, prior: BoundPrior) -> BoundPrior:
        """Among the hyperparameters, its unknowns leave a conjugate model's closed form whole."""
        stand_ins = np.ones(self.free_dates), np.ones(1)
        laws = ParetoAboveOne(), BetaInOdds(self.decay.alpha, self.decay.beta)
        return replace(
            prior,
            fixed=prior.fixed | dict(zip(PANDEMIC_NAMES, stand_ins, strict=True)),
            hyperpriors=prior.hyperpriors | dict(zip(PANDEMIC_NAMES, laws, strict=True)),
        )


@dataclass(frozen=True)
class Pandemic:
    r"""Errors that are scaled up from a known date, and then calm down (Lenza and Primiceri 2022).

    .. math:: u_t \sim N(0, s_t^2 \Sigma), \qquad
              s_{t^* + j} = 1 + (s_{t^* + 2} - 1) \rho^{j - 2} \text{ for } j > 2

    :math:`s_t` is 1 before the start :math:`t^*`. Its first values, ``pandemic_scale``, have Pareto
    priors with scale and shape 1; :math:`\rho` is ``pandemic_decay``. Conjugate models stay
    conjugate given these, and forecasts continue the decay. The coefficient prior takes its default
    scales from the rows before the start.

    Parameters
    ----------
    start : date
        The first date with large errors, such as ``"2020Q1"`` or ``"2020-03"``, in the data's own
        calendar. A day of no trade stands for the next trading day. Dates at a ragged edge count
        as data: ``bz.forecast`` draws their scales given the values there. On data that end before
        the start the errors are ordinary, so one factory serves every origin of a backtest;
        ``bz.forecast`` then warns if its dates reach the start.
    free_dates : int
        How many dates have a scale of their own; fewer if the data end sooner.
    decay : Beta
        The prior of :math:`\rho`. The default has mode 0.8 and standard deviation 0.2.
    covariance : optional
        The prior of :math:`\Sigma`. The default is ``Gaussian()``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> errors = bz.innovations.Pandemic("2008Q4")
    >>> model = bz.models.hierarchical(bz.datasets.us_macro(), 5, innovations=errors)
    """

    start: Any
    free_dates: int = 3
    decay: Beta = _DECAY
    covariance: Constant | None = None

    def __post_init__(self) -> None:
        if is_number(self.start):
            object.__setattr__(self, "start", whole_number("Pandemic's start", self.start))
        elif (period := spellings.parse_period(self.start)) is None:
            raise SpecificationError(
                f'Pandemic\'s start must be a date, such as "2020Q1", not {self.start!r}.'
            )
        elif not isinstance(self.start, str):
            # As text it can be stored; a period's name would be read in the data's calendar.
            object.__setattr__(self, "start", str(period.asfreq("D", "start")))
        whole_number("free_dates", self.free_dates, maximum=24)
        if not isinstance(self.decay, Beta):
            raise SpecificationError(f"decay must be a bz.priors.Beta, not {self.decay!r}.")
        constant_part(self.covariance)

    def bind(self, variables: list[str]) -> CovariancePrior:
        """The prior of the covariance in calm times."""
        return constant_part(self.covariance).bind(variables)

    def process(self, sample: Sample) -> PandemicPrior | None:
        """The scaling, unless the data end before it."""
        first = dates.offset(sample.time, self.start, "Pandemic's start", or_next=True)
        if first < 1:
            raise SpecificationError(
                f"Pandemic's start must come after the first fitted date, {sample.time[0]}, "
                "so that there are calm dates to compare with. Give more data."
            )
        elapsed = np.arange(len(sample.time)) - first
        free = min(self.free_dates, len(elapsed) - first)
        return PandemicPrior(elapsed, free, self.decay) if free > 0 else None

    def calm_part(self, sample: Sample) -> Sample:
        """The rows before the start, if they are enough to set a prior's scales by."""
        process = self.process(sample)
        calm = 0 if process is None else np.count_nonzero(process.elapsed < 0)
        if calm < sample.lags + _LEAST_CALM_DATES:
            return sample
        data: pd.DataFrame = sample.data.iloc[: sample.initial_rows + calm]
        return replace(sample, data=data, source=None, exog=sample.exog.iloc[: len(data)])
