"""Joining the frames of several files, or of one file's several columns of dates."""

import functools

import pandas as pd

from bvarzoo.data import anchors, dates
from bvarzoo.data.frequencies import join_frequencies
from bvarzoo.errors import DataError


def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join frames on all their dates. Slower series go beside months, or years beside quarters."""
    if len(parts) == 1:
        return parts[0]
    by_frequency: dict[str, list[pd.DataFrame]] = {}
    for part in parts:
        if (name := dates.frequency_name(part.index)) is None:
            raise DataError(f"The file with {part.columns[0]!r} has no dates to join on. Add them.")
        by_frequency.setdefault("W" if name[0] == "W" else name, []).append(part)
    whole = {name: _side_by_side(own) for name, own in by_frequency.items()}
    if len(whole) == 1:
        return whole.popitem()[1]
    fastest, *slower = sorted(whole, key=lambda name: "DWMQY".index(name[0]))
    if fastest[0] not in "MQ" or slower[0][0] == fastest[0]:
        raise DataError(
            f"The files' frequencies, {sorted(whole)}, do not go together. Convert one."
        )
    return functools.reduce(join_frequencies, (whole[name] for name in (fastest, *slower)))


def _side_by_side(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join frames of one frequency. Weeks that end on different days meet in the week to Sunday."""
    if len({part.index.freqstr for part in parts}) > 1:
        parts = [p.set_axis(p.index.asfreq(anchors.STANDARD["W"], "end")) for p in parts]
    calendar = functools.reduce(pd.Index.union, (part.index for part in parts))
    if not dates.has_days_off(calendar):
        calendar = pd.period_range(calendar.min(), calendar.max())
    whole = pd.concat([part.reindex(calendar) for part in parts], axis=1)
    return dates.in_calendar_order(whole)
