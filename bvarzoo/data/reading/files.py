"""Reading series from the files that people have."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from bvarzoo._arguments import one_of, whole_number
from bvarzoo._text import counted
from bvarzoo._warnings import warn
from bvarzoo.data import anchors
from bvarzoo.data.frames import listed
from bvarzoo.data.reading import date_columns, layout
from bvarzoo.data.reading.account import describe
from bvarzoo.data.reading.across import across
from bvarzoo.data.reading.choosing import Offer, choose, offers_of
from bvarzoo.data.reading.date_parts import join_date_parts
from bvarzoo.data.reading.joining import joined
from bvarzoo.data.reading.named_rows import named_rows
from bvarzoo.data.reading.reshaping import tidy
from bvarzoo.data.reading.sheet import Sheet
from bvarzoo.data.reading.sources import open_sheet
from bvarzoo.data.reading.table import Options, Table
from bvarzoo.data.reading.values import FREQUENCIES, frames_of
from bvarzoo.errors import DataError, DataWarning, SpecificationError

File: TypeAlias = str | os.PathLike[str]
_ANCHORED = [f"{kind}-{month}" for kind in "YQ" for month in anchors.MONTHS]
_ANCHORED += [f"W-{day}" for day in anchors.WEEKDAYS]


def read(
    path: File | Sequence[File],
    *,
    columns: Sequence[str] | str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    header: int | None = None,
    decimal: str | None = None,
    na_values: Collection[Any] | None = None,
    date_format: str | None = None,
    frequency: str | None = None,
) -> pd.DataFrame:
    """Read series from text tables, workbooks, Stata or Parquet files.

    Dates may run down, across, or repeat in a long table. Every number in the table is either in
    the result, or named in ``attrs["left_out"]``, as totals, notes and codes are. Whatever the file
    does not settle is refused, with the argument that does.

    Parameters
    ----------
    path : str, path, or a list of those
        Several files are joined on their dates. Each may be packed, as in ``.gz`` or ``.zip``.
    columns : list of str, optional
        The series to keep, in this order. The default is all but calendar and code columns.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0, or the name of a file in a ``.zip``. The
        default is the first visible sheet with series.
    encoding : str, optional
        The encoding of a text file, such as ``"cp932"``, where the guess spoils names.
    header : int, optional
        The line that has the names, or the dates if they run across, counted from 1. 0 says that
        the file has no names.
    decimal : {".", ","}, optional
        The decimal mark. The other one then separates thousands.
    na_values : list, optional
        Further texts or numbers that mean a missing value. Without it a likely placeholder, such as
        -999, is refused.
    date_format : str, optional
        As for ``datetime.strptime``, such as ``"%d/%m/%Y"``.
    frequency : str, optional
        The frequency of the dates: "Y", "Q", "M", "W" or "D". Of a table that mixes several, the
        default is the highest. "Y-JUN" and "Q-JUN" are fiscal years that end in June and their
        quarters, and "W-SAT" are weeks that end on Saturday.

    Returns
    -------
    DataFrame
        Floats, oldest row first, with a ``PeriodIndex``. Missing values are NaN. A file without
        dates is indexed 0, 1, 2, ..., or by the names of its rows. ``attrs["read"]`` and
        ``attrs["left_out"]`` are lists of sentences on what was read and what was not. The codes of
        FRED-MD and FRED-QD are in ``attrs["transform"]``, where a factory's ``transform="fred"``
        finds them.

    Raises
    ------
    DataError
        For a skipped or repeated date, a cell that is not a number, or a doubtful reading.

    Warns
    -----
    DataWarning
        If a code page or the numbering of weeks is a guess, or a row that is left out may be data.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> bz.datasets.us_macro().to_csv("us.csv")
    >>> data = bz.read("us.csv", columns=["rate", "unemployment"])
    >>> data.head(2).to_dict("list")
    {'rate': [2.82, 3.08], 'unemployment': [5.8, 5.1]}
    >>> data.attrs["read"]
    ['us.csv: 2 series, 203 quarters from 1959Q1 to 2009Q3.']
    """
    paths = path if isinstance(path, list | tuple) and path else [path]
    for each in paths:
        if not isinstance(each, str | os.PathLike):
            raise DataError(f"bz.read takes the name of a file, not {type(each).__name__}.")
    _check_type("columns", columns, str | Iterable, "the name of a series, or a list of them")
    _check_type("sheet", sheet, str | Integral, "the name of a sheet, or its position from 0")
    _check_type("encoding", encoding, str, 'the name of an encoding, such as "cp1252"')
    _check_type("date_format", date_format, str, 'text such as "%d/%m/%Y"')
    options = Options(
        None if header is None else whole_number("header", header, minimum=0),
        one_of("decimal", decimal, (".", ",", None)),
        na_values if isinstance(na_values, list | tuple | set | None) else [na_values],
        date_format,
        one_of("frequency", frequency, (*FREQUENCIES, None, *_ANCHORED)),
    )
    sheets = [open_sheet(Path(each).expanduser(), sheet, encoding) for each in paths]  # type: ignore[arg-type]
    tables = [table for each in sheets for table in _tables(each, options)]
    offers = offers_of(tables, options)
    names = [columns] if isinstance(columns, str) else columns
    with _with_hint(sheets[0]):
        files = " and ".join(each.name for each in sheets)
        chosen = choose(offers, None if names is None else list(map(str, names)), files)
    parts = [(table, part) for table in tables for part in _parts(table, offers, chosen, options)]
    _refuse_unknown_fiscal_years([table for table, _ in parts], options)
    frame = joined([part for _, part in parts])[list(chosen)]
    for table, part in parts:
        _account_for_early_values(table, part, frame)
    codes = {name: offer.column.code for name, offer in chosen.items() if offer.column.code}
    frame.attrs |= ({"transform": codes} if codes else {}) | _accounts(sheets, parts)
    return frame


def _check_type(name: str, value: Any, kind: Any, what: str) -> None:
    if value is not None and not isinstance(value, kind):
        raise SpecificationError(f"{name} must be {what}, not {value!r}.")


@contextmanager
def _with_hint(sheet: Sheet) -> Iterator[None]:
    """End any error with the sheet that it is about, if the reader chose that."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{error}{sheet.account.hint}") from None


def _tables(sheet: Sheet, options: Options) -> list[Table]:
    """Return a sheet's table; or several, if its series have dates of their own."""
    with _with_hint(sheet):
        if len(sheet.cells) < 2:
            raise DataError(f"{sheet.name} has no data. It needs a row of names, then the values.")
        join_date_parts(sheet)
        column = date_columns.date_column(sheet, options.date_format is not None)
        top = date_columns.date_row(sheet, column)
        if top is not None and options.header in (None, sheet.lines[top]):
            return [across(sheet, top, options)]
        if column == 0 and options.date_format is None and (named := named_rows(sheet)):
            return [tidy(named)]
        blocks = date_columns.blocks(sheet, column)
        return [tidy(layout.down(block, dated, options)) for block, dated in blocks]


def _parts(
    table: Table, offers: list[Offer], chosen: dict[str, Offer], options: Options
) -> list[pd.DataFrame]:
    """Return the table's chosen series by frequency, once its other numbers are accounted for."""
    own = {name: offer.column for name, offer in chosen.items() if offer.table is table}
    taken = set(own.values())
    left = [offer for offer in offers if offer.table is table and offer.column not in taken]
    for why in dict.fromkeys(offer.why_spare for offer in left):
        what = f"columns of {why}" if why else "series that were not chosen"
        table.without([offer.column for offer in left if offer.why_spare == why], what)
    with _with_hint(table.sheet):
        frames = frames_of(table, own, options) if own else []
        table.sheet.check()
    return frames


def _account_for_early_values(table: Table, part: pd.DataFrame, whole: pd.DataFrame) -> None:
    """Account for a slower series' values from before the faster ones start, which joining cuts."""
    if part.index is not whole.index and (lost := part.count() - whole[part.columns].count()).any():
        table.sheet.account.left_out.append(
            f"{counted(int(lost.sum()), 'value')} of {listed(lost.index[lost > 0])} before "
            f"{whole.index[0]}, when the more frequent series start"
        )


def _refuse_unknown_fiscal_years(tables: list[Table], options: Options) -> None:
    """Refuse to join fiscal years to other dates, unless it is known when they end."""
    fiscal = [table for table in tables if table.dates.is_fiscal]
    if 0 < len(fiscal) < len(tables) and not (fiscal[0].calendar or options.frequency in _ANCHORED):
        raise DataError(
            f"{fiscal[0].sheet.name} has fiscal years, and does not say in which month they end, "
            'so they cannot be joined to other dates. Head its dates "date (Y-JUN)" for years to '
            'June, or "date (Q-JUN)" for their quarters.'
        )


def _accounts(sheets: list[Sheet], parts: list[tuple[Table, pd.DataFrame]]) -> dict[str, list[str]]:
    """Return the sentences on what was read and what was left out, and warn of any guess."""
    read, left_out = [], []
    for sheet in sheets:
        account = sheet.account
        own = [p for table, p in parts if table.sheet.account is account]
        remarks = f" ({'; '.join(dict.fromkeys(account.remarks))})" if account.remarks else ""
        cautions = list(dict.fromkeys(account.cautions))
        what = "; ".join(map(describe, own[:5])) or "no series"
        what += f"; and {len(own) - 5} more with dates of their own" * (len(own) > 5)
        read.append(" ".join([f"{sheet.name}: {what}{remarks}.", *cautions]))
        left_out += [f"{sheet.name}: {each}." for each in dict.fromkeys(account.left_out)]
        for caution in cautions:
            warn(f"{sheet.name}: {caution}", DataWarning)
    return {"read": read, "left_out": left_out}
