"""A conjugate model's posterior, as a function of its hyperparameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.innovations.constant import CovariancePrior
from bvarzoo.kernels import conjugate, metropolis
from bvarzoo.priors.bound import BoundPrior, HyperValues


@dataclass(frozen=True, eq=False)
class ConjugatePosterior:
    """Joins a prior to the data. A *position* lists all hyperparameters, unconstrained.

    Attributes
    ----------
    cov_root : array or None
        The root of the error covariance, where that is fixed and so not integrated out.
    """

    prior: BoundPrior
    errors: CovariancePrior
    counts: conjugate.Counts
    data_factor: Array
    cov_root: Array | None

    def factors(self, values: HyperValues) -> tuple[Array, Array]:
        """The prior's and the posterior's factors, for one set of hyperparameters or a batch."""
        scale_root = self.errors.scale_root(values["scale"])
        return conjugate.factorise(self.prior.kronecker(values), scale_root, self.data_factor)

    def log_marginal_likelihood(self, values: HyperValues) -> tuple[Array, Array]:
        """The log density of the data given the hyperparameters, and the posterior's factors."""
        prior, posterior = self.factors(values)
        value = conjugate.log_marginal_likelihood(prior, posterior, self.counts, self.cov_root)
        return value, posterior

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each hyperparameter stands in a position."""
        ends = np.cumsum([0] + [len(self.prior.fixed[name]) for name in self.prior.hyperpriors])
        return {name: slice(*ends[i : i + 2]) for i, name in enumerate(self.prior.hyperpriors)}

    @property
    def batch(self) -> int:
        """How many positions to evaluate at once, for their factors to stay small."""
        return int(np.clip(250_000 // self.data_factor.size, 1, 128))

    def evaluate(self, positions: Array, jacobian: bool = True) -> tuple[Array, Array]:
        """The log posterior of each position, with the rest integrated out; and its factor."""
        values, density = dict(self.prior.fixed), np.zeros(len(positions))
        # Heavy-tailed proposals reach values that overflow, and those have no posterior mass.
        with np.errstate(all="ignore"):
            for name, hyperprior in self.prior.hyperpriors.items():
                values[name], prior, stretch = hyperprior.evaluate(positions[:, self.slices[name]])
                density += (prior + stretch if jacobian else prior).sum(axis=1)
            likelihood, factors = self.log_marginal_likelihood(values)
            density += likelihood
        if len(factors) < len(positions):
            factors = factors.repeat(len(positions), axis=0)
        return np.where(np.isfinite(density), density, -np.inf), factors

    def log_density(self, positions: Array, jacobian: bool = True) -> Array:
        """The log posterior of any number of positions."""
        batches = np.split(positions, range(self.batch, len(positions), self.batch))
        return np.concatenate([self.evaluate(batch, jacobian)[0] for batch in batches])

    def typical_position(self) -> Array:
        """A position in the bulk of the hyperpriors."""
        priors = self.prior.hyperpriors.items()
        return np.concatenate([np.full(len(self.prior.fixed[n]), p.start()) for n, p in priors])

    def mode(self) -> dict[str, Array]:
        """The natural values at which the hyperparameters' posterior density is highest."""
        position = metropolis.find_mode(
            lambda positions: self.log_density(positions, jacobian=False),
            self.typical_position(),
            tuning_stream(),
        )
        return {
            name: hyperprior.evaluate(position[None, self.slices[name]])[0][0]
            for name, hyperprior in self.prior.hyperpriors.items()
        }


def tuning_stream() -> np.random.Generator:
    """Random numbers for tuning. They are always the same, so tuning depends on the model alone."""
    return np.random.default_rng(0)
