"""Columns of a DataFrame that date or count its rows, such as ``year`` and ``quarter``.

A name alone never decides, since ``m`` may be money and ``q`` output. The values must fit too.
"""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo.data import dates, spellings
from bvarzoo.errors import DataError


class Part(NamedTuple):
    """A part of a date: the pattern of its column's name, and the range of its values."""

    names: str
    lowest: int
    highest: int


_PARTS = {
    "year": Part(r"(fiscal|calendar)?(years?|yr)|fy|yyyy|jahr|ann[ée]e|anno|a[ñn]o|y", 1000, 2999),
    "quarter": Part(r"(fiscal|calendar)?(quarters?|qtr)|qrt|quartal|trimestre|q", 1, 4),
    "month": Part(r"months?|mon|mo|mth|mm|monat|mois|mese?|m", 1, 12),
    "week": Part(r"(iso)?weeks?|wk|woche|kw|semaine|semana|w", 1, 53),
    "day": Part(r"days?|dd|tag|jour|giorno|d[ií]a|d", 1, 31),
}
#: The parts that make a date, the finest first, and how that date is written.
_LAYOUTS = {
    ("year", "month", "day"): "{}-{:02}-{:02}",
    ("year", "week"): "{}-W{:02}",
    ("year", "month"): "{}M{:02}",
    ("year", "quarter"): "{}Q{}",
    ("year",): "{}",
}
#: The names of a column with whole dates as numbers, such as 199001 or 1990.25.
_CODES = (
    r"dates?|datum|time|period|y(ea)?r?(month|mon|m|quarter|qtr|q)?|month|quarter|y+(q|mm|mmdd)"
)
_DAY_NUMBERS = r"weekday|day(of)?(week|year)|dow|doy"
_COUNTERS = r"unnamed\d+|index|level\d|row(nr|id|number|names)?|obs|id|t|time|period|"


def dated_by_columns(frame: pd.DataFrame, keep: Collection[str] = ()) -> pd.DataFrame:
    """Return an undated frame with its calendar columns as text dates in the index, if it has any.

    The columns in ``keep`` are the user's series, whatever they look like.
    """
    names = [name for name in frame if name not in keep]
    layout, used = _layout(frame, names)
    if used:
        numbers = [_numbers(frame[name], part) for name, part in zip(used, layout, strict=True)]
        labels = [_LAYOUTS[layout].format(*row) for row in np.transpose(numbers).tolist()]
    else:
        used = [name for name in names if _is_code(name, frame[name])][:1]
        labels = _as_text(frame[used[0]]) if used else []
    if not 0 < len(used) < frame.shape[1]:
        return frame
    try:
        dates.as_spelled(labels)
    except DataError as error:
        raise DataError(
            f"The columns {', '.join(map(repr, used))} do not make dates, so correct them or put "
            f"dates in the index. {str(error).partition('. ')[0]}."
        ) from None
    return frame.drop(columns=used).set_axis(labels)


def dated_by_levels(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a frame whose MultiIndex holds the parts of dates with text dates in its place."""
    levels = frame.index.to_frame(index=False).rename(columns=str)
    if not any(frame.index.names) and frame.index.nlevels == 2:
        count = frame.index.get_level_values(1).nunique()
        levels.columns = ["year", {4: "quarter", 12: "month"}.get(count, "")]
    dated = dated_by_columns(levels.assign(_=0))
    if dated.shape[1] > 1:
        raise DataError(
            f"The index has the levels {list(frame.index.names)}, which do not make one date for "
            "each row. Name them year and quarter, month or week; or move any level that names "
            "series or countries into the columns, with unstack."
        )
    return frame.set_axis(dated.index)


def is_year_name(name: Any) -> bool:
    """Return whether a column or index of this name may hold years."""
    return _is_named(name, _PARTS["year"].names)


def not_series(frame: pd.DataFrame) -> list[str]:
    """Return the columns that only date or count the rows of a frame in calendar order."""
    return [
        name
        for name in frame
        if (_is_named(name, _COUNTERS) and _counts_rows(frame[name].to_numpy()))
        or (_is_named(name, _DAY_NUMBERS) and frame[name].isin(range(367)).all())
        or _is_code(name, frame[name])
        or any(_follows_calendar(name, frame[name], part) for part in parts_called(name))
    ]


def _is_named(name: Any, pattern: str) -> bool:
    return re.fullmatch(pattern, re.sub(r"[\W_]", "", str(name)), re.IGNORECASE) is not None


def parts_called(name: str) -> list[str]:
    """Return the parts of a date, such as "year", that a column of this name may hold."""
    return [part for part, own in _PARTS.items() if _is_named(name, own.names)]


def _is_letter(name: str) -> bool:
    return len(name.strip()) == 1


def _numbers(column: pd.Series, part: str) -> Array:
    """Return the column as whole numbers in the part's range; or an empty array if it is not."""
    if column.dtype.kind not in "iuf":
        text = column.astype(str).str.strip()
        if part == "month":
            text = text.map({each: spellings.month_number(each) or each for each in text.unique()})
        bare = text.astype(str).str.upper().str.removeprefix(part[0].upper())
        column = pd.to_numeric(bare, errors="coerce")
    values, own = column.to_numpy(dtype=float, na_value=np.nan), _PARTS[part]
    fits = (values >= own.lowest) & (values <= own.highest) & (values == values.round())
    return values.astype(int) if fits.all() else np.empty(0, int)


def _layout(frame: pd.DataFrame, names: list[str]) -> tuple[tuple[str, ...], list[str]]:
    """Return the parts that date the rows and their columns; or no columns."""
    found = {
        part: name
        for name in sorted(names, key=_is_letter, reverse=True)
        for part in parts_called(name)
        if len(values := _numbers(frame[name], part))
        and (part != "year" or _are_years(name, values))
    }
    options = [(own, [found[part] for part in own]) for own in _LAYOUTS if set(own) <= set(found)]
    # A name such as q counts only where the longer names leave rows with one date.
    if len(frame) > 2:
        options.sort(key=lambda option: sum(map(_is_letter, option[1])))
    for layout, used in options:
        if not frame.duplicated(used).any():
            return layout, used
    # A date that appears twice is a slip, which is named later, unless many of them do.
    for layout, used in options:
        if not any(map(_is_letter, used)) and frame.duplicated(used).mean() < 0.25:
            return layout, used
    return (), []


def _are_years(name: str, values: Array) -> bool:
    """Return whether whole numbers skip no year; or, in order and under a long name, only few."""
    skips, steps = np.diff(np.unique(values)) > 1, np.diff(values)
    is_ordered = (steps >= 0).all() or (steps <= 0).all()
    return not skips.any() or bool(is_ordered and not _is_letter(name) and skips.mean() <= 0.5)


def _as_text(column: pd.Series) -> list[str]:
    return [f"{value:.12g}" for value in column.to_numpy(dtype=float, na_value=np.nan)]


def _is_code(name: str, column: pd.Series) -> bool:
    """Return whether the column holds evenly spaced dates as numbers."""
    if not (_is_named(name, _CODES) and column.dtype.kind in "iuf" and len(column) > 2):
        return False
    if not (column.is_monotonic_increasing or column.is_monotonic_decreasing) or _is_letter(name):
        return False
    try:
        periods = dates.to_periods(_as_text(column)).sort_values()
    except DataError:
        return False
    return periods.is_unique and dates.first_skipped(periods) is None


def _counts_rows(values: Array) -> bool:
    """Return whether whole numbers go up or down by one, but for some rows that were dropped."""
    steps = np.diff(values) * np.sign(values[-1] - values[0])
    is_whole = (values == values.round()).all()
    return bool(len(steps) > 1 and is_whole and (steps > 0).all() and np.mean(steps == 1) > 0.75)


def _follows_calendar(name: str, column: pd.Series, part: str) -> bool:
    """Return whether the values only rise, or start again after the end of a year or month."""
    if not len(values := _numbers(column, part)):
        return False
    steps, highest = np.diff(values), _PARTS[part].highest
    if part == "year":
        return bool(np.isin(steps, [0, 1]).all() and (steps.any() or not _is_letter(name)))
    if part == "day" and not _is_letter(name) and np.ptp(values) <= 5:
        # Such as the last day of each month.
        return True
    falls = np.flatnonzero(steps < 0)
    start_again = (values[falls] > 0.6 * highest) & (values[falls + 1] < 0.4 * highest)
    return bool(start_again.all() and len(falls) >= 2 * _is_letter(name))
