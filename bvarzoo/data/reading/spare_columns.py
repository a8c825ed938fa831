"""Columns of numbers that are no series: parts of the date, row numbers and codes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo.data import calendar_columns, spellings
from bvarzoo.data.numeric_dates import Serials
from bvarzoo.data.reading import words
from bvarzoo.data.reading.date_columns import overlap
from bvarzoo.data.reading.numbers import Kind, roughly
from bvarzoo.data.reading.table import COUNTED, Column, Table
from bvarzoo.errors import DataError


def mark_calendar(table: Table, column: Column) -> Column:
    """Return the column, marked as spare if it only repeats the dates or counts the rows."""
    dates = table.dates
    start = roughly(table.sheet.at(column.places[:3]))
    is_whole = (start == np.round(start)).all()
    is_dated = dates.freqs[0] != COUNTED
    if (is_dated and _repeats_dates(table, column, start)) or (
        is_whole and _is_named(table, column)
    ):
        return replace(column, why_spare="dates or row numbers")
    return column


def _repeats_dates(table: Table, column: Column, start: Array) -> bool:
    """Return whether each number spells its row's date or year, whatever the column is called."""
    dates = table.dates
    rows = table.sheet.at(column.places, table.sheet.kinds) != Kind.BLANK
    if rows.sum() < 3 or not (start >= 1000).all() or np.ptp(start) > 30_000:
        return False
    try:
        cells = table.sheet.at(column.places[rows])
        own = spellings.read_dates(
            list(cells), serials=Serials(table.sheet.day_zero, may_be_daily=True)
        )
    except DataError:
        return False
    # In one year's rows a series could stand at that year's number.
    return bool(overlap(own, dates.take(rows)).all() and len(set(own.ordinals)) > 1)


def _is_named(table: Table, column: Column) -> bool:
    """Return whether both name and values are those of a part of a date, or of row numbers."""
    dates = table.dates
    values = roughly(table.cells(column))
    if words.COUNTER.fullmatch(column.name):
        return bool(len(values) > 2 and (values % 1 == 0).all() and (np.diff(values) > 0).all())
    if np.isnan(values).any() or (column.name.lower() == "index" and values.min() > 1):
        return False
    firsts = np.unique(dates.ordinals, return_index=True)[1]
    return bool(calendar_columns.not_series(pd.DataFrame({column.name: values[firsts]})))


def mark_codes(table: Table, column: Column, series: Sequence[str], has_values: bool) -> Column:
    """Return the column, marked as spare if it has one number for each of the rows' ``series``.

    A policy rate may never move. So its name must be a code's; or in capitals, as SDMX has them,
    where another column ``has_values``.
    """
    is_named = words.CODE_COLUMN.fullmatch(column.name) or (has_values and column.name.isupper())
    if column.why_spare or not is_named:
        return column
    pairs = set(zip(series, table.cells(column), strict=True))
    is_fixed = len(pairs) == len(set(series)) < len(series) and not words.VALUE.fullmatch(
        column.name
    )
    return replace(column, why_spare="codes") if is_fixed else column
