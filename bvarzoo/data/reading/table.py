"""A table: which of a sheet's cells make each series, and the date of each row."""

import datetime
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo.data import spellings
from bvarzoo.data.frames import listed
from bvarzoo.data.numeric_dates import Serials
from bvarzoo.data.reading import words
from bvarzoo.data.reading.sheet import Sheet
from bvarzoo.data.spellings import Dates
from bvarzoo.errors import DataError

#: The frequency of rows that are only counted.
COUNTED = ""


@dataclass(frozen=True)
class Options:
    """The arguments of ``bz.read`` that say how cells are to be read."""

    header: int | None
    decimal: str | None
    na_values: Collection[Any] | None
    date_format: str | None
    frequency: str | None


@dataclass(frozen=True, eq=False)
class Column:
    """One series of a table.

    Attributes
    ----------
    places : array, (rows,)
        Where the sheet has each row's value; -1 if nowhere.
    aliases : tuple of str
        Other headings of its column, by which it can be chosen too.
    code : int or None
        FRED's code for its transformation.
    why_spare : str
        If it is left out unless it is chosen, what it holds, such as "dates or row numbers".
    """

    name: str
    places: Array
    aliases: tuple[str, ...] = ()
    code: int | None = None
    why_spare: str = ""


@dataclass(frozen=True)
class Table:
    """Named columns of a sheet's cells, with a date or a count for each row.

    Attributes
    ----------
    labels : dict
        What tells this table from others with the same names: a title, and the columns that hold
        one text throughout.
    calendar : str or None
        The fiscal calendar that the dates' heading names, such as "Q-MAR".
    row_names : Index or None
        The rows' names, in a table without dates that has some.
    """

    sheet: Sheet
    columns: list[Column]
    dates: Dates
    labels: dict[str, str] = field(default_factory=dict)
    calendar: str | None = None
    row_names: pd.Index | None = None

    def cells(self, column: Column) -> list[Any]:
        """Return what a column holds."""
        return list(self.sheet.at(column.places).tolist())

    def without(self, columns: Sequence[Column], what: str) -> Self:
        """Return the table without some columns, and account for those that hold anything."""
        filled = [c for c in columns if self.sheet.at(c.places, self.sheet.kinds).any()]
        if filled:
            names = listed(column.name for column in filled)
            self.sheet.leave_out(np.concatenate([c.places for c in filled]), f"{what}: {names}")
        gone = set(columns)
        return replace(self, columns=[column for column in self.columns if column not in gone])


def calendar_in(headings: Iterable[Any]) -> str | None:
    """Return the fiscal calendar that a heading such as "date (Q-MAR)" names, if one does."""
    matches = (words.CALENDAR.fullmatch(str(heading)) for heading in headings)
    return next((match[1] for match in matches if match), None)


def counted_rows(numbers: Any) -> Dates:
    """Return the rows of a table without dates."""
    return Dates(np.full(len(numbers), COUNTED, object), np.asarray(numbers, np.int64))


def read_labels(sheet: Sheet, places: Array, options: Options, is_named: bool = False) -> Dates:
    """Read the dates at some places. Serials may be daily if a heading ``is_named`` for dates."""
    sheet.use(places)
    labels = [_formatted(label, options.date_format) for label in sheet.at(places)]
    serials = Serials(sheet.day_zero, may_be_daily=is_named and sheet.delimiter is None)
    try:
        found = spellings.read_dates(labels, options.frequency and options.frequency[0], serials)
    except DataError as error:
        named = places[[repr(label) in str(error) for label in labels]]
        line = f", line {sheet.lines[named[0] // len(sheet.cells.T)]}" if len(named) else ""
        raise DataError(f"{sheet.name}{line}: {error}") from None
    sheet.account.cautions += [found.caution] if found.caution else []
    return found


def _formatted(label: Any, date_format: str | None) -> Any:
    if date_format is None or isinstance(label, datetime.date):
        return label
    text, pattern = str(label), date_format
    if re.search("%[UVW]", pattern) and not re.search("%[aAuw]", pattern):
        text, pattern = f"{text} 1", f"{pattern} %u"  # Python needs a weekday to find a week.
    try:
        return datetime.datetime.strptime(text, pattern)
    except (ValueError, TypeError, re.error):
        raise DataError(
            f"{label!r} does not fit date_format={date_format!r}. Correct either."
        ) from None
