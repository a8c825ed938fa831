"""Steps for coefficients whose prior, or whose regression, changes with every draw."""

import numpy as np

from bvarzoo._typing import Array, Point
from bvarzoo.kernels import sparse
from bvarzoo.kernels.covariance import precision_of
from bvarzoo.steps.base import GibbsStep
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.diagonal_prior import DiagonalPrior, Indicators
from bvarzoo.steps.regression import Regression
from bvarzoo.steps.values import Values

#: The most coefficients to draw, or to integrate out, at once. Larger blocks mix better, and cost
#: the cube of their size.
_DRAWN_AT_ONCE, _SWEPT_AT_ONCE = 330, 90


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
        self, point: Point, blocks: tuple[Array, Array], group: int, thresholds: Array
    ) -> tuple[Array, Array]:
        coefs, included = self.values.coefs(point), self.values.included(point)
        system = self.regression.moments(point), precision_of(self.values.cov_root(point))
        normals = self.rng.standard_normal(coefs.shape)
        sparse.update_blocks(
            *system, *self.prior.both(point), coefs, included, *blocks, group, thresholds, normals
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
        system = self.regression.moments(point), precision_of(self.values.cov_root(point))
        return sparse.log_likelihood_kernel(
            *system, self.values.coefs(point)
        ) + self.prior.log_density(point)


class SelectionStep(BlockStep):
    """Draws the indicators with a block of coefficients integrated out, and then that block."""

    name = "selection"

    def __init__(
        self, reading: Reading, names: list[str], values: Values, regression: Regression
    ) -> None:
        super().__init__(reading, names, values, regression)
        self.indicators = Indicators(values, names)

    def draw(self, point: Point) -> Point:
        """New values of the step's variables."""
        thresholds = np.full(self.cells.shape, self.indicators.thresholds(point, self.rng))
        by_column = self.indicators.selection.by_column
        blocks = self._blocks(self.cells.T if by_column else self.cells, _SWEPT_AT_ONCE)
        coefs, included = self._update(
            point, blocks, len(self.cells) if by_column else 1, thresholds
        )
        drawn = self.values.store_included(included)
        return drawn | self.prior.redraw_excluded(point | drawn, self.rng, coefs)

    def log_density(self, point: Point) -> float:
        """The log density that ``draw`` targets, up to a constant."""
        return super().log_density(point) + self.indicators.log_density(point)
