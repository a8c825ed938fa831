"""Where a sheet's dates are: in a column, in a column for each series, or across the top."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo.data import dates, spellings
from bvarzoo.data.numeric_dates import Serials, is_run
from bvarzoo.data.reading import words
from bvarzoo.data.reading.date_parts import join_date_parts
from bvarzoo.data.reading.numbers import Kind, roughly
from bvarzoo.data.reading.sheet import TOP, Sheet
from bvarzoo.errors import DataError


def date_column(sheet: Sheet, is_formatted: bool = False) -> int | None:
    """Return the column whose dates differ most, or else one of numbers that may be dates."""
    is_dated, has_values = sheet.count(Kind.DATE), sheet.rows_with(Kind.NUMBER)
    is_named = np.asarray(sheet.headed(words.DATES).any(axis=0))
    used = np.flatnonzero((sheet.kinds != Kind.BLANK)[has_values].any(axis=0)).tolist()
    used = [j for j in used if not counts_rows(sheet, j)] if len(used) > 1 else used
    if spelled := np.flatnonzero(is_dated[has_values].sum(axis=0) > has_values.sum() / 4).tolist():
        # Years are numbers, and may stand beside the dates on which they were published.
        published = [j for j in spelled if not is_named[j] and _tells_publication(sheet, j)]
        are_remarks = published == spelled
        numeric = [
            j
            for j in used
            if j not in spelled
            and (is_named[j] or (are_remarks and j == used[0]))
            and (
                (is_named[j] and are_remarks)
                or _holds_numeric_dates(sheet, j)
                or _may_be_serial_days(sheet, sheet.cells[sheet.kinds[:, j] == Kind.NUMBER, j])
            )
        ]

        def rank(column: int) -> tuple[int, ...]:
            kind = Kind.DATE if column in spelled else Kind.NUMBER
            distinct = len(set(sheet.cells[sheet.kinds[:, column] == kind, column]))
            return column not in published, distinct, kind, is_named[column]

        return max(spelled + numeric, key=rank)
    named = next((j for j in used if is_named[j] or _holds_numeric_dates(sheet, j)), None)
    if named is not None or not used:
        return named
    # Dates in a form that we cannot read must fail as dates, and never pass for a series.
    steps = np.diff(_numbers(sheet, used[0])).round(6)
    is_monotone = abs(np.sign(steps).sum()) == len(steps)
    counts_on = is_monotone and len(set(steps)) < min(len(steps) - 1, 6)
    counts_on |= sheet.cells[0, used[0]] == "" and _are_few_years(_numbers(sheet, used[0]))
    is_text = sheet.count(Kind.TEXT)[has_values, used[0]].mean() > 0.5
    return used[0] if is_formatted or (len(used) > 1 and (counts_on or is_text)) else None


def _are_few_years(numbers: Array) -> bool:
    return 0 < len(numbers) < 3 and all(number in range(1500, 2300) for number in numbers)


def _numbers(sheet: Sheet, column: int) -> Array:
    values = roughly(sheet.cells[sheet.kinds[:, column] == Kind.NUMBER, column])
    return values[values >= 0]


def counts_rows(sheet: Sheet, column: int) -> bool:
    """Return whether this is the first column, and numbers the rows as pandas and R do."""
    if sheet.rows_with(Kind.NUMBER, Kind.DATE, columns=slice(column)).any():
        return False
    numbers = _numbers(sheet, column)
    is_whole = len(numbers) == (sheet.kinds[:, column] == Kind.NUMBER).sum() > 1
    return bool(is_whole and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())


def _holds_numeric_dates(sheet: Sheet, column: int) -> bool:
    return _is_a_run(sheet.cells[sheet.kinds[:, column] == Kind.NUMBER, column], sheet)


def _is_a_run(cells: Sequence[Any], sheet: Sheet) -> bool:
    """Return whether these numbers are three or more dates that follow one another."""
    if len(distinct := dict.fromkeys(cells)) < 3 or not (found := _read(distinct, sheet)):
        return False
    if found.freqs[0] != "D":
        return all(is_run(found.ordinals[found.freqs == freq]) for freq in set(found.freqs))
    steps = set(np.diff(np.unique(found.ordinals)).tolist())
    if len(str(next(iter(distinct)))) == len("19800131") and max(steps) < 15:
        return True
    if steps == {7} and len(distinct) > 5 and roughly(distinct).min() > 10_000:
        return True
    lengths = (range(28, 32), range(89, 93), range(365, 367))
    return len(steps) > 1 and any(steps <= set(length) for length in lengths)


def _read(cells: Any, sheet: Sheet, may_be_daily: bool = False) -> spellings.Dates | None:
    try:
        return spellings.read_dates(list(cells), serials=Serials(sheet.day_zero, may_be_daily))
    except DataError:
        return None


def date_row(sheet: Sheet, column: int | None) -> int | None:
    """Return the row of dates across the top, if it has more dates than the ``column`` has."""
    down = 0 if column is None else int((sheet.kinds[:, column] == Kind.DATE).sum())
    for i, (cells, kinds) in enumerate(zip(sheet.cells[:TOP], sheet.kinds, strict=False)):
        spelled, numbers = cells[kinds == Kind.DATE], cells[kinds == Kind.NUMBER]
        if _heads_dates(sheet, i, column or 0):
            return None
        if len(set(spelled)) > max(down, 1) and 2 * len(spelled) > len(numbers):
            return i
        if down < 2 and i + 1 < len(sheet.cells):
            are_days = _names_a_series(sheet, i + 1) and _may_be_serial_days(sheet, numbers)
            if are_days or _is_a_run(numbers, sheet):
                return i
    return None


def _names_a_series(sheet: Sheet, row: int) -> bool:
    """Return whether a row starts with text that has too few digits for a date."""
    return sheet.kinds[row, 0] == Kind.TEXT and sum(map(str.isdigit, str(sheet.cells[row, 0]))) < 2


def _may_be_serial_days(sheet: Sheet, numbers: Array) -> bool:
    """Return whether these may be a workbook's numbers for days that follow one another.

    Without a heading for dates they must fail as dates that are in doubt, and not pass for values.
    """
    if sheet.delimiter or len(numbers) < 5:
        return False
    days = roughly(numbers)
    steps = np.diff(days) * np.sign(days[-1] - days[0])
    are_days = days.min() > 10_000 and np.median(steps) == 1 and np.isin(steps, range(1, 11)).all()
    return bool(are_days and _read(numbers, sheet, may_be_daily=True))


def _heads_dates(sheet: Sheet, row: int, column: int) -> bool:
    """Return whether a cell says "date" and has dates below, so that dates beside it are names."""
    heading, below = str(sheet.cells[row, column]), sheet.cells[row + 1 : row + 4, column]
    if not words.DATES.fullmatch(heading) or len(set(below)) < len(below):
        return False
    return _read(below, sheet) is not None or bool((np.diff(roughly(below)) == 1).any())


def has_dates(sheet: Sheet) -> bool:
    """Return whether a sheet has dates that mostly follow one another, unlike a contents page."""
    join_date_parts(sheet)
    column = date_column(sheet)
    if (top := date_row(sheet, column)) is None and column is None:
        return False
    line = np.s_[:, column] if top is None else np.s_[top, :]
    cells, kinds = sheet.cells[line], sheet.kinds[line]
    kind = max(Kind.DATE, Kind.NUMBER, key=lambda own: (kinds == own).sum())
    if len(distinct := dict.fromkeys(cells[kinds == kind])) < 3:
        return False
    if not (found := _read(distinct, sheet, may_be_daily=True)):
        return kind == Kind.DATE  # The mistake is named when the sheet is read.
    steps = np.diff(np.unique(found.days("start")))
    return len(steps) > 1 and bool((abs(steps / np.median(steps) - 1) < 0.15).mean() > 0.6)


def blocks(sheet: Sheet, main: int | None) -> list[tuple[Sheet, int | None]]:
    """Split a sheet whose series have dates of their own into parts, each with its date column.

    A column of dates serves the series up to the next one; or those before it, if the sheet starts
    with a series and ends with dates.
    """
    if main is None:
        return [(sheet, None)]
    columns = [j for j in range(sheet.cells.shape[1]) if j != main and _may_be_dates(sheet, j)]
    _caution_about_rivals(sheet, main, columns)
    series = np.flatnonzero(sheet.count(Kind.NUMBER, Kind.MISSING).any(axis=0)).tolist()
    series = [j for j in series if j not in (*columns, main) and not counts_rows(sheet, j)]
    columns = [j for j in columns if _may_date_series(sheet, j)]
    if not series or all(_repeats(sheet, j, main) for j in columns):
        return [(sheet, main)]
    # Of dates that stand side by side, such as a period's first and last day, one serves.
    runs = itertools.groupby(sorted([main, *columns]), lambda j: np.searchsorted(series, j))
    groups = [list(group) for _, group in runs]
    if series[0] < groups[0][0] and series[-1] < groups[-1][0]:
        edges = [0, *(group[-1] + 1 for group in groups[:-1])]
    else:
        groups = [group for group in groups if group[0] < series[-1] or main in group]
        edges = [0, *(group[0] for group in groups[1:])]
    return [
        (sheet.columns(start, stop), (main if main in group else group[0]) - start)
        for group, start, stop in zip(groups, edges, [*edges[1:], len(sheet.cells.T)], strict=True)
    ]


def _caution_about_rivals(sheet: Sheet, main: int, others: list[int]) -> None:
    """Say which dates serve, if a long table's column called "date" has others, as surveys do."""
    own = _headings(sheet, main)
    if not own or any(map(words.DATES.fullmatch, own)):
        return
    for column in others:
        heading = next(filter(words.SAYS_DATE.fullmatch, _headings(sheet, column)), "")
        is_rival = words.DATES.fullmatch(heading) and not _may_date_series(sheet, column)
        if is_rival and not _repeats(sheet, column, main):
            sheet.account.cautions.append(
                f"The rows are dated by {own[-1]!r}, which has more dates than {heading!r}. To "
                f"date them by {heading!r}, remove the other column."
            )


def _headings(sheet: Sheet, column: int) -> list[str]:
    """Return the texts above a column's dates, without titles, which have no text beside them."""
    is_text, kinds = sheet.kinds[:TOP] == Kind.TEXT, sheet.kinds[:TOP, column]
    is_data = np.isin(kinds, [Kind.DATE, Kind.NUMBER]) & (kinds == np.append(kinds[1:], kinds[-1]))
    rows = (np.cumsum(is_data) == 0) & is_text[:, column] & (is_text.sum(axis=1) > 1)
    return [str(cell) for cell in sheet.cells[:TOP, column][rows]]


def _tells_publication(sheet: Sheet, column: int) -> bool:
    return any(map(words.PUBLISHED.fullmatch, _headings(sheet, column)[-1:]))


def _may_be_dates(sheet: Sheet, column: int) -> bool:
    kinds = sheet.kinds[:, column]
    if (kinds == Kind.DATE).sum() > max((kinds == Kind.NUMBER).sum(), 1):
        return True
    headings = _headings(sheet, column)
    if any(map(words.DATES.fullmatch, headings)) and _are_few_years(_numbers(sheet, column)):
        return True
    if any(map(words.SAYS_DATE.fullmatch, headings)):
        # Such as a workbook's serial numbers for days or weeks.
        cells = sheet.cells[_dated_rows(sheet, column), column]
        if len(cells) and _read(cells, sheet, may_be_daily=sheet.delimiter is None):
            return True
    is_named = any(map(words.HOLDS_DATES.fullmatch, headings or ["date"]))
    return is_named and _holds_numeric_dates(sheet, column)


def _dated_rows(sheet: Sheet, column: int) -> Array:
    rows = np.isin(sheet.kinds[:, column], [Kind.DATE, Kind.NUMBER])
    return np.asarray(rows & sheet.rows_with(Kind.NUMBER, Kind.MISSING))


def _may_date_series(sheet: Sheet, column: int) -> bool:
    """Return whether a column's dates can be a series' own, and are no remarks on its values."""
    cells, headings = sheet.cells[_dated_rows(sheet, column), column], _headings(sheet, column)
    if _tells_publication(sheet, column) or 2 * len(set(cells)) <= len(cells):
        return False
    if not headings or any(map(words.HOLDS_DATES.fullmatch, headings)):
        return True
    try:
        dates.in_calendar_order(pd.DataFrame(index=dates.to_periods(list(cells))))
    except DataError:
        return False
    return True


def _repeats(sheet: Sheet, column: int, main: int) -> bool:
    """Return whether a column has the main column's dates, in any spelling."""
    cells = sheet.cells[_dated_rows(sheet, column)]
    own, theirs = (_read(cells[:, j], sheet, may_be_daily=True) for j in (column, main))
    return bool(own and theirs and overlap(own, theirs).all())


def overlap(some: spellings.Dates, others: spellings.Dates) -> Array:
    """Return whether the two periods in each row have a day in common."""
    return (some.days("start") <= others.days("end")) & (others.days("start") <= some.days("end"))
