"""Turning a table's cells into frames of floats, in calendar order."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bvarzoo._text import counted
from bvarzoo._typing import Array
from bvarzoo.data import dates
from bvarzoo.data.reading.numbers import Kind, read_numbers
from bvarzoo.data.reading.table import COUNTED, Column, Options, Table
from bvarzoo.data.spellings import Dates
from bvarzoo.errors import DataError

FREQUENCIES = ("Y", "Q", "M", "W", "D")


def frames_of(table: Table, chosen: Mapping[str, Column], options: Options) -> list[pd.DataFrame]:
    """Return some of a table's series under these names, with a frame for each frequency.

    In a table of months, quarters and years, each series has the highest that it has numbers for.
    """
    letters = np.array([freq[:1] for freq in table.dates.freqs])
    are_all_kept = _rows_to_keep(table.dates, options).all()
    if options.frequency or are_all_kept or "W" in letters:
        return [_frame(table, chosen, options)]
    groups: dict[str, dict[str, Column]] = defaultdict(dict)
    for name, column in chosen.items():
        filled = letters[table.sheet.at(column.places, table.sheet.kinds) == Kind.NUMBER]
        groups[max(set(filled) or set(letters), key=FREQUENCIES.index)][name] = column
    highest = max(set(letters), key=FREQUENCIES.index)
    return [
        _frame(table, own, replace(options, frequency=None if letter == highest else str(letter)))
        for letter, own in groups.items()
    ]


def _frame(table: Table, chosen: Mapping[str, Column], options: Options) -> pd.DataFrame:
    """Return series of one frequency, and account for the rows of others."""
    sheet = table.sheet
    rows, index = _index(table, options)
    _leave_out_rows(table, chosen.values(), ~rows)
    own = {name: replace(column, places=column.places[rows]) for name, column in chosen.items()}
    # Semicolons come from where 1.250 is over a thousand.
    usual = None if sheet.delimiter == ";" else "."
    cells = {name: table.cells(column) for name, column in own.items()}
    others = map(table.cells, table.columns)
    numbers = read_numbers(cells, index, options.decimal, options.na_values, usual, others)
    frame = pd.DataFrame(numbers, index)
    places = np.column_stack([column.places for column in own.values()])
    is_listed = frame.isna().to_numpy() & (sheet.at(places, sheet.kinds) == Kind.NUMBER)
    sheet.leave_out(
        places[is_listed], f"{counted(int(is_listed.sum()), 'number')} listed in na_values"
    )
    sheet.use(places[~is_listed])
    if table.row_names is not None:
        return frame
    try:
        return dates.in_calendar_order(_without_holidays(frame, table))
    except DataError as error:
        raise DataError(f"{sheet.name}: {error}") from None


def frequency_of(table: Table, options: Options) -> str | None:
    """Return the letter of a table's frequency; None if it has no dates."""
    if table.dates.freqs[0] == COUNTED:
        return None
    return str(_periods(table, _rows_to_keep(table.dates, options), options).freqstr[0])


def _index(table: Table, options: Options) -> tuple[Array, pd.Index]:
    """Return the rows of the chosen frequency, and their dates."""
    every = table.dates
    if every.freqs[0] == COUNTED:
        index = pd.Index(every.ordinals) if table.row_names is None else table.row_names
        return np.ones(len(index), bool), index
    rows = _rows_to_keep(every, options)
    index = _periods(table, rows, options)
    if every.is_fiscal and index.freqstr.endswith("DEC") and "-" not in (options.frequency or ""):
        table.sheet.account.remarks.append("fiscal years, each named for the year in which it ends")
    return rows, index


def _leave_out_rows(table: Table, columns: Iterable[Column], rows: Array) -> None:
    """Account for what these series have in the rows of other frequencies."""
    sheet, every = table.sheet, table.dates
    places = np.column_stack([column.places for column in columns])
    rows = rows & (sheet.at(places, sheet.kinds) == Kind.NUMBER).any(axis=1)
    for freq in sorted(set(every.freqs[rows])):
        left = every.take(is_left := rows & (every.freqs == freq)).periods()
        sheet.leave_out(
            places[is_left],
            f"{counted(len(left), 'row')} from {left.min()} to {left.max()}, which "
            f"frequency={freq[0]!r} reads",
        )


def _rows_to_keep(every: Dates, options: Options) -> Array:
    """Return True for the rows of the chosen or highest frequency, if the rest can be totals."""
    letters = np.array([freq[:1] for freq in every.freqs])
    present, wanted = set(letters.tolist()), options.frequency and options.frequency[0]
    if len(present) == 1 or "D" in present:
        return np.ones(len(letters), bool)
    rows = letters == (wanted if wanted in present else max(present, key=FREQUENCIES.index))
    starts, ends = every.days("start"), every.days("end")
    for letter in present - set(letters[rows]) if wanted not in present else ():
        own = letters == letter
        # A lone date of another frequency is more likely a slip than a total, and so is a repeat.
        is_covered = starts[own].min() >= starts[rows].min() and ends[own].max() <= ends[rows].max()
        if len(set(starts[own])) < own.sum() or (min(own.sum(), rows.sum()) < 2 and not is_covered):
            return np.ones(len(letters), bool)
    return np.asarray(rows)


def _periods(table: Table, rows: Array, options: Options) -> pd.PeriodIndex:
    frequency = options.frequency
    if table.calendar and frequency in (None, table.calendar[0]):
        frequency = table.calendar
    try:
        index = dates.from_spelled(table.dates.take(rows).periods(), frequency)
    except DataError as error:
        raise DataError(f"{table.sheet.name}: {error}") from None
    if frequency and frequency not in (index.freqstr, index.freqstr[0]):
        raise DataError(
            f"{table.sheet.name} has dates like {table.dates.at(0)}, not frequency={frequency!r}."
        )
    return index


def _without_holidays(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Drop the trading days on which the table has no number at all, if they leave no hole."""
    if not dates.has_days_off(frame.index.unique().sort_values()):
        return frame
    is_open = frame.notna().any(axis=1).to_numpy()
    for column in (column for column in table.columns if not column.why_spare):
        is_open = is_open | (table.sheet.at(column.places, table.sheet.kinds) == Kind.NUMBER)
    days, closed = frame.index[is_open].unique().sort_values(), frame.index[~is_open]
    if closed.empty or len(days) < 2 or dates.first_skipped(days):
        return frame
    table.sheet.account.left_out.append(
        f"{counted(len(closed), 'day')} without any number, such as {closed[0]}, as holidays"
    )
    return frame[is_open]
