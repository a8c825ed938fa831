"""A coefficient prior, bound to a sample: a function from hyperparameters to arrays.

The arrays come from plain arithmetic, so that one piece of code serves the PyMC graph, the steps,
and whole batches of hyperparameters. For that, a scalar hyperparameter has a last axis of length 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, Self, TypeAlias, runtime_checkable

import numpy as np

from bvarzoo._typing import Array, Tensor
from bvarzoo.data.sample import Sample
from bvarzoo.data.univariate import residual_scales
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels.conjugate import KroneckerPrior
from bvarzoo.kernels.independent import IndependentPrior
from bvarzoo.kernels.local_scales import LOG_NORMAL, ROOT_GAMMA
from bvarzoo.priors.hyperpriors import Hyperprior

HyperValues: TypeAlias = Mapping[str, Tensor]


@dataclass(frozen=True)
class Block:
    """Variables whose equations the other variables' lags stay out of, or nearly so."""

    members: tuple[str, ...] = ()
    tightness: float | None = None

    def outside_lags(self, sample: Sample) -> Array:
        """True for each ``(equation, regressor)`` that is an outsider's lag in the block."""
        inside = np.array([name in self.members for name in sample.variables])
        lagged = np.tile(np.outer(inside, ~inside), sample.lags)
        return np.pad(lagged, ((0, 0), (0, len(sample.terms))))

    def free(self, sample: Sample) -> Array:
        """False for each coefficient that is exactly zero."""
        return ~self.outside_lags(sample) | (self.tightness is not None)


class LocalScales(NamedTuple):
    """Random factors on the lag coefficients' standard deviations; see ``kernels.local_scales``.

    ``unit`` is the global scales' prior median, or their fixed value under the log-normal law.
    """

    law: int
    shape: float
    unit: float

    @property
    def names(self) -> tuple[str, ...]:
        """The local variable, then the global one if there is any."""
        local = "local_variance" if self.law == ROOT_GAMMA else "local_scale"
        return (local,) if self.law == LOG_NORMAL else (local, "global_scale")

    @property
    def power(self) -> float:
        """The power of the local variable that is a scale."""
        return 0.5 if self.law == ROOT_GAMMA else 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class BoundPrior:
    """A prior without structure of its own: fixed arrays, by default flat.

    Attributes
    ----------
    fixed, hyperpriors
        The numbers that the prior depends on, always with ``"scale"``; and those with a prior.
    solved
        The fixed numbers that were worked out from the data, and that a fit should show.
    combinations
        What the entries of any ``"long_run_tightness"`` are called.
    """

    fixed: dict[str, Array]
    hyperpriors: dict[str, Hyperprior] = field(default_factory=dict)
    solved: tuple[str, ...] = ()
    combinations: tuple[str, ...] = ()
    mean: Array
    weight: Array
    free: Array
    dummies: Array
    joint_root: Array | None = None
    scales: LocalScales | None = None

    def kronecker(self, values: HyperValues) -> KroneckerPrior:
        """The prior of a model in which it scales with the error covariance."""
        return KroneckerPrior(self.mean, self.weight[0], self.dummies, np.ones(len(self.dummies)))

    def independent(self, values: HyperValues) -> IndependentPrior:
        """The prior of a model in which it does not."""
        rows = self.dummies, np.ones(len(self.dummies))
        mean = self.mean * self.free
        return IndependentPrior(
            mean, self.weight, self.free, *rows, values["scale"], self.joint_root
        )

    def typical(self) -> dict[str, Array]:
        """Every number, with each hyperprior at a typical value."""
        values = dict(self.fixed)
        for name, hyperprior in self.hyperpriors.items():
            start = np.full((1, len(values[name])), hyperprior.start())
            values[name] = hyperprior.evaluate(start)[0][0]
        return values

    def fixing(self, values: Mapping[str, Array]) -> Self:
        """The same prior with these hyperparameters fixed."""
        rest = {name: prior for name, prior in self.hyperpriors.items() if name not in values}
        numbers = {name: np.atleast_1d(value) for name, value in values.items()}
        return replace(self, fixed=self.fixed | numbers, hyperpriors=rest)


@runtime_checkable
class CoefficientPrior(Protocol):
    """What a factory's ``prior`` argument must offer."""

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """Check the prior against the sample and the kind of model, and fill in its defaults."""


def fixed_prior(sample: Sample, block: Block, **arrays: Any) -> BoundPrior:
    """A prior that is flat but for the ``arrays`` given."""
    if block.tightness is not None:
        raise SpecificationError(
            "block_tightness works with bz.priors.Minnesota only. Leave it out for exact zeros."
        )
    size, regressors = sample.n_variables, sample.n_regressors
    flat: dict[str, Any] = {
        "mean": np.zeros((size, regressors)),
        "weight": np.zeros((size, regressors)),
        "dummies": np.empty((0, regressors + size)),
    }
    scale = residual_scales(sample)
    return BoundPrior(fixed={"scale": scale}, free=block.free(sample), **(flat | arrays))


class Flat:
    """No prior on the coefficients."""

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """The flat prior of this sample."""
        return fixed_prior(sample, block)
