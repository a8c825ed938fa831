"""The prior of states that drift, bound to a sample."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bvarzoo._arguments import flag, is_number, positive_number
from bvarzoo._typing import Array
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.priors.hyperpriors import AroundEstimate, HalfNormal, HalfNormalInLogs, LogNormal
from bvarzoo.priors.selection import Beta

StepSize: TypeAlias = HalfNormal | LogNormal | float

#: Levels, such as trend inflation, move more than slopes do.
_LEVELS_LEAD = 3.0


class WishartBlock(NamedTuple):
    """An inverse-Wishart prior on the covariance of some states' steps."""

    name: str
    dims: tuple[str, str]
    labels: list[str]
    df: float
    scale: Array


@dataclass(frozen=True, eq=False)
class DriftPrior:
    """Of the path ``{name}_drift``, over time and ``dim``.

    Attributes
    ----------
    step, unit
        Each step's standard deviation is its ``unit`` times ``step``, or times a draw from it.
    blocks
        In place of those, priors on the blocks of the steps' covariance.
    persistence
        None for a random walk. A prior gives each state its own value, if it is ``separate``.
    """

    name: str
    dim: str
    labels: list[str]
    unit: Array
    step: StepSize | None = None
    blocks: tuple[WishartBlock, ...] = ()
    persistence: Beta | float | None = None
    separate: bool = False

    @property
    def path_name(self) -> str:
        """The variable that holds the path."""
        return f"{self.name}_drift"

    @property
    def step_names(self) -> list[str]:
        """The variables that hold the steps' size."""
        return [block.name for block in self.blocks] or [f"{self.name}_step_sd"]

    @property
    def persistence_name(self) -> str:
        """The variable that holds the persistence, if the path has any."""
        return f"{self.name}_persistence"

    @property
    def sd_prior(self) -> HalfNormalInLogs | AroundEstimate | None:
        """The prior of the steps' standard deviations, unless they are fixed."""
        if isinstance(self.step, HalfNormal):
            return HalfNormalInLogs(self.scale)
        is_log_normal = isinstance(self.step, LogNormal)
        return AroundEstimate(self.scale, self.spread) if is_log_normal else None

    @property
    def spread(self) -> float:
        """That of a log-normal prior; otherwise 0."""
        return getattr(self.step, "spread", 0.0)

    @property
    def scale(self) -> Array:
        """Each standard deviation's scale parameter, or its fixed value."""
        size = getattr(self.step, "sd", None) or getattr(self.step, "median", self.step)
        return np.asarray(size) * self.unit


@dataclass(frozen=True, eq=False)
class BreakPrior:
    """Of the dates of up to ``most`` breaks; ``jumps`` gives the size of each."""

    most: int
    stay: Beta
    jumps: DriftPrior


def step_size(name: str, value: Any) -> StepSize:
    """Check an argument that sets the size of steps."""
    if isinstance(value, HalfNormal | LogNormal):
        return value
    if not is_number(value):
        raise SpecificationError(
            f"{name} must be a number, bz.priors.HalfNormal or bz.priors.LogNormal, not {value!r}."
        )
    return positive_number(name, value)


def persistence_prior(mean_reverting: Any, value: Any, default: Beta) -> Beta | float | None:
    """Check the two arguments that choose between a random walk and an autoregression."""
    if not flag("mean_reverting", mean_reverting):
        if value is not None:
            raise SpecificationError("persistence needs mean_reverting=True. Add that.")
        return None
    if not (isinstance(value, Beta | None) or (is_number(value) and -1 < value < 1)):
        raise SpecificationError(
            f"persistence must be a number between -1 and 1, or a bz.priors.Beta, not {value!r}."
        )
    return default if value is None else value if isinstance(value, Beta) else float(value)


def regressor_means(sample: Sample) -> Array:
    """What each regressor is measured from when its coefficient moves; zeros without a constant."""
    means = sample.x.mean(axis=0) * ("c" in sample.trend)
    means[sample.n_lagged :][:1] = 0
    return means


def coefficient_drift(sample: Sample, scale: Array, **law: Any) -> DriftPrior:
    """In units of which one moves the fitted value by about one scale, and less at longer lags."""
    spread = np.sqrt(np.square(sample.x - regressor_means(sample)).mean(axis=0))
    spread = np.where(spread > 0, spread, 1.0)
    if "c" in sample.trend:
        spread[sample.n_lagged] /= _LEVELS_LEAD
    spread[: sample.n_lagged] *= np.repeat(np.arange(1, sample.lags + 1), sample.n_variables)
    return DriftPrior(
        "coef", "coef", sample.coef_labels, np.outer(scale, 1 / spread).ravel(), **law
    )
