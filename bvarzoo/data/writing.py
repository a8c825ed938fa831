"""Tables for spreadsheets, in which no name is run as a formula."""

import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._arguments import is_number
from bvarzoo._files import replacing
from bvarzoo.data import anchors
from bvarzoo.data.reading.numbers import Kind, kind_of
from bvarzoo.errors import SpecificationError

_EXCEL_ROWS, _EXCEL_COLUMNS, _SHEET_NAME = 1_048_575, 16_384, 31


def write(table: pd.DataFrame | Mapping[str, pd.DataFrame], path: str | os.PathLike[str]) -> None:
    """Write a table as CSV or Excel. If writing fails, an earlier file of that name stays whole.

    Text stays text. In CSV, what a spreadsheet would run as a formula gets a leading ``'``.
    :func:`read` gives the series back with the same names, dates and numbers. For that, fiscal
    dates are headed with their calendar, as in ``date (Q-MAR)``, and a first or last row without
    any value is filled with ``NA``.

    Parameters
    ----------
    table : DataFrame, or dict of them
        Such as that of :func:`forecast_table`. A dict gives a workbook's sheets by name.
    path : str or path
        The file, ending in ``.csv`` or ``.xlsx``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.diffuse(bz.datasets.us_macro(), 2), progressbar=False)
    >>> bz.write(bz.forecast_table(bz.forecast(idata, horizon=4)), "forecast.xlsx")
    """
    sheets = dict(table) if isinstance(table, Mapping) else {"table": table}
    if not sheets or not all(isinstance(each, pd.DataFrame) for each in sheets.values()):
        raise SpecificationError("bz.write takes DataFrames, such as bz.forecast_table(paths).")
    suffix = Path(path).suffix.lower()
    if suffix != ".xlsx" and (suffix != ".csv" or len(sheets) > 1):
        raise SpecificationError(f"Cannot write {path}. End it in .xlsx, or in .csv for one table.")
    sheets = {name: _with_ends_marked(_with_date_heading(each)) for name, each in sheets.items()}
    content = _workbook(sheets) if suffix == ".xlsx" else _csv(*sheets.values())
    with replacing(path) as draft:
        draft.write_bytes(content)


def _with_date_heading(table: pd.DataFrame) -> pd.DataFrame:
    """Name any fiscal calendar above the dates, since 2015Q1 alone reads as January to March."""

    def heading(name: Any, dates: pd.Index) -> Any:
        freq = dates.freqstr if isinstance(dates, pd.PeriodIndex) else ""
        return f"{name or 'date'} ({freq})" if anchors.is_fiscal(freq) else name

    levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
    names = [heading(level.name, level) for level in levels]
    # Without a heading, names such as 2020Q1 or 0.05 would read as a row of dates or of data.
    are_words = any(kind_of(str(name)) is Kind.TEXT for name in table.columns)
    if (
        names == [None]
        and isinstance(table.index, pd.PeriodIndex | pd.DatetimeIndex)
        and not are_words
    ):
        names = ["date"]
    return table.rename_axis(index=[*names[:-1], heading(names[-1], table.columns)])


def _with_ends_marked(table: pd.DataFrame) -> pd.DataFrame:
    """Fill an empty first or last row with NA. A blank one would read as outside the table."""
    is_empty = table.isna().all(axis=1).to_numpy()
    if not (ends := [row for row in (0, -1) if len(table) and table.size and is_empty[row]]):
        return table
    marked = table.astype(object)
    marked.iloc[ends] = "NA"
    return marked


class _AllDigits(float):
    """A number that XlsxWriter writes in full. It would keep 16 digits, and a float needs 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0")


def _csv(table: pd.DataFrame) -> bytes:
    def as_text(cell: Any) -> Any:
        is_risky = isinstance(cell, str) and re.match(r"'*\s*[=+@-]", cell)
        return f"'{cell}" if is_risky else cell

    safe = table.map(as_text).rename(index=as_text, columns=as_text)
    text = safe.rename_axis(index=list(map(as_text, safe.index.names))).to_csv()
    # Without the mark Excel would take it for the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _workbook(sheets: dict[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for name, table in zip(_sheet_names(sheets), sheets.values(), strict=True):
            depth = table.index.nlevels
            if len(table) > _EXCEL_ROWS or depth + table.shape[1] > _EXCEL_COLUMNS:
                raise SpecificationError(f"{name!r} is too large for Excel. Write it as CSV.")
            sheet = book.add_worksheet(name)
            for column, label in enumerate([*(n or "" for n in table.index.names), *table.columns]):
                text = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
                sheet.write_string(0, column, text, bold)
            for row, (labels, *cells) in enumerate(table.itertuples(), 1):
                for column, cell in enumerate([*(labels if depth > 1 else [labels]), *cells]):
                    if is_number(cell) and np.isfinite(cell):
                        sheet.write_number(row, column, _AllDigits(cell))
                    elif pd.isna(cell) is not True:
                        sheet.write_string(row, column, str(cell))
            sheet.freeze_panes(1, depth)
            sheet.autofit()
    return content.getvalue()


def _sheet_names(given: Mapping[str, Any]) -> list[str]:
    names = [str(name) for name in given]
    for name in names:
        is_repeated = [other.lower() for other in names].count(name.lower()) > 1
        if is_repeated or not 0 < len(name) <= _SHEET_NAME or re.search(r"[][:*?/\\]|^'|'$", name):
            raise SpecificationError(
                f"Excel cannot call a sheet {name!r}. Give each its own name, of at most "
                f"{_SHEET_NAME} characters and without []:*?/\\."
            )
    return names
