"""Reshaping a table so that each series has a column, and marking the columns that are none."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bvarzoo.data import spellings
from bvarzoo.data.reading import words
from bvarzoo.data.reading.long_tables import widened
from bvarzoo.data.reading.numbers import Kind, kind_of
from bvarzoo.data.reading.spare_columns import mark_calendar, mark_codes
from bvarzoo.data.reading.table import Column, Table
from bvarzoo.errors import DataError


def tidy(table: Table) -> Table:
    """Return the table with a column for each series, and its labels, flags and codes as spare."""
    columns = [_marked(table, column) for column in table.columns]
    labels = [column for column in columns if column.why_spare == "text"]
    texts = {c.name: table.cells(c) for c in labels if not words.PUBLISHED.fullmatch(c.name)}
    constant = {name: str(own[0]) for name, own in texts.items() if len(set(own)) == 1}
    table = replace(table, columns=columns, labels=table.labels | constant)
    if table.row_names is not None:
        return table
    table = replace(table, columns=[c if c.why_spare else mark_calendar(table, c) for c in columns])
    has_values = bool(labels) and any(words.VALUE.fullmatch(column.name) for column in columns)
    if wide := widened(table, has_values):
        return stacked(wide)
    series = [""] * len(table.dates.ordinals)
    columns = [mark_codes(table, column, series, has_values) for column in table.columns]
    return stacked(replace(table, columns=columns))


def _marked(table: Table, column: Column) -> Column:
    """Return the column, marked as spare if it holds labels or flags and no number."""
    kinds = set(table.sheet.at(column.places, table.sheet.kinds).tolist())
    if Kind.NUMBER in kinds or column.why_spare:
        return column
    if kinds & {Kind.TEXT, Kind.DATE}:
        is_spare = _is_label(table.cells(column))
    else:
        is_spare = bool(words.FLAGS.fullmatch(column.name)) or not column.name
    return replace(column, why_spare="text") if is_spare else column


def _is_label(cells: list[Any]) -> bool:
    """Return whether text is a label, and not numbers that failed to be read."""
    texts = {str(cell) for cell in set(cells) if kind_of(cell) is Kind.TEXT}
    return not any(re.match(r"\W*\d", text) for text in texts) or len(set(cells)) == 1 < len(cells)


def stacked(table: Table) -> Table:
    """Return one series, if there is a row for each year and a column for each month or quarter."""
    years = table.dates
    months = {spellings.month_number(column.name): column for column in table.columns}
    quarters = {
        int(match[2]): column
        for column in table.columns
        if (match := re.fullmatch(r"q(tr|uarter)? ?([1-4])", column.name, re.IGNORECASE))
    }
    parts = {number: column for number, column in months.items() if number}
    parts = parts if len(parts) == 12 else quarters
    are_years = set(years.freqs) == {"Y-DEC"} and len(set(years.ordinals)) == len(years.ordinals)
    if len(parts) not in (4, 12) or not are_years:
        return table
    numbers = np.array(list(parts))
    is_turned = set(np.diff(numbers).tolist()) == {1, 1 - len(parts)}
    if is_turned or (years.is_fiscal and len(parts) == 12):
        raise DataError(
            f"{table.sheet.name}: each year is a fiscal year, which starts with "
            f"{parts[numbers[0]].name!r}. Give each month or quarter its calendar year."
        )
    places = np.column_stack([column.places for column in parts.values()]).ravel()
    ordinals = np.add.outer(years.ordinals * len(parts), numbers - 1).ravel()
    known = table.sheet.at(places, table.sheet.kinds) != Kind.BLANK
    freqs = np.full(known.sum(), "M" if len(parts) == 12 else "Q-DEC", object)
    others = [column for column in table.columns if column not in parts.values()]
    return replace(
        table.without(others, "columns beside the months or quarters"),
        columns=[Column("value", places[known])],
        dates=years._replace(freqs=freqs, ordinals=ordinals[known]),
    )
