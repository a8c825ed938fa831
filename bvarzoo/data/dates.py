"""Dates: checking that they are regular, and carrying them forward.

A *calendar* is a ``PeriodIndex`` that skips no date, or a ``RangeIndex`` for data without dates.
Daily calendars may skip weekends and holidays, so dates are counted with the functions here, and
never by adding to a period. Nothing here makes a ``Timestamp``, which older pandas limits to the
years from 1678 to 2262.
"""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo.data import anchors, trading_days
from bvarzoo.data.spellings import parse_period, read_dates
from bvarzoo.errors import DataError, SpecificationError

_PERIODS_PER_YEAR = {"Y": 1, "Q": 4, "M": 12, "W": 52}
_WITHOUT_ANCHOR = ("D", "M", *anchors.STANDARD)


def to_periods(labels: Sequence[Any] | pd.Index, freq: Any = None) -> pd.PeriodIndex:
    """Return dates of any kind as periods, in the order given.

    Days become the periods that hold them. Their spacing gives the frequency, unless ``freq``
    does. If that has no anchor, as "W" has none and "W-SAT" has one, the days give the anchor.
    Years, quarters and weeks that are written as text are read in the calendar of ``freq``.
    """
    if isinstance(labels, pd.PeriodIndex):
        return _checked(labels)
    if not (freq is None or isinstance(freq, str)):
        freq = pd.Period(ordinal=0, freq=freq).freqstr
    if isinstance(labels, pd.DatetimeIndex) and freq and freq not in _WITHOUT_ANCHOR:
        # Timestamps keep their time of day, which hourly periods need.
        return _checked(labels).tz_localize(None).to_period(freq)
    return from_spelled(as_spelled(labels, freq), freq)


def from_spelled(periods: pd.PeriodIndex, freq: str | None = None) -> pd.PeriodIndex:
    """Return the periods that dates stand for, given the days or months that they spell."""
    if periods.freqstr == "M":
        if freq[0] not in "QY" if freq else len(periods) < 3:
            return periods
        # Quarters and years are often written as one of their months, such as a year to June.
        periods = periods.asfreq("D", "end" if periods.month.isin([3, 6, 9]).all() else "start")
    elif periods.freqstr != "D":
        return anchors.renamed(periods, freq) if freq and "-" in freq else periods
    if freq and freq not in _WITHOUT_ANCHOR:
        return periods.asfreq(freq, "start")
    return periods.asfreq(anchors.anchored(freq or anchors.usual_spacing(periods), periods))


def as_spelled(labels: Sequence[Any] | pd.Index, freq: str | None = None) -> pd.PeriodIndex:
    """Return each label as the period that it spells; a timestamp as its day."""
    if isinstance(labels, pd.PeriodIndex):
        return _checked(labels)
    if isinstance(labels, pd.DatetimeIndex):
        return _checked(labels).tz_localize(None).to_period("D")
    return read_dates(list(labels), freq and freq[0]).periods()


def _checked(labels: pd.Index) -> pd.Index:
    if labels.hasnans:
        raise DataError(f"Row {labels.isna().argmax() + 1} has no date. Date or drop it.")
    return labels


def in_calendar_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with its oldest row first and a calendar for an index."""
    counted = pd.api.types.is_integer_dtype(frame.index)
    frame = (frame if counted else frame.set_axis(to_periods(frame.index))).sort_index()
    index = frame.index
    if index.has_duplicates:
        raise DataError(
            f"{index[index.duplicated()][0]} appears twice. Keep one row for each date."
        )
    if frequency_name(index) == "B" and first_skipped(index) is not None:
        index = index.asfreq("D")
    if (skipped := first_skipped(index)) is not None:
        why = ", and more working days are absent than holidays explain" * has_days_off(index)
        raise DataError(
            f"There is no row for {skipped}{why}. Add it, or keep the rows on one side of the gap. "
            "If the spacing does not matter, drop the index with data.reset_index(drop=True)."
        )
    calendar = pd.RangeIndex(index[0], index[0] + len(index)) if counted else index
    return frame.set_axis(calendar.rename("date"))


def first_skipped(index: pd.Index) -> Any:
    """Return the first date that rising dates skip, or None. Days of no trade do not count."""
    if frequency_name(index) == "D":
        hole = trading_days.first_hole(_days(index))
        return None if hole is None else _from_days(np.array([hole]))[0]
    expected = following(index[:1], len(index) - 1)
    return next(iter(expected[expected != index[1:]]), None)


def has_days_off(calendar: pd.Index) -> bool:
    """Return whether these are trading days, with a working week of fewer than seven days."""
    return frequency_name(calendar) == "D" and not all(trading_days.working_week(_days(calendar)))


def following(calendar: pd.Index, periods: int, listed: pd.Index | None = None) -> pd.Index:
    """Return the ``periods`` dates after the last one.

    Trading days go on over their working week. They skip the days that ``listed`` dates skip.
    """
    if frequency_name(calendar) == "D":
        known = None if listed is None else _days(listed)
        return _from_days(trading_days.days_after(_days(calendar), periods, known))
    if isinstance(calendar, pd.PeriodIndex):
        return pd.period_range(calendar[-1] + 1, periods=periods)
    return pd.RangeIndex(calendar[-1] + 1, calendar[-1] + 1 + periods)


def _days(calendar: pd.Index) -> Array:
    return calendar.asi8.astype("M8[D]")


def _from_days(days: Array) -> pd.PeriodIndex:
    return pd.PeriodIndex.from_ordinals(days.astype(np.int64), freq="D")


def position(calendar: pd.Index, date: Any, argument: str) -> int:
    """Return where the date that a user gave stands in the calendar."""
    label = _label(calendar, date)
    if label is None or label not in calendar:
        if isinstance(label, pd.Period) and calendar[0] < label < calendar[-1]:
            raise SpecificationError(f"{argument}={date!r} {_absence(calendar, label)}")
        raise SpecificationError(
            f"{argument}={date!r} is not one date of the sample. "
            f"Give one from {calendar[0]} to {calendar[-1]}."
        )
    return int(calendar.get_loc(label))


def offset(calendar: pd.Index, date: Any, argument: str, or_next: bool = False) -> int:
    """Count the dates from the calendar's first to a user's date, which may lie outside it.

    A day of no trade is refused. With ``or_next`` it stands for the next trading day.
    """
    label = label_of(calendar, date, argument)
    if frequency_name(calendar) != "D":
        elapsed = label - calendar[0]
        return int(getattr(elapsed, "n", elapsed))
    if calendar[0] <= label <= calendar[-1]:
        if not or_next and label not in calendar:
            raise SpecificationError(f"{argument}={date!r} {_absence(calendar, label)}")
        return int(calendar.searchsorted(label))
    days, day = _days(calendar), np.datetime64(label.ordinal, "D")
    week = trading_days.working_week(days)
    if day < days[0]:
        return -max(int(np.busday_count(day, days[0], weekmask=week)), int(not or_next))
    return len(days) + int(np.busday_count(days[-1] + trading_days.DAY, day, weekmask=week))


def date_at(calendar: pd.Index, step: int) -> Any:
    """Return the date that lies ``step`` dates after the calendar's first, or before it."""
    if frequency_name(calendar) != "D":
        return calendar[0] + step
    if step >= 0:
        later = step + 1 - len(calendar)
        return following(calendar, later)[-1] if later > 0 else calendar[step]
    days = _days(calendar)
    week = trading_days.working_week(days)
    return _from_days(np.busday_offset(days[:1], step, "forward", weekmask=week))[0]


def _absence(calendar: pd.Index, label: pd.Period) -> str:
    """Say that a date inside the calendar is not one of its dates, and name its neighbours."""
    after = calendar.searchsorted(label)
    what = "a trading day of the data" if label.freqstr == "D" else "one of the dates"
    return f"is not {what}. The nearest are {calendar[after - 1]} and {calendar[after]}."


def label_of(calendar: pd.Index, date: Any, argument: str) -> Any:
    """Return a user's date as a label of the calendar's kind, which need not be in the calendar."""
    label = _label(calendar, date)
    if not isinstance(label, pd.Period if isinstance(calendar, pd.PeriodIndex) else Integral):
        raise SpecificationError(
            f"{argument}={date!r} is not one date at the data's frequency. "
            f"Write it like {calendar[-1]}."
        )
    return label


def _label(calendar: pd.Index, date: Any) -> Any:
    """Return the calendar's own label for a date; None unless it lies within one period."""
    if not isinstance(calendar, pd.PeriodIndex):
        return date
    if (period := parse_period(date)) is None:
        return None
    # Text is a name in the data's own calendar. A Period is a stretch of time.
    if not isinstance(date, pd.Period) or anchors.can_be_renamed(period, calendar.freq):
        period = anchors.renamed(period, calendar.freq)
    label = period.asfreq(calendar.freq, how="start")
    return label if period.asfreq(calendar.freq, how="end") == label else None


def frequency_name(calendar: pd.Index) -> str | None:
    """The pandas name of the frequency; None without dates."""
    return calendar.freqstr if isinstance(calendar, pd.PeriodIndex) else None


def periods_per_year(calendar: pd.Index, needed_for: str) -> int:
    """How many periods make a year."""
    name = (frequency_name(calendar) or "").split("-")[0]
    if name not in _PERIODS_PER_YEAR:
        raise SpecificationError(
            f"{needed_for} needs annual, quarterly, monthly or weekly dates. "
            "Give the data a PeriodIndex or DatetimeIndex."
        )
    return _PERIODS_PER_YEAR[name]


def to_coordinate(calendar: pd.Index) -> Array:
    """The calendar as an xarray coordinate: period starts, or counts."""
    if isinstance(calendar, pd.PeriodIndex):
        # As to_timestamp, which spends most of its time on inferring a frequency.
        return calendar.asfreq("us", how="start").asi8.astype("M8[us]")
    return calendar.to_numpy()


def from_coordinate(values: Array, frequency: str | None) -> pd.Index:
    """Undo ``to_coordinate``."""
    if not frequency:
        return pd.Index(values)
    moments = np.asarray(values).astype("M8[us]").astype(np.int64)
    return pd.PeriodIndex.from_ordinals(moments, freq="us").asfreq(frequency)


def coordinate_label(value: object, frequency: str | None = None) -> str:
    """Return any coordinate's value as text: a date as its day, or as its fiscal period."""
    if not isinstance(value, np.datetime64):
        return str(value)
    if anchors.is_fiscal(frequency):
        return str(from_coordinate(np.array([value]), frequency)[0])
    return str(value.astype("M8[D]"))
