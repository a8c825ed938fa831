"""Dates that are spread over several columns or rows, such as a year beside or above a quarter.

The year may stand only once for all its quarters or months, as it does in merged cells.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.data import calendar_columns, spellings
from bvarzoo.data.numeric_dates import is_run
from bvarzoo.data.reading import words
from bvarzoo.data.reading.numbers import Kind
from bvarzoo.data.reading.sheet import TOP, Sheet
from bvarzoo.errors import DataError

#: What stands between a year and a part's number. After ":" the whole column decides.
_MARKS = {"quarter": "Q", "month": "M", "week": "w", "period": ":"}
_YEAR = re.compile(r"(FY ?)?(1[5-9]|2[0-2])\d\d(/\d\d)?")
_WHOLE_YEAR = re.compile(rf"{words.TOTAL.pattern}|M?13|Q0?5|A0?1?|Y|FY|Jahr", re.IGNORECASE)
_DECORATION = re.compile(r"\.0+$|(?<=\d{4}) ?(\*+|\(?[pref]\)?)$")


def join_date_parts(sheet: Sheet) -> None:
    """Write whole dates over the years, and blank the cells of their other parts."""
    while _join_columns(sheet):  # Each series may have a year and a quarter of its own.
        pass
    _join_rows(sheet)


def _join_columns(sheet: Sheet) -> bool:
    options = []
    for top, year, part, mark in _column_pairs(sheet):
        below = sheet.cells[top + 1 :]
        dates = _joined(below[:, year], below[:, part], mark)
        if _are_dates(dates, (below[:, [year, part]] != "").any(axis=1).sum(), mark is None):
            options.append((len(set(dates.values())), top, year, part, dates))
    if not options:
        return False
    _, top, year, part, dates = max(options, key=lambda option: option[0])
    rows = np.arange(top + 1, len(sheet.cells))
    _refuse_fiscal_order(sheet, dates)
    _write(sheet, sheet.places(rows, year), sheet.places(rows, part), dates)
    if top >= 0:
        sheet.put(top, year, "date")
        sheet.put(top, part, "")
        _join_days(sheet, top, year, [top + 1 + place for place in dates])
    return True


def _column_pairs(sheet: Sheet) -> Iterator[tuple[int, int, int, str | None]]:
    """Yield a header's row, a column of years, one of their parts, and the mark for its numbers.

    Columns whose names say nothing must stand side by side, and their mark is None.
    """
    years_by_row = defaultdict(list)
    for top, year in np.argwhere(sheet.kinds[:TOP] == Kind.TEXT).tolist():
        if calendar_columns.is_year_name(sheet.cells[top, year]):
            years_by_row[top].append(year)
    for top, years in years_by_row.items():
        for part, name in enumerate(sheet.cells[top]):
            if mark := _MARKS.get(_part_called(name)):
                yield top, years[np.abs(np.subtract(years, part)).argmin()], part, mark
    width = sheet.cells.shape[1]
    for year in range(min(width, 4)):
        first = next((i for i, c in enumerate(sheet.cells[:TOP, year]) if _is_year(c)), -1)
        for part in (j for j in (year + 1, year - 1) if first >= 0 and 0 <= j < width):
            if not _holds_named_numbers(sheet, first, part):
                yield first - 1, year, part, None


def _holds_named_numbers(sheet: Sheet, first: int, column: int) -> bool:
    """Return whether a column beside a year in the row ``first`` holds a series, or codes.

    That year may be in a title, so the column's name may stand below it.
    """
    kinds = sheet.kinds[first:, column]
    is_number = kinds == Kind.NUMBER
    if not (is_number[0] or is_number.sum() > (kinds == Kind.TEXT).sum()):
        return False
    return bool((sheet.cells[max(first - 1, 0) : first + is_number.argmax(), column] != "").any())


def _part_called(name: Any) -> str:
    if str(name).lower() == "period":
        return "period"
    return next(iter(calendar_columns.parts_called(str(name))), "")


def _join_rows(sheet: Sheet) -> None:
    for top, row in enumerate(sheet.cells[:TOP]):
        numbers = row[sheet.kinds[top] == Kind.NUMBER]
        first = next((j for j, cell in enumerate(row) if _is_year(cell)), None)
        if first is None or not all(map(_is_year, numbers)):
            continue
        for other in {min(top + 1, len(sheet.cells) - 1), max(top - 1, 0)} - {top}:
            parts, below = sheet.cells[other, first:], sheet.cells[max(top, other) + 1 :]
            if any(map(_is_year, below[:1, :first].flat)):
                continue  # Each row is a year, and the year above them belongs to a title.
            dates = _joined(row[first:], parts, None)
            if len(dates) > 2 and _are_dates(dates, (parts != "").sum(), must_run=True):
                columns = np.arange(first, len(row))
                _refuse_fiscal_order(sheet, dates)
                _write(sheet, sheet.places(top, columns), sheet.places(other, columns), dates)
                return


def _plain(cell: Any) -> str:
    return _DECORATION.sub("", str(cell))


def _is_year(cell: Any) -> bool:
    return bool(_YEAR.fullmatch(_plain(cell)))


def _carried_on(years: Iterable[Any]) -> Iterator[str]:
    """Yield each place's year, which is the last one written. A repeated heading has none."""
    year = ""
    for text in map(_plain, years):
        is_heading = text.isalpha() and calendar_columns.is_year_name(text)
        year = year if is_heading else text or year
        yield text if is_heading else year


def _joined(years: Iterable[Any], parts: Iterable[Any], mark: str | None) -> dict[int, str]:
    """Return the dates that years and their parts spell, by their place."""
    texts = [_plain(part) for part in parts]
    # Other columns hold few whole numbers or words, and are turned down at once.
    if len(set(texts)) > 60 and not any(map(spellings.month_number, set(texts))):
        return {}
    are_named = mark is not None
    if mark is None:
        highest = max((int(text) for text in texts if text.isdecimal()), default=0)
        mark = {4: "Q", 12: "M"}.get(highest, "?")
    dates, wholes = dict[int, str](), 0
    for place, (year, part) in enumerate(zip(_carried_on(years), texts, strict=True)):
        if not (are_named or _is_year(year)):
            continue  # A count of 3 beside "Jan-01" would spell a day.
        text = f"{year}{mark}{part}" if part.isdecimal() else f"{year} {part}"
        if part and spellings.looks_like_date(text):
            dates[place] = text
        elif spellings.looks_like_date(part) and str(_year_of(part)) == year:
            # Excel turns some months' names into dates, such as Dec-18.
            dates[place], wholes = str(_dates([part]).at(0).asfreq("M")), wholes + 1
    # Beside a column of whole dates, one that is spoilt does not make the others parts.
    most_wholes = len(dates) - 1 if are_named else len(dates) // 2
    return dates if wholes <= most_wholes else {}


def _dates(texts: Any) -> spellings.Dates:
    return spellings.read_dates(list(texts))


def _year_of(text: str) -> int | None:
    try:
        return int(_dates([text]).at(0).year)
    except DataError:
        return None


def _are_dates(dates: dict[int, str], among: int, must_run: bool) -> bool:
    """Return whether most places got a date, and some year several. A series may be called m."""
    texts = set(dates.values())
    years = {text.removeprefix("FY").lstrip()[:4] for text in texts}
    if 2 * len(dates) <= among or len(texts) == len(years):
        return False
    are_words = not any(re.fullmatch(r"\d{4}[QM]\d+", text) for text in texts)
    if are_words or not must_run:
        return True
    # Small counts also cover all twelve numbers, but not in their order.
    return len(texts) > 4 and _run_in_order(_dates(dict.fromkeys(dates.values())).ordinals)


def _run_in_order(ordinals: Array) -> bool:
    return bool(is_run(ordinals) and np.mean(abs(np.diff(ordinals)) == 1) > 0.6)


def _refuse_fiscal_order(sheet: Sheet, dates: dict[int, str]) -> None:
    """Refuse a year whose months or quarters run past its end, as from July to June."""
    try:
        found = _dates(dates.values())
    except DataError:
        return
    if (freq := found.freqs[0]) not in ("M", "Q-DEC"):
        return
    per_year = 12 if freq == "M" else 4
    years, numbers = np.divmod(found.ordinals, per_year)
    texts, place = list(dates.values()), 0
    for _, same in itertools.groupby(years):
        own = numbers[place : (place := place + len(list(same)))]
        steps = set(np.diff(own).tolist())
        if len(set(own)) == len(own) and steps in ({1, 1 - per_year}, {-1, per_year - 1}):
            raise DataError(
                f"{sheet.name}: {texts[place - len(own)]!r} and {texts[place - 1]!r} stand under "
                "one year, in an order that runs past its end, as in a fiscal year. Give each its "
                "calendar year."
            )


def _write(sheet: Sheet, years: Any, parts: Any, dates: dict[int, str]) -> None:
    """Put the dates in the years' places. A part that gave no date will fail as one later."""
    cells, width = sheet.at(years), sheet.cells.shape[1]
    for place, (cell, year, part) in enumerate(
        zip(cells, _carried_on(cells), sheet.at(parts), strict=True)
    ):
        if place in dates:
            cell = dates[place]
        elif part != "" and _is_year(year):
            cell = year if _WHOLE_YEAR.fullmatch(_plain(part)) else f"{year}: {part}?"
        elif part != "" and not year:
            cell = part
        for where, content in ((years[place], cell), (parts[place], "")):
            sheet.put(where // width, where % width, content)


def _join_days(sheet: Sheet, top: int, column: int, rows: list[int]) -> None:
    """Add a column of days to months that repeat."""
    months = sheet.cells[rows, column]
    named = [j for j, name in enumerate(sheet.cells[top]) if _part_called(name) == "day"]
    if not named or len(set(months)) == len(months):
        return
    if set((found := _dates(months)).freqs) != {"M"}:
        return
    days = [_plain(cell) for cell in sheet.cells[rows, named[0]]]
    if sum(map(str.isdecimal, days)) > len(days) / 2:
        for row, month, day in zip(rows, found.periods().astype(str), days, strict=True):
            sheet.put(row, column, f"{month}-{day}")
            sheet.put(row, named[0], "")
        sheet.put(top, named[0], "")
