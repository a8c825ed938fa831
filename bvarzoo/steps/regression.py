"""The data as the coefficients' and the covariance's steps see them."""

import numpy as np

from bvarzoo._typing import Array, Point
from bvarzoo.kernels.linalg import row_factor
from bvarzoo.kernels.sparse import Moments
from bvarzoo.kernels.steady_state import factor_around, term_directions
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.values import Values


class Regression:
    """A VAR whose terms are regressors."""

    def __init__(self, reading: Reading) -> None:
        sample = reading.sample
        self.columns, self.rows = reading.data_factor, len(sample.y)
        const = sample.n_lagged if "c" in sample.trend else -1
        self._moments = Moments.of(self.columns, sample.n_variables, const)

    def factor(self, point: Point) -> Array:
        """A factor of the cross product of ``[X, Y]``."""
        return self.columns

    def moments(self, point: Point) -> Moments:
        """The cross products themselves."""
        return self._moments


class AroundMean(Regression):
    """A VAR without terms, in the data less their steady state."""

    def __init__(self, reading: Reading, values: Values) -> None:
        sample = reading.sample
        terms = sample.term_values.to_numpy()[sample.initial_rows - sample.span :]
        blocks = np.hstack([terms[sample.lag_rows], terms[sample.span :, None]])
        directions, self.loadings = term_directions(blocks)
        x, y = sample.x[:, : sample.n_lagged], reading.fixed["y"]
        self.columns, self.rows = row_factor(np.hstack([directions, x, y])), len(y)
        self.with_terms = row_factor(np.hstack([x, directions, y]))
        self.values, self.size = values, sample.n_variables

    def factor(self, point: Point) -> Array:
        """A factor of the cross product of ``[X, Y]``."""
        mean = self.values.natural("steady_state", point)
        return factor_around(self.columns, self.loadings, mean)

    def moments(self, point: Point) -> Moments:
        """The cross products themselves."""
        return Moments.of(self.factor(point), self.size)
