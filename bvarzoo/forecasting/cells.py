"""Reading conditions on single values, from dicts and from tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._arguments import is_number
from bvarzoo.data import calendar_columns, frames
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.functionals import PathSpace

_ENDS = ("_low", "_high")


def bounds(label: str, given: Any) -> tuple[float, float]:
    """The ends of a number or a pair."""
    if is_number(given) and np.isfinite(given):
        return float(given), float(given)
    if isinstance(given, tuple | list | np.ndarray) and np.shape(np.array(given, object)) == (2,):
        low = -np.inf if given[0] is None else given[0]
        high = np.inf if given[1] is None else given[1]
        if is_number(low) and is_number(high) and low < np.inf and high > -np.inf:
            if low > high:
                raise SpecificationError(
                    f"The condition on {label} contradicts itself: {low:g} is above {high:g}. Give "
                    "the low end first."
                )
            return float(low), float(high)
    raise SpecificationError(
        f"The condition on {label} is {given!r}. Give a finite number, or a pair (low, high) in "
        "which None leaves an end open."
    )


def cells_of(values: Any, space: PathSpace) -> Iterator[tuple[str, Any, Any]]:
    """Each variable and date, with what is said of it."""
    if isinstance(values, pd.Series) and values.name is not None:
        values = {values.name: values}
    if frames.is_from_other_library(values):
        values = frames.as_frame(values, "conditions", space.sample.variables, space.calendar)
    if isinstance(values, pd.DataFrame):
        values = _columns(values, space)
    if not isinstance(values, Mapping):
        raise SpecificationError(
            'conditions must be a dict such as {"rate": {"2020Q1": 1.5}}, a DataFrame, one from '
            f"bz.conditions, or a list of those; not {values!r}."
        )
    for variable, by_date in values.items():
        if isinstance(by_date, pd.Series):
            by_date = _dated(by_date.dropna(), space, f"The condition on {variable!r}").to_dict()
        if not isinstance(by_date, Mapping):
            raise SpecificationError(
                f"The conditions on {variable!r} need their dates, as in "
                f'{{"{space.calendar[0]}": 1.5}}.'
            )
        space.transform(str(variable))
        yield from ((str(variable), date, given) for date, given in by_date.items())


def _dated(table: Any, space: PathSpace, argument: str) -> Any:
    if len(table) and isinstance(table.index, pd.MultiIndex):
        table = calendar_columns.dated_by_levels(table)
    return frames.dated_like(table, space.calendar, argument) if len(table) else table


def _columns(frame: pd.DataFrame, space: PathSpace) -> dict[str, dict[Any, Any]]:
    """A table as a dict, with its columns of ends made into pairs."""
    frame = frames.with_dates_as_index(
        frame.rename(columns=str), space.sample.variables, space.calendar
    )
    values: dict[str, dict[Any, Any]] = {}
    for column, cells in _dated(frame, space, "conditions").items():
        is_end = column.endswith(_ENDS) and column not in space.sample.variables
        name, end = column.rsplit("_", 1) if is_end else (column, "")
        own = values.setdefault(name, {})
        for date, cell in cells.dropna().items():
            pair = own.get(date, [None, None])
            if date in own and not (end and isinstance(pair, list) and pair[end == "high"] is None):
                raise SpecificationError(
                    f"conditions has {name!r} twice in {date}. Empty one cell."
                )
            pair[end == "high"] = cell
            own[date] = pair if end else cell
    return values
