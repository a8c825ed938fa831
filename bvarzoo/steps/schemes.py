"""Which steps sample which family of models."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bvarzoo._typing import Point
from bvarzoo.innovations.constant import CovariancePrior
from bvarzoo.kernels.conjugate import Counts
from bvarzoo.priors.bound import BoundPrior
from bvarzoo.steps.base import GibbsStep
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.collapsed import CollapsedStep
from bvarzoo.steps.conjugate import ConjugateStep
from bvarzoo.steps.conjugate_posterior import ConjugatePosterior
from bvarzoo.steps.independent import CoefficientStep, CovarianceStep
from bvarzoo.steps.values import COEFS, Values


@dataclass(frozen=True, eq=False)
class ConstantScheme:
    """What the schemes of VARs with constant coefficients and covariance share."""

    prior: BoundPrior
    errors: CovariancePrior
    counts: Counts

    @property
    def improper(self) -> list[str]:
        """The variables whose prior has no finite integral."""
        counts = self.counts
        names: list[str] = []
        if counts.proper_regressors < counts.regressors:
            names += COEFS[1:] if counts.proper_regressors else COEFS
        return (
            names if counts.proper_cov or self.errors.known is not None else [*names, "error_cov"]
        )

    def start(self, reading: Reading, rng: np.random.Generator) -> Point:
        """Hyperparameters and error scales up to a factor of e off, and the prior's mean."""
        values, typical = Values(reading, self.prior), self.prior.typical()
        point = values.store_coefs(self.prior.independent(typical).mean)
        if "error_cov" in reading.free:
            scale = typical["scale"] * np.exp(rng.uniform(-1, 1, len(typical["scale"])))
            point |= values.store_cov(np.diag(scale))
        for name, hyperprior in self.prior.hyperpriors.items():
            if name in reading.free:
                position = hyperprior.start() + rng.uniform(-1, 1, len(typical[name]))
                point[values.keys[name]] = position.reshape((-1,) * reading.free[name].ndim)
        return point


class KroneckerScheme(ConstantScheme):
    """One step for a conjugate model: collapsed, if it has hyperparameters."""

    @property
    def drawn(self) -> Collection[str]:
        """The variables that its steps draw in a model that nobody has changed."""
        return {*COEFS, "error_cov", *self.prior.hyperpriors}

    def steps(self, reading: Reading, available: Collection[str]) -> list[GibbsStep]:
        """Steps for as many of the ``available`` variables as can have one."""
        values = Values(reading, self.prior)
        names, hyper = list(values.coef_names), list(values.prior.hyperpriors)
        if not (set(names) <= set(available) and reading.knows("error_cov", *self.prior.fixed)):
            return []
        names += ["error_cov"] if "error_cov" in available else []
        posterior = ConjugatePosterior(
            values.prior, self.errors, self.counts, reading.data_factor, values.fixed_root
        )
        collapses = "error_cov" in names or values.fixed_root is not None
        if hyper and collapses and set(hyper) <= set(available):
            return [CollapsedStep(reading, hyper + names, values, posterior)]
        return [ConjugateStep(reading, names, values, posterior)]


class IndependentScheme(ConstantScheme):
    """A step for the coefficients and one for the covariance; NUTS takes any hyperparameters."""

    @property
    def drawn(self) -> Collection[str]:
        """The variables that its steps draw in a model that nobody has changed."""
        return {*COEFS, "error_cov"}

    def steps(self, reading: Reading, available: Collection[str]) -> list[GibbsStep]:
        """Steps for as many of the ``available`` variables as can have one."""
        if not reading.knows(*self.drawn, *self.prior.fixed):
            return []
        values = Values(reading, self.prior)
        steps: list[GibbsStep] = []
        if set(values.coef_names) <= set(available):
            steps.append(CoefficientStep(reading, values.coef_names, values))
        if "error_cov" in available:
            steps.append(CovarianceStep(reading, values, self.errors))
        return steps
