"""Trading days: daily dates without weekends and holidays.

The dates themselves show the working week, so a slice of the data or a saved fit needs no record
of it. Days are NumPy's ``datetime64[D]``, in rising order.
"""

import numpy as np

from bvarzoo._typing import Array

#: A market that is shut for more working days in a row than this has a hole in its data.
LONGEST_CLOSURE = 9
#: More holidays than this for each row, two long closures aside, are holes as well.
_HOLIDAYS_PER_ROW = 0.2
#: The working week at the end of the data is read from so many days, since markets change theirs.
_RECENT_DAYS = np.timedelta64(91, "D")
DAY = np.timedelta64(1, "D")
_FRIDAY, _SUNDAY = 4, 6


def working_week(days: Array) -> list[bool]:
    """Return whether each weekday, from Monday on, is a working day at the end of these days."""
    return _open_weekdays(days[days > days[-1] - _RECENT_DAYS], least_share=0.4)


def first_hole(days: Array) -> np.datetime64 | None:
    """Return the first absent day that no weekend or holiday explains, if there is one."""
    week = _open_weekdays(days, least_share=0.1)
    absent = np.busday_count(days[:-1] + DAY, days[1:], weekmask=week)
    are_sparse = absent.sum() > 2 * LONGEST_CLOSURE + _HOLIDAYS_PER_ROW * len(days)
    holes = np.flatnonzero(absent > (0 if all(week) or are_sparse else LONGEST_CLOSURE))
    return (
        np.busday_offset(days[holes[0]] + DAY, 0, "forward", weekmask=week) if len(holes) else None
    )


def days_after(days: Array, count: int, listed: Array | None = None) -> Array:
    """Return the next ``count`` working days.

    A working day that lies between two of the ``listed`` days and is not one of them is a holiday,
    unless there are too many in a row. Data with a seven-day week have no holidays.
    """
    week, holidays = working_week(days), days[:0]
    if listed is not None and not all(week):
        known = np.union1d(days[-1:], listed[listed > days[-1]])
        absent = np.busday_count(known[:-1] + DAY, known[1:], weekmask=week)
        end = known[np.append(absent > LONGEST_CLOSURE, True).argmax()]
        holidays = np.setdiff1d(np.arange(known[0], end, DAY), known)
    steps = np.arange(1, count + 1)
    return np.busday_offset(days[-1], steps, "backward", weekmask=week, holidays=holidays)


def _open_weekdays(days: Array, least_share: float) -> list[bool]:
    """Return which weekdays have a row on at least this share of their dates."""
    present, possible = (
        np.bincount((each.astype(np.int64) + 3) % 7, minlength=7)
        for each in (days, np.arange(days[0], days[-1] + DAY, DAY))
    )
    # A few days can show a weekend. Any other day may be missing twice, as at Christmas.
    is_closed = (present < least_share * possible) & ((possible > 2) | (np.arange(7) >= _FRIDAY))
    if is_closed[_SUNDAY] and possible[_FRIDAY] <= 2:
        is_closed[_FRIDAY] = False
    return (~is_closed).tolist() if is_closed.sum() <= 3 else [True] * 7
