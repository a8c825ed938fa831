"""Anchors: the weekday on which weeks end, and the month in which quarters and years end.

The *standard* periods are pandas' defaults: Monday to Sunday, and calendar quarters and years.
"""

from typing import Any

import numpy as np
import pandas as pd

from bvarzoo.errors import DataError

STANDARD = {"W": "W-SUN", "Q": "Q-DEC", "Y": "Y-DEC"}
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
#: The last business day of a month is at most so many days before its end, as at Easter.
_MONTH_END_SLACK = 4


def kind_of(periods: pd.Period | pd.PeriodIndex) -> str:
    """Return the name of the frequency without its anchor, such as "Q" for "Q-MAR"."""
    return str(periods.freqstr).partition("-")[0]


def is_fiscal(frequency: str | None) -> bool:
    """Return whether these are years or quarters of a year that does not end in December."""
    kind, _, month = (frequency or "").partition("-")
    return kind in ("Q", "Y") and month != "DEC"


def usual_spacing(days: pd.PeriodIndex) -> str:
    """Return "D", "W", "M", "Q" or "Y" by the usual step, so that a gap is found as such later."""
    steps = np.diff(np.unique(days.asi8))
    if not len(steps):
        raise DataError("One date does not show a frequency. Give more rows, or a PeriodIndex.")
    usual = np.sort(steps)[(len(steps) - 1) // 2]
    lengths = {"D": (1, 1), "W": (7, 7), "M": (26, 35), "Q": (86, 96), "Y": (360, 370)}
    for kind, (shortest, longest) in lengths.items():
        if shortest <= usual <= longest:
            return kind
    raise DataError(
        f"The dates are about {usual:g} days apart, which is not daily, weekly, monthly, quarterly "
        "or annual. Drop the dates with data.reset_index(drop=True) to count the rows instead."
    )


def anchored(kind: str, days: pd.PeriodIndex) -> str:
    """Return the frequency of this kind whose periods the days end; or else the standard one.

    Quarters that end in January or February count in years that end in October or November. So
    every year and quarter has the name of the calendar year or quarter that holds its day.
    """
    if kind == "W" and len(days):
        return _weeks(days.unique())
    if kind not in ("Q", "Y"):
        return kind
    months = np.unique(days.month if kind == "Y" else 10 + (days.month - 1) % 3)
    are_ends = (days.days_in_month - days.day <= _MONTH_END_SLACK).all()
    return f"{kind}-{MONTHS[months[0] - 1]}" if are_ends and len(months) == 1 else STANDARD[kind]


def _weeks(days: pd.PeriodIndex) -> str:
    """Return weeks that end on the days' usual weekday. A Monday starts its week."""
    usual = np.bincount(days.day_of_week).argmax()
    ends = [f"W-{day}" for day in WEEKDAYS[usual or 6 :]]
    # A holiday may move a date past the usual weekday, into what would be the next week.
    return next((freq for freq in ends if days.asfreq(freq).is_unique), ends[0])


def renamed(periods: Any, freq: Any) -> Any:
    """Return the periods of ``freq`` that standard periods name; and any others as they are.

    A year or quarter keeps its name, so "2015Q1" is the first quarter of the fiscal year 2015.
    A week from Monday to Sunday becomes the week that ends within it.
    """
    kind, own = kind_of(periods), pd.Period(ordinal=0, freq=freq)
    if periods.freqstr != STANDARD.get(kind) or kind_of(own) != kind:
        return periods
    if kind == "W":
        return periods.asfreq("D", "start").asfreq(freq)
    if isinstance(periods, pd.Period):
        return pd.Period(ordinal=periods.ordinal, freq=freq)
    return pd.PeriodIndex.from_ordinals(periods.asi8, freq=freq)


def can_be_renamed(periods: pd.Period | pd.PeriodIndex, freq: Any) -> bool:
    """Return whether standard periods mean the same ones of ``freq`` by name and by their ends."""
    own = renamed(periods, freq)
    return bool(own.freq == freq and np.all(own.asfreq(periods.freq, "end") == periods))


def straddle(days: pd.PeriodIndex, freq: Any) -> bool:
    """Return whether each day falls into a period of ``freq`` that ends in a later standard one.

    Saturdays do so in weeks that end on Friday, and 31 December in years that end in June. Such
    days probably end periods of their own. A Sunday or a month's first day may well start one.
    """
    periods = days.asfreq(freq)
    if len(days) < 2 or (standard := STANDARD.get(kind_of(periods))) is None:
        return False
    could_start = days.day_of_week == 6 if standard == STANDARD["W"] else days.day == 1
    are_starts = could_start & (periods.asfreq("D", "start") == days)
    return bool(((periods.asfreq(standard, "end") != days.asfreq(standard)) & ~are_starts).all())
