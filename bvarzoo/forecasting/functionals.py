"""Values in any units and at any date, as affine functions of a path in the model's units."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd

from bvarzoo._arguments import known_names
from bvarzoo._typing import Array
from bvarzoo.data import dates
from bvarzoo.data.sample import Sample
from bvarzoo.data.transforms import TRANSFORMS, Transform
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.units import check_units, growth_span


@dataclass(frozen=True, eq=False)
class Affine:
    """``(weights * path).sum() + offset``, with an offset for each draw if the past is drawn."""

    weights: Array
    offset: Array

    def __add__(self, other: Self) -> "Affine":
        return Affine(self.weights + other.weights, self.offset + other.offset)

    def __rmul__(self, factor: float) -> "Affine":
        return Affine(factor * self.weights, factor * self.offset)


class PathSpace:
    """The paths over a ``calendar``, whose first ``horizon`` dates users may put conditions on.

    A *step* counts dates from the calendar's first. ``unseen`` has the draws of incomplete series.
    The ``timeline`` holds every date from the sample's first to the calendar's last.
    """

    def __init__(
        self, sample: Sample, calendar: pd.Index, horizon: int, unseen: Mapping[str, Array]
    ) -> None:
        self.sample, self.calendar, self.horizon, self.unseen = sample, calendar, horizon, unseen
        self._levels = cache(self._levels_of)
        between = dates.following(sample.data.index, sample.direct - 1)
        self.timeline = sample.data.index.append([between, calendar])
        self._first = len(self.timeline) - len(calendar)

    def offset(self, date: Any, argument: str, or_next: bool = False) -> int:
        """Return the step of any date, as ``dates.offset`` counts it."""
        return dates.offset(self.timeline, date, argument, or_next) - self._first

    def transform(self, variable: str) -> Transform:
        """That of a variable which a condition names."""
        known_names("A condition", variable, self.sample.variables)
        return TRANSFORMS[self.sample.transform[variable]]

    def step(self, variable: str, date: Any, past: bool = False) -> int:
        """That of a user's date, which may lie in the sample if it is the ``past`` of a sum."""
        self.transform(variable)
        step = self.offset(date, f"For {variable!r}, the date")
        first = -len(self.sample.data) if past and self.sample.direct == 1 else 0
        if not first <= step < self.horizon:
            remedy = "Raise horizon" if step > 0 else "Give a later date"
            raise SpecificationError(
                f"The condition on {variable!r} in {self.date(step)} is outside the forecast, "
                f"which runs from {self.calendar[0]} to {self.date(self.horizon - 1)}. {remedy}."
            )
        return step

    def date(self, step: int) -> Any:
        """Undo ``step``."""
        return dates.date_at(self.timeline, self._first + step)

    def is_logged(self, variable: str, units: str) -> bool:
        """Whether only the log of the value in these units is affine."""
        return units == "original" and "log" in self.transform(variable).links

    def value(self, variable: str, step: int, units: str = "model") -> Affine:
        """The value, or its log."""
        transform, sample = self.transform(variable), self.sample
        if units != "model" and transform.links:
            check_units(sample, units)
            if units == "original" or not transform.is_proportional:
                return self.level(variable, step)
            span, factor = growth_span(self.calendar, units)
            return factor * (self.level(variable, step) + -1.0 * self.level(variable, step - span))
        if step >= 0:
            return self._own(variable, 1.0 * (np.arange(len(self.calendar)) == step), np.zeros(1))
        past = sample.data[variable].to_numpy()[None]
        if variable in self.unseen:
            past = transform.apply(self.unseen[variable], self.calendar)
        return self._own(variable, 0.0, past[:, step])

    def level(self, variable: str, step: int) -> Affine:
        """The original series, or its log if the transform takes that."""
        past, offsets, effects = self._levels(variable)
        if step < -past.shape[1]:
            raise SpecificationError(
                f"{variable!r} has no value in {self.date(step)}. Give more rows."
            )
        if step < 0:
            return self._own(variable, 0.0, past[:, step])
        weights = np.zeros(len(self.calendar))
        weights[: step + 1] = effects[step::-1]
        return self._own(variable, weights, offsets[:, step])

    def _own(self, variable: str, weights: Array | float, offset: Array) -> Affine:
        table = np.zeros((len(self.calendar), self.sample.n_variables))
        table[:, self.sample.variables.index(variable)] = weights
        return Affine(table, offset)

    def _levels_of(self, variable: str) -> tuple[Array, Array, Array]:
        """In the past; after a path of zeros; and after a first step of one, from nothing."""
        transform, sample = self.transform(variable), self.sample
        if "growth" in transform.links:
            raise SpecificationError(
                f"Under FRED's code 7, conditions on {variable!r} must be in the model's units. "
                'Use code 6, or units="model".'
            )
        if transform.links:
            check_units(sample, "original")
        table = sample.data if sample.source is None else sample.source
        past = self.unseen.get(variable, table[variable].to_numpy()[None])
        past = np.log(past) if transform.is_proportional else past
        linear = replace(transform, links=tuple(link for link in transform.links if link != "log"))
        first = 1.0 * (np.arange(len(self.calendar)) == 0)
        offsets = linear.invert(0 * first[None], past, self.calendar)
        return past, offsets, linear.invert(first, np.zeros(3), self.calendar)
