"""A model's law of motion after its last date: all that forecasts and scores see of it."""

from typing import NamedTuple, Self

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.results.terms import ReducedTerms


class Future(NamedTuple):
    """The VAR of each draw on each future date. An axis of length one serves all draws or dates.

    Attributes
    ----------
    lag_coefs : (draw, time, lag, equation, variable)
    intercepts : (draw, time, equation)
    cov_root : (draw, time, equation, shock)
    initial : (draw, lag, variable)
        The rows that the first of those dates is regressed on, oldest first.
    """

    lag_coefs: Array
    intercepts: Array
    cov_root: Array
    initial: Array

    @classmethod
    def of(
        cls, lag_coefs: Array, exog_coefs: Array, cov_root: Array, terms: ReducedTerms, on: Array
    ) -> Self:
        """From a reduced form by draw and date, and its ``(time, term)`` values."""
        values = terms.values(on)[-len(on) :]
        intercepts = np.einsum("dhet,ht->dhe", exog_coefs, values)
        last_rows = terms.sample.data.to_numpy()[None, -terms.sample.lags :]
        return cls(np.ascontiguousarray(lag_coefs), intercepts, cov_root, last_rows)

    def between(self, first: int, stop: int, initial: Array | None = None) -> "Future":
        """Some of the dates; and other ``(lag, variable)`` rows to start from, if given."""
        parts = [a if a.shape[1] == 1 else a[:, first:stop] for a in self[:3]]
        return Future._make([*parts, self.initial if initial is None else initial[None]])

    def split(self, draws: int) -> list["Future"]:
        """The same in batches of this many draws."""
        return [
            Future._make(a if len(a) == 1 else a[first : first + draws] for a in self)
            for first in range(0, len(self.lag_coefs), draws)
        ]
