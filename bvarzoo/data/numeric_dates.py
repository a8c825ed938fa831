"""Dates that are written in numbers alone, and can be read only as a whole column."""

import datetime
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo.errors import DataError

REMEDY = 'Give bz.read a date_format, as in "%d/%m/%Y", or write dates as 1980Q1 or 1980-01-31.'


class Serials(NamedTuple):
    """How a spreadsheet counts days.

    Attributes
    ----------
    zero : str
        The day that has the number 0.
    may_be_daily : bool
        Whether numbers less than a week apart can be dates. Usually they only count rows.
    """

    zero: str = "1899-12-30"
    may_be_daily: bool = False


EXCEL = Serials()


def full_year(year: int) -> int:
    """Read a year of two digits as the latest such year that is at most five years ahead."""
    if year >= 100:
        return year
    latest = datetime.date.today().year + 5
    return latest - (latest - year) % 100


def is_run(ordinals: Array) -> bool:
    """Return whether whole numbers, in any order and with repeats, skip none between their ends."""
    return bool(np.ptp(ordinals) + 1 == len(np.unique(ordinals)))


def _days(years: Array, months: Array, days: Array) -> Array:
    """Return NumPy's days, with NaT for a day that does not exist."""
    years = np.array([full_year(year) for year in years.tolist()])
    month = (12 * (years - 1970) + months - 1).astype("M8[M]")
    found = month.astype("M8[D]") + (days - 1).astype("m8[D]")
    exists = (months >= 1) & (months <= 12) & (found.astype("M8[M]") == month)
    return np.where(exists, found, np.datetime64("NaT", "D"))


def _periods(days: Array) -> pd.PeriodIndex:
    return pd.PeriodIndex.from_ordinals(days.astype(np.int64), freq="D")


def _are_apart(days: Array, unit: str) -> bool:
    """Return whether no two different days lie in one month ("M") or one year ("Y")."""
    return len(np.unique(days.astype(f"M8[{unit}]"))) == len(np.unique(days))


def _are_even(days: Array) -> bool:
    return len(set(np.diff(pd.unique(days.astype(np.int64))))) == 1


def _are_trading_days(days: Array) -> bool:
    """Return whether weekdays follow one another over a weekend, with no more than a week shut."""
    steps = np.diff(np.unique(days).astype(np.int64))
    are_close = len(steps) > 4 and np.median(steps) == 1 and 3 <= steps.max() <= 10
    return bool(are_close and np.is_busday(days).all())


def in_either_order(texts: list[str]) -> pd.PeriodIndex:
    """Read 1/4/1980 in the one order that gives valid dates, or else evenly spaced ones."""
    first, second, third = np.array([re.findall(r"\d+", text)[:3] for text in texts], int).T
    readings = [_days(third, second, first), _days(third, first, second)]
    readings += [_days(first, second, third)] if third.max() < 100 else []
    valid = [days for days in readings if not np.isnat(days).any()]
    tests: list[Callable[[Array], bool]] = [
        _are_trading_days,
        lambda days: _are_apart(days, "M") or _are_even(days),
        # Twelve months would also be twelve days of January, or twelve years.
        lambda days: _are_apart(days, "M") and not _are_apart(days, "Y"),
        # Days with a few holes, which are named later.
        lambda days: np.diff(np.unique(days).astype(np.int64)).max(initial=0) <= 14,
    ]
    for test in tests:
        valid = [days for days in valid if test(days)] or valid
    if not valid:
        worst = texts[max(int(np.isnat(days).argmax()) for days in readings)]
        raise DataError(f"{worst!r} is not a date in the order that the others have. Correct it.")
    if all((days == valid[0]).all() for days in valid):
        return _periods(valid[0])
    years = valid[0].astype("M8[Y]")
    if len(set(years)) == len(years) > 2 and all((d.astype("M8[Y]") == years).all() for d in valid):
        # The years are certain, and the months in which they end are not.
        return pd.PeriodIndex.from_ordinals(years.astype(np.int64), freq="Y")
    raise DataError(
        f"Dates like {texts[0]!r} do not show whether the day or the month comes first. {REMEDY}"
    )


def from_numbers(texts: list[str], frequency: str | None, serials: Serials) -> pd.PeriodIndex:
    """Read 1980.25, 1980.1, 19801, 198001, 19800131, 01.1980, or a spreadsheet's count of days."""
    readings = [
        each
        for each in _numeric_readings(texts, serials)
        if each.freqstr[0] in ("D", frequency or each.freqstr[0])
    ]
    if len(readings) > 1:
        days = [each for each in readings if each.freqstr == "D"]
        readings = [each for each in readings if each.freqstr != "D" and is_run(each.asi8)] or days
    if len(readings) != 1:
        hint = 'Give bz.read frequency="Q" or "M".' if readings else REMEDY
        raise DataError(f"{texts[0]!r} is not a date that can be read for sure. {hint}")
    return readings[0]


def _numeric_readings(texts: list[str], serials: Serials) -> Iterator[pd.PeriodIndex]:
    values = np.array([float(text.replace(",", ".")) for text in texts])
    whole, part = np.floor(values), values % 1

    def periods(
        years: Array, numbers: Array, per_year: int, slack: float = 1e-6
    ) -> Iterator[pd.PeriodIndex]:
        counted = np.round(numbers)
        is_valid = (years >= 1000) & (years < 2300) & (counted >= 1) & (counted <= per_year)
        if (is_valid & (np.abs(numbers - counted) < slack)).all():
            ordinals = ((years - 1970) * per_year + counted - 1).astype(np.int64)
            yield pd.PeriodIndex.from_ordinals(ordinals, freq="Q" if per_year == 4 else "M")

    if part.any():
        for per_year in (4, 12):
            for start in (1, 0.5):  # Each period's start, or its middle.
                yield from periods(whole, part * per_year + start, per_year, 0.065)
        yield from periods(whole, 10 * part, 4)
        yield from periods(whole, 100 * part, 12)
        if part.min() >= 0.15:  # Or 3.1 would be March of the year 1000.
            yield from periods(np.round(1e4 * part), whole, 12)
    else:
        yield from periods(whole // 10, whole % 10, 4)
        yield from periods(whole // 100, whole % 100, 12)
        if (whole >= 1e7).all() and (whole < 2.3e7).all():
            days = _days(*np.array([whole // 1e4, whole // 100 % 100, whole % 100], np.int64))
            yield from () if np.isnat(days).any() else [_periods(days)]
    are_weeks_apart = not part.any() and np.diff(np.unique(whole)).min(initial=7) >= 7
    is_daily = serials.may_be_daily and whole.min() > 10_000
    if whole.min() > 60 and whole.max() < 80_000 and (are_weeks_apart or is_daily):
        yield _periods(np.datetime64(serials.zero) + whole.astype("m8[D]"))
