"""The step of conjugate SSVS."""

import numpy as np

from bvarzoo._typing import Array, Point
from bvarzoo.kernels import conjugate
from bvarzoo.kernels.conjugate_selection import sweep_regressors
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.conjugate import ConjugateStep
from bvarzoo.steps.conjugate_posterior import ConjugatePosterior
from bvarzoo.steps.diagonal_prior import Indicators
from bvarzoo.steps.values import Values


class ConjugateSelectionStep(ConjugateStep):
    """Draws the indicators with all else integrated out, and then the rest given them."""

    name = "conjugate_selection"

    def __init__(
        self, reading: Reading, names: list[str], values: Values, posterior: ConjugatePosterior
    ) -> None:
        super().__init__(reading, names, values, posterior)
        self.indicators = Indicators(values, names)
        self.tightening = np.array([1 / self.indicators.selection.spike, 1.0])

    def _factors(self, point: Point) -> tuple[Array, Array]:
        return self.posterior.factors(
            self.values.hyper(point), self.tightening[self.values.included(point)[0]]
        )

    def factor_at(self, point: Point) -> Array:
        """The posterior's factor at the point's indicators and hyperparameters."""
        state = self.values.hyper_state(point) + self.values.included(point)[0].tobytes()
        if state != self._state:
            self._state, self._factor = state, self._factors(point)[1][0]
        return self._factor

    def draw(self, point: Point) -> Point:
        """New values of the step's variables."""
        factor, included, k = self.factor_at(point), self.values.included(point), self.shape[1]
        prior = self.values.prior.kronecker(self.values.hyper(point))
        errors = self.values.cov_root(point), np.inf
        if self.draws_cov:
            errors = factor[k:, k:].copy(), self.posterior.counts.posterior_df
        precision = np.outer(self.tightening, prior.weight) ** 2
        order = self.rng.permutation(np.flatnonzero(self.indicators.movable[0]))
        thresholds = self.indicators.thresholds(self.indicators.log_odds(point), self.rng)[0]
        sweep_regressors(factor, prior.mean, *errors, precision, included[0], order, thresholds)
        drawn = self.values.store_included(included)
        return drawn | super().draw(point | drawn)

    def log_density(self, point: Point) -> float:
        """The indicators' collapsed posterior, plus the conditional of what it integrates out."""
        known = self.posterior.cov_root
        collapsed = conjugate.log_marginal_likelihood(
            *self._factors(point), self.posterior.counts, known
        )
        return float(collapsed[0]) + self.indicators.log_density(point) + super().log_density(point)

    @property
    def is_exact(self) -> bool:
        """It runs as a chain."""
        return False

    def evidence(self, draws: int, rng: np.random.Generator) -> None:
        """It does not sum over the indicators."""
        return
