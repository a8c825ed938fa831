"""Reading a table of series from a CSV or Excel file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._arguments import choices, is_number
from bvarzoo.data import dates
from bvarzoo.data.cells import Grid, read_grid
from bvarzoo.errors import DataError

_MISSING = {"", ".", "..", ":", "na", "n/a", "#n/a", "nan", "null"}
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def read(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read series from a CSV or Excel file.

    The first row names the columns, and one column, usually the first, holds the dates.

    Parameters
    ----------
    path : str or path
        A text table with commas, semicolons, bars or tabs, or an Excel workbook.
    columns : list of str, optional
        The series to keep, in this order. The default is all.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. The default is the first.
    encoding : str, optional
        The encoding of a text file that is neither UTF-8 nor UTF-16.

    Returns
    -------
    DataFrame
        Floats, oldest row first, with a regular ``PeriodIndex``. Empty cells are NaN. A file
        without dates is indexed 0, 1, 2, ...

    Raises
    ------
    DataError
        For a skipped or repeated date, or a cell that is not a number.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> bz.datasets.us_macro().to_csv("us.csv")
    >>> bz.read("us.csv", columns=["rate", "unemployment"]).head(2).to_dict("list")
    {'rate': [2.82, 3.08], 'unemployment': [5.8, 5.1]}
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"bz.read takes the name of a file, not {type(path).__name__}.")
    path = Path(path).expanduser()
    grid = read_grid(path, sheet, encoding)
    table = _table(grid, path.name)
    date_column = _date_column(table)
    if date_column is not None:
        for line in table.index[table[date_column] == ""]:
            raise DataError(f"{path.name}: line {line} has no date. Remove rows of units or notes.")
        table.index = dates.to_periods(list(table.pop(date_column)))
    else:
        table.index = pd.RangeIndex(len(table))
    table = table[_chosen(columns, list(table.columns), path.name)]
    decimal_comma = grid.delimiter not in (",", None) and _has_decimal_commas(table)
    numbers = {name: _numbers(name, table[name], decimal_comma) for name in table}
    return dates.in_calendar_order(pd.DataFrame(numbers, index=table.index))


def _table(grid: Grid, name: str) -> pd.DataFrame:
    """The cells under their headers, without the columns that are wholly blank."""
    if len(grid.rows) < 2:
        raise DataError(f"{name} has no data. It needs a header row, then a row for each date.")
    (first_line, header), *body = grid.rows.items()
    width = max(i + 1 for i, cell in enumerate(header) if cell != "")
    for line, row in body:
        if len(row) < width or any(cell != "" for cell in row[len(header) :]):
            raise DataError(
                f"{name}: line {line} has {len(row)} cells, and the header on line {first_line} "
                f"has {len(header)}. Keep only the header and the rows of data."
            )
    cells = [(row + [""] * len(header))[: len(header)] for _, row in body]
    table = pd.DataFrame(cells, [line for line, _ in body], [str(cell) for cell in header], object)
    table = table.loc[:, (table.columns != "") | (table != "").any().to_numpy()]
    named = [cell for cell in header if cell != ""]
    if dates.looks_like_date(named[0]) or all(_NUMBER.fullmatch(str(cell)) for cell in named):
        raise DataError(
            f"{name} starts with data, {named[0]!r}. Put the columns' names above them."
        )
    if (table.columns == "").sum() > 1:
        raise DataError(
            f"{name}: line {first_line} does not name every column. Remove any title rows, and "
            "keep one row of names."
        )
    if table.columns.has_duplicates:
        repeated = table.columns[table.columns.duplicated()][0]
        raise DataError(f"{name} has two columns called {repeated!r}. Give each its own name.")
    return table


def _date_column(table: pd.DataFrame) -> str | None:
    for name in table:
        if dates.looks_like_date(table[name].iloc[0]):
            return str(name)
    first, cells = str(table.columns[0]), table.iloc[:, 0].astype(str)
    steps = np.diff(pd.to_numeric(cells, errors="coerce"))
    if len(steps) and (steps == 1).all() and cells.iloc[0] in ("0", "1"):
        del table[first]  # Row numbers, as pandas and R write them.
        return None
    # Dates in a form that we cannot read must fail as dates, never pass for a series.
    kinds = len(np.unique(steps.round(6)))
    counts = kinds < min(len(steps) - 1, 6) and ((steps > 0).all() or (steps < 0).all())
    return first if counts or first == "" or dates.DATE_HEADER.fullmatch(first) else None


def _chosen(columns: Sequence[str] | str | None, present: list[str], name: str) -> list[str]:
    chosen = (
        present if columns is None else [columns] if isinstance(columns, str) else list(columns)
    )
    if not chosen:
        raise DataError(f"{name} gives no series. It needs a column of numbers beside the dates.")
    for column in chosen:
        if column == "":
            raise DataError(f"{name} has a column without a name. Name it, or pass columns=.")
        if column not in present:
            raise DataError(f"{name} has no column {column!r}. {choices(column, present)}")
        if chosen.count(column) > 1:
            raise DataError(f"columns names {column!r} twice. Give each name once.")
    return chosen


def _has_decimal_commas(table: pd.DataFrame) -> bool:
    """Whether some comma is a decimal mark for sure: 1,5 and 0,125 are, and 1,125 may not be."""
    return any(
        "," in cell and _NUMBER.fullmatch(cell.replace(",", ".")) and not _GROUPED.fullmatch(cell)
        for cell in table.to_numpy().ravel()
    )


def _numbers(name: str, column: pd.Series, decimal_comma: bool) -> list[float]:
    swap: dict[int, Any] = str.maketrans(",.\u2212", ".,-" if decimal_comma else ",.-")
    numbers = []
    for date, cell in column.items():
        text = str(cell).translate(swap)
        if is_number(cell):
            numbers.append(float(cell))
        elif str(cell).lower() in _MISSING:
            numbers.append(np.nan)
        elif _NUMBER.fullmatch(text):
            numbers.append(float(text))
        else:
            raise DataError(
                f"{name!r} holds {cell!r} in {date}, which is not a plain number. Write it without "
                "units or thousands separators, or choose other series with columns=."
            )
    return numbers
