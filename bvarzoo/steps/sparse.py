"""Steps for coefficients whose prior, or whose regression, changes with every draw."""

import numpy as np

from bvarzoo._typing import Array, Point
from bvarzoo.kernels import sparse
from bvarzoo.steps.base import FullConditional, GibbsStep
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.diagonal_prior import DiagonalPrior, Indicators
from bvarzoo.steps.regression import Regression
from bvarzoo.steps.values import Values

#: The most coefficients to draw, or to integrate out, at once. Larger blocks mix better, and cost
#: the cube of their size.
_DRAWN_AT_ONCE, _SWEPT_AT_ONCE = 330, 64
#: Regressors this correlated have their indicators tried in pairs, up to so many times a sweep.
_ALIKE, _PAIRS_A_CELL = 0.4, 10


class BlockStep(GibbsStep):
    """Draws the coefficients: all at once, or in random groups of equations in a large system."""

    name = "coefficient_blocks"

    def __init__(
        self, reading: Reading, names: list[str], values: Values, regression: Regression
    ) -> None:
        super().__init__(reading, names, values)
        self.regression, self.prior = regression, DiagonalPrior(values)
        self.cells = np.arange(values.prior.mean.size).reshape(values.prior.mean.shape)
        self.whole = self.cells.ravel(), np.array([0, self.cells.size])

    def _blocks(self, cells: Array, most: int) -> tuple[Array, Array]:
        """The rows of ``cells`` in random blocks; as likely as their reverse, for reversibility."""
        size, width = cells.size, cells.shape[1]
        bounds = np.append(np.arange(0, size, max(most // width, 1) * width), size)
        entries = cells[self.rng.permutation(len(cells))][:, self.rng.permutation(width)].ravel()
        return entries, bounds if self.rng.random() < 0.5 else size - bounds[::-1]

    def _update(
        self,
        point: Point,
        blocks: tuple[Array, Array],
        group: int,
        thresholds: Array,
        pairs: sparse.Pairs = sparse.NO_PAIRS,
    ) -> tuple[Array, Array]:
        coefs, included = self.values.coefs(point), self.values.included(point)
        system = self.regression.system(point)
        normals = self.rng.standard_normal(coefs.shape)
        sparse.update_blocks(
            *system,
            *self.prior.both(point),
            coefs,
            included,
            *blocks,
            group,
            thresholds,
            pairs,
            normals,
        )
        return coefs, included

    def draw(self, point: Point) -> Point:
        """New values of the step's variables."""
        is_small = self.cells.size <= _DRAWN_AT_ONCE
        blocks = self.whole if is_small else self._blocks(self.cells, _DRAWN_AT_ONCE)
        coefs, _ = self._update(point, blocks, 0, np.empty((0, 0)))
        return self.prior.redraw_excluded(point, self.rng, coefs)

    def log_density(self, point: Point) -> float:
        """The log density that ``draw`` targets, up to a constant."""
        system = self.regression.system(point)
        return sparse.log_likelihood_kernel(
            *system, self.values.coefs(point)
        ) + self.prior.log_density(point)

    def full_conditional(self) -> FullConditional:
        """That of all coefficients at once, however many they are."""

        def draw(point: Point) -> Point:
            coefs, _ = self._update(point, self.whole, 0, np.empty((0, 0)))
            return self.prior.redraw_excluded(point, self.rng, coefs)

        def log_density(point: Point) -> float:
            system = self.regression.system(point)
            included, (means, precisions) = self.values.included(point), self.prior.both(point)
            # Behind an exact zero is a slab, of which the data say nothing.
            hidden = (included == 0) & np.isinf(precisions[0]) & np.isfinite(precisions[1])
            mean, precision = (np.choose(included | hidden, a) for a in (means, precisions))
            return sparse.posterior_log_density(
                *system, mean, precision, self.values.slab(point), hidden
            )

        return FullConditional(self.values.coef_names, draw, log_density)


class SelectionStep(BlockStep):
    """Draws the indicators with a block of coefficients integrated out, and then that block."""

    name = "selection"

    def __init__(
        self, reading: Reading, names: list[str], values: Values, regression: Regression
    ) -> None:
        super().__init__(reading, names, values, regression)
        self.indicators = Indicators(values, names)
        x = reading.sample.x[:, : values.prior.mean.shape[1]]
        x = x - x.mean(axis=0)
        cross = x.T @ x
        alike = np.triu(cross**2 > _ALIKE**2 * np.outer(np.diag(cross), np.diag(cross)), 1)
        movable = self.indicators.movable & (not self.indicators.selection.by_column)
        equation, *ends = np.nonzero(alike & movable[:, None] & movable[..., None])
        self.pairs = np.column_stack([self.cells[equation, end] for end in ends])

    def _some_pairs(self, log_odds: Array) -> sparse.Pairs:
        """In random order, and before the sweep as often as after it, for reversibility."""
        if not len(self.pairs):
            return sparse.NO_PAIRS
        count = min(len(self.pairs), _PAIRS_A_CELL * self.cells.size)
        cells = self.pairs[self.rng.integers(len(self.pairs), size=count)]
        slack, first = self.rng.exponential(size=count), self.rng.random() < 0.5
        return sparse.Pairs(cells, slack, log_odds.ravel(), first)

    def draw(self, point: Point) -> Point:
        """New values of the step's variables."""
        log_odds = self.indicators.log_odds(point)
        thresholds = np.full(self.cells.shape, self.indicators.thresholds(log_odds, self.rng))
        by_column = self.indicators.selection.by_column
        blocks = self._blocks(self.cells.T if by_column else self.cells, _SWEPT_AT_ONCE)
        group = len(self.cells) if by_column else 1
        coefs, included = self._update(point, blocks, group, thresholds, self._some_pairs(log_odds))
        drawn = self.values.store_included(included)
        return drawn | self.prior.redraw_excluded(point | drawn, self.rng, coefs)

    def log_density(self, point: Point) -> float:
        """The log density that ``draw`` targets, up to a constant."""
        return super().log_density(point) + self.indicators.log_density(point)
