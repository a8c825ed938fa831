"""Tables with a row for each series, and dates across the top."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.data.frames import listed
from bvarzoo.data.reading import strays, words
from bvarzoo.data.reading.account import in_words
from bvarzoo.data.reading.long_tables import key_names
from bvarzoo.data.reading.numbers import Kind, roughly
from bvarzoo.data.reading.reshaping import stacked
from bvarzoo.data.reading.sheet import Sheet
from bvarzoo.data.reading.spare_columns import mark_calendar
from bvarzoo.data.reading.table import Column, Options, Table, calendar_in, read_labels

_DIGIT = re.compile(r"\d")


def across(sheet: Sheet, top: int, options: Options) -> Table:
    """Return the table whose dates are in the row ``top``. The first cells name the series."""
    dated = np.flatnonzero(sheet.count(Kind.DATE, Kind.NUMBER)[top])
    rows = np.flatnonzero(sheet.rows_with(Kind.NUMBER, Kind.MISSING, columns=dated))
    rows = _without_further_dates(sheet, top, dated, rows[rows > top])
    rows = rows[sheet.rows_with(Kind.NUMBER)[rows] | (sheet.kinds[rows, 0] != Kind.MISSING)]
    if not (len(rows) and dated[0]):
        raise sheet.error(top, "has dates, and no named rows of numbers follow. Add those.")
    _account_for_other_columns(sheet, top, dated, rows)
    _account_for_other_rows(sheet, top, dated, rows)
    by_any = _names(sheet, top, rows, range(dated[0]))
    # Line numbers and weights name the series only if nothing else tells them apart.
    telling = [j for j in range(dated[0]) if not _counts_or_weighs(sheet.cells[rows, j])]
    names = _names(sheet, top, rows, telling or range(dated[0]))
    names = names if len(set(names)) == len(set(by_any)) else by_any
    columns = map(Column, names, sheet.places(rows, dated), zip(by_any))
    dates = read_labels(sheet, sheet.places(top, dated), options)
    table = Table(sheet, list(columns), dates, calendar=calendar_in(sheet.cells[top, : dated[0]]))
    return stacked(replace(table, columns=[mark_calendar(table, c) for c in table.columns]))


def _names(sheet: Sheet, top: int, rows: Array, columns: Iterable[int]) -> list[str]:
    """Name the rows by these columns. One may hold several keys, as "unit,geo" does."""
    keys: list[Sequence[str]] = []
    for column in columns:
        parts = [str(cell).split(",") for cell in sheet.cells[rows, column]]
        is_joined = {len(each) for each in parts} == {str(sheet.cells[top, column]).count(",") + 1}
        keys += zip(*parts, strict=True) if is_joined else [[",".join(each) for each in parts]]
    return key_names(keys)


def _counts_or_weighs(cells: Array) -> bool:
    numbers = roughly(cells)
    return bool((numbers % 1 > 0).any() or (numbers[0] == 1 and (np.diff(numbers) > 0).all()))


def _without_further_dates(sheet: Sheet, top: int, dated: Array, rows: Array) -> Array:
    """Drop rows that repeat the dates, and refuse other dates between the series."""
    cells, below = sheet.cells[:, dated], np.arange(top + 1, rows.max(initial=top))
    repeats = below[(cells[below] == cells[top]).all(axis=1)]
    for row in np.setdiff1d(below[below > rows.min(initial=top)], repeats):
        kinds = sheet.kinds[row, dated]
        filled = roughly(cells[row, kinds != Kind.BLANK])
        are_years = len(filled) > 1 and filled[0] in range(1500, 2300)
        are_years = are_years and (abs(np.diff(filled)) == 1).all()
        if are_years or 2 * (kinds == Kind.DATE).sum() > len(filled):
            raise sheet.error(
                row, "starts a table with other dates. Give each table its own file or sheet."
            )
    return np.setdiff1d(rows, repeats)


def _account_for_other_columns(sheet: Sheet, top: int, dated: Array, rows: Array) -> None:
    """Account for totals, weights and codes, and refuse numbers under a spoilt date."""
    columns = np.setdiff1d(np.flatnonzero(sheet.count(Kind.NUMBER)[rows].any(axis=0)), dated)
    labels = np.array(list(map(str, sheet.cells[top, columns])), object)
    # Whole numbers before the dates number or code the series, unless a year heads them.
    is_code = (columns < dated[0]) & np.array(
        [
            not (re.search(r"\d{4}", label) or (roughly(sheet.cells[rows, j]) % 1 > 0).any())
            for j, label in zip(columns, labels, strict=True)
        ],
        bool,
    )
    wrong = set(strays.spoilt_dates(labels.tolist()))
    for place, label in enumerate(labels):
        is_spoilt = place in wrong and (label != "" or not is_code[place])
        is_misspelt = columns[place] > dated[0] and _DIGIT.search(label)
        if is_spoilt or (is_misspelt and not words.SUMMARY.fullmatch(label)):
            raise sheet.error(top, f"has {label!r} among its dates. Correct or remove that column.")
    sheet.leave_out(sheet.places(rows, columns), f"columns without a date: {listed(labels)}")
    doubtful = [
        label
        for j, label, is_whole in zip(columns, labels, is_code, strict=True)
        if not is_whole or _resembles_values(sheet, j, label, dated, rows)
    ]
    sheet.account.cautions += strays.caution_about(doubtful, "column")


def _resembles_values(sheet: Sheet, column: int, label: str, dated: Array, rows: Array) -> bool:
    """Return whether most of a column's whole numbers could be values of their rows' series."""
    rows = rows[sheet.kinds[rows, column] == Kind.NUMBER]
    numbers = roughly(sheet.cells[rows, column])
    # Two values can be 1 and 2 by chance, so then the heading must be a counter's too.
    fewest = 2 if words.COUNTER.fullmatch(label) else 3
    counts = len(rows) >= fewest and np.array_equal(numbers, range(1, len(rows) + 1))
    if column == 0 or counts or words.CODE_COLUMN.fullmatch(label):
        return False
    values = np.array([roughly(sheet.cells[row, dated]) for row in rows])
    # NaN is a number with separators or a unit, which no code has.
    return bool(np.mean(strays.are_near(numbers, values) | np.isnan(numbers)) >= 0.5)


def _account_for_other_rows(sheet: Sheet, top: int, dated: Array, rows: Array) -> None:
    """Account for the rows that are no series, if they hold numbers or may."""
    every = np.arange(sheet.cells.shape[1])
    others = np.setdiff1d(np.arange(len(sheet.cells)), [top, *rows])
    has_digits = [any(_DIGIT.search(str(cell)) for cell in sheet.cells[i, dated]) for i in others]
    others = others[np.array(has_digits, bool) | sheet.rows_with(Kind.NUMBER)[others]]
    lines = in_words("line", sheet.lines[others].tolist())
    labels = [sheet.label(row) for row in others]
    sheet.leave_out(sheet.places(others, every), f"titles or notes on {lines}: {listed(labels)}")
