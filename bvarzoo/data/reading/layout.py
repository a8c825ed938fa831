"""Tables with a row for each date: where their values are, among titles, units and notes."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo.data import spellings
from bvarzoo.data.frames import listed
from bvarzoo.data.reading import strays, words
from bvarzoo.data.reading.account import in_words
from bvarzoo.data.reading.date_columns import counts_rows
from bvarzoo.data.reading.headers import Header, find_header
from bvarzoo.data.reading.numbers import Kind, roughly
from bvarzoo.data.reading.sheet import Sheet
from bvarzoo.data.reading.table import (
    Column,
    Options,
    Table,
    calendar_in,
    counted_rows,
    read_labels,
)
from bvarzoo.data.spellings import Dates
from bvarzoo.errors import DataError

_VALUES = (Kind.NUMBER, Kind.MISSING)
_TWO_DIGITS = re.compile(r"\d.*\d")


def down(sheet: Sheet, dated: int | None, options: Options) -> Table:
    """Return the table whose dates run down the column ``dated``, or that has none."""
    is_below = sheet.lines > (options.header or 0)
    if dated is None:
        body = _undated_body(sheet, is_below)
    else:
        body = _dated_body(sheet, dated, is_below & _may_be_dated(sheet, dated, options))
    header = find_header(sheet, dated, body, options.header)
    holds = (sheet.kinds[body] != Kind.BLANK).any(axis=0) | (header.names != "")
    kept = [j for j in np.flatnonzero(holds).tolist() if j != dated]
    if dated is not None:
        _refuse_other_names(sheet, dated, body, header, kept)
    _account_for_other_rows(sheet, dated, body, header, kept)
    codes = _codes(sheet, dated, body)
    columns = [
        Column(header.names[j], sheet.places(body, j), header.aliases(j), codes.get(j), why)
        for j, why in zip(kept, _side_tables(sheet, body, kept), strict=True)
    ]
    above = [] if dated is None else [str(c) for c in sheet.cells[: body[0], dated] if c != ""]
    titles = [text for text in above if not words.DATES.fullmatch(text)]
    rows = _rows(sheet, dated, body, header, options)
    table = Table(sheet, columns, rows, {"": titles[0]} if titles else {}, calendar_in(above))
    is_first = len(kept) > 1 and (dated is None or kept[0] < dated)
    is_counter = is_first and counts_rows(sheet, kept[0])
    return table.without(columns[:1], "row numbers") if is_counter else table


def _side_tables(sheet: Sheet, body: Array, kept: list[int]) -> Iterator[str]:
    """Yield why each column is spare, if it is: beyond an empty column, a few rows have labels."""
    kinds, labels = sheet.kinds[body], None
    for j in kept:
        is_filled = kinds[:, j] != Kind.BLANK
        if j and not kinds[:, j - 1].any():
            are_few = 0 < is_filled.sum() < len(body) and (kinds[is_filled, j] == Kind.TEXT).all()
            labels = is_filled if are_few else None
        is_beside = labels is not None and not (is_filled & ~labels).any()
        yield "a side table" if is_beside else ""


def _rows(sheet: Sheet, dated: int | None, body: Array, header: Header, options: Options) -> Dates:
    if dated is None:
        # Such as <1980 Q1>, right above the names.
        title = sheet.cells[header.row - 1] if header.row else []
        first = re.fullmatch(r"<(.+)>", " ".join(str(cell) for cell in title if cell != ""))
        if period := first and spellings.parse_period(first[1]):
            return Dates.of(pd.period_range(period, periods=len(body)))
        return counted_rows(range(len(body)))
    places, heading = sheet.places(body, dated), header.tiers[0][dated]
    are_numbers = (sheet.kinds[body, dated] == Kind.NUMBER).all()
    if are_numbers and heading.lower() in ("", "date", "time") and not options.date_format:
        # Counts that start anywhere, as those of a forecast from data without dates do.
        numbers = roughly(sheet.at(places))
        distinct = np.unique(numbers)
        if distinct[0] < 1000 and (distinct == np.arange(len(distinct)) + distinct[0] // 1).all():
            sheet.use(places)
            return counted_rows(numbers)
    return read_labels(sheet, places, options, bool(words.HOLDS_DATES.fullmatch(heading)))


def _no_data(sheet: Sheet) -> DataError:
    return DataError(f"{sheet.name} has no data. It needs a row of names, then one for each date.")


def _undated_body(sheet: Sheet, is_below: Array) -> Array:
    values, texts = sheet.count(*_VALUES).sum(axis=1), sheet.count(Kind.TEXT).sum(axis=1)
    is_data = (values > 0) & (values >= texts) & is_below
    if counts_rows(sheet, 0):  # The names may be numbers too, and their row is not counted.
        is_data &= np.cumsum(sheet.kinds[:, 0] == Kind.NUMBER) > 0
    if not len(ends := np.flatnonzero(is_data)):
        raise _no_data(sheet)
    # A bad cell at the end must be named, and not taken for a note.
    later = np.flatnonzero(sheet.rows_with(Kind.NUMBER) & (sheet.kinds[:, 0] != Kind.TEXT))
    return np.union1d(np.arange(ends[0], ends[-1] + 1), later[later > ends[-1]])


def _may_be_dated(sheet: Sheet, dated: int, options: Options) -> Array:
    """Return True for each row whose label is a date, or must fail as one. "2020 total" is not."""
    found = sheet.rows_with(Kind.DATE, Kind.NUMBER, columns=[dated])
    for row in np.flatnonzero(sheet.kinds[:, dated] == Kind.TEXT):
        label = str(sheet.cells[row, dated])
        is_summary = options.date_format is None and words.SUMMARY.fullmatch(label)
        found[row] = bool(_TWO_DIGITS.search(label)) and not is_summary
    return found


def _dated_body(sheet: Sheet, dated: int, may_be_data: Array) -> Array:
    """Return the rows that may be data, from the first with values to the last."""
    others = np.arange(sheet.cells.shape[1]) != dated
    is_data = may_be_data & (
        sheet.rows_with(Kind.NUMBER, columns=others)
        | sheet.rows_with(Kind.DATE, Kind.NUMBER, columns=[dated])
    )
    if not len(ends := np.flatnonzero(is_data & sheet.rows_with(*_VALUES, columns=others))):
        raise _no_data(sheet)
    # A dated row of text, right beside the others, is a bad row and no note.
    is_bad = is_data & sheet.rows_with(Kind.TEXT, columns=others)
    is_bad &= sheet.kinds[:, dated] == sheet.kinds[ends[0], dated]
    first, last = ends[0], ends[-1]
    while first > 0 and is_bad[first - 1]:
        first -= 1
    while last + 1 < len(is_bad) and is_bad[last + 1]:
        last += 1
    return first + np.flatnonzero(is_data[first : last + 1])


def _refuse_other_names(
    sheet: Sheet, dated: int, body: Array, header: Header, kept: list[int]
) -> None:
    """Refuse a second header among the rows, if it does not repeat the first."""
    series = [j for j in kept if (sheet.kinds[body, j] == Kind.NUMBER).any()]
    above = {tuple(row) for row in sheet.cells[: body[0], series]}
    for row in np.setdiff1d(np.arange(body[0], body[-1]), body):
        names, label = tuple(sheet.cells[row, series]), str(sheet.cells[row, dated])
        if names in above or not any(names):
            continue
        are_words = (sheet.kinds[row, series] == Kind.TEXT).all()
        is_apart = sheet.lines[row] > sheet.lines[row - 1] + 1
        is_headed = words.DATES.fullmatch(label) or label in {header.tiers[0][dated]} - {""}
        is_reordered = len(set(names) & set(header.tiers[0][series]) - {""}) > len(series) / 2
        if is_headed or is_reordered or (are_words and is_apart):
            raise sheet.error(
                row, "starts a table with other names. Give each table its own file or sheet."
            )
        if are_words:
            sheet.account.cautions.append(
                f"Line {sheet.lines[row]} has {listed(names)} among the numbers, and is left out. "
                "If it names other series, give those their own file or sheet."
            )


def _account_for_other_rows(
    sheet: Sheet, dated: int | None, body: Array, header: Header, kept: list[int]
) -> None:
    """Account for the numbers outside the rows of data, or refuse those that may be data."""
    every = np.arange(sheet.cells.shape[1])
    top = -1 if header.row is None else header.row
    sheet.use(sheet.places([top] if top >= 0 else [], every))
    rows = np.setdiff1d(np.flatnonzero(sheet.rows_with(Kind.NUMBER)), [*body, top])
    if dated is not None:
        is_numbered = sheet.rows_with(Kind.NUMBER, columns=every != dated)[rows]
        _refuse_undated(sheet, dated, body, rows[is_numbered & (rows > top)])
    labels = np.array([sheet.label(row, dated or 0) for row in rows], object)
    lines = in_words("line", sheet.lines[rows].tolist())
    sheet.leave_out(
        sheet.places(rows, every), f"titles, notes or totals on {lines}: {listed(labels)}"
    )
    series = [j for j in kept if (sheet.kinds[body, j] == Kind.NUMBER).any()]
    is_full = 2 * sheet.count(Kind.NUMBER)[rows][:, series].sum(axis=1) >= max(len(series), 1)
    sheet.account.cautions += strays.caution_about(labels[is_full & (rows > top)].tolist(), "row")


def _refuse_undated(sheet: Sheet, dated: int, body: Array, rows: Array) -> None:
    labels = sheet.cells[rows, dated].tolist()
    among = [i for i, row in enumerate(rows) if body[0] < row < body[-1]]
    wrong = strays.spoilt_dates(labels)
    wrong += [i for i in among if not words.TOTAL.fullmatch(str(labels[i]))]
    for i in sorted(wrong):
        if labels[i] == "":
            raise sheet.error(rows[i], "has numbers, and no date. Date it, or remove it.")
        raise sheet.error(
            rows[i],
            f"has {labels[i]!r} for a date. Give each row a whole one, with its year, or remove "
            "the row.",
        )


def _codes(sheet: Sheet, dated: int | None, body: Array) -> dict[int, int]:
    """Return FRED's transformations by column, from a row of that name."""
    for row, label in enumerate(sheet.cells[: body[0], dated or 0]):
        if words.TRANSFORM.fullmatch(str(label)):
            codes = roughly(sheet.cells[row])
            return {j: int(code) for j, code in enumerate(codes) if code in range(1, 8)}
    return {}
