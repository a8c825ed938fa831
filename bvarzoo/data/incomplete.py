"""Data that are not all there: gaps that are refused, and a ragged edge."""

from collections.abc import Mapping

import pandas as pd

from bvarzoo._warnings import warn
from bvarzoo.data import dates, frames
from bvarzoo.data.frequencies import is_growth, periods_of
from bvarzoo.errors import DataError, RaggedEdgeWarning

#: The longest ragged edge, in rows: two years of data, or else eight rows.
_LONGEST_EDGE = {"M": 24, "W": 104}


def split_edge(source: pd.DataFrame, draws_gaps: bool) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The rows up to where the first series ends, and any later ones that hold a value."""
    is_known = source.notna().to_numpy()
    if is_known[-1].all() or not is_known.any(axis=0).all():
        return source, None
    ends = len(source) - is_known[::-1].argmax(axis=0)
    longest = _LONGEST_EDGE.get((dates.frequency_name(source.index) or " ")[0], 8)
    is_recent = ends >= ends.max() - longest
    if not (draws_gaps or is_recent.all()):
        first = int(ends.argmin())
        raise DataError(
            f"{source.columns[first]!r} is missing in {source.index[ends[first]]} and every later "
            f"date, and a ragged edge may have {longest} rows. {frames.GAP_REMEDY}"
        )
    cut = ends[is_recent].min()
    edge = source.iloc[cut : ends.max()]
    frames.check_finite(edge)
    return source.iloc[:cut], edge if len(edge) else None


def refuse_gaps(source: pd.DataFrame, rules: Mapping[str, str]) -> None:
    """Name the first missing value; in a series with a rule, the first whole period without one."""
    remedy, is_empty = frames.GAP_REMEDY, source.isna().all(axis="columns").to_numpy()
    if 0 < is_empty.sum() < len(source) and dates.has_days_off(source.index[~is_empty]):
        remedy += ' If the empty rows are days of no trade, drop them with data.dropna(how="all").'
    frames.check_complete(source.drop(columns=list(rules)) if rules else source, remedy)
    for name, rule in rules.items():
        periods, rows = periods_of(rule, source.index)
        groups = source[[name]].groupby(periods)
        # The first period has none before it to grow from.
        needed = groups.max()[groups.size() == rows].iloc[int(is_growth(rule)) :]
        frames.check_complete(needed, frames.GAP_REMEDY)


def announce_edge(source: pd.DataFrame, edge: pd.DataFrame | None, direct: int) -> None:
    """Say what becomes of the rows after the sample."""
    last, which, use = source.index[-1], "any series", ""
    later = dates.following(source.index, 1) if edge is None else edge.index
    if edge is not None:
        which = frames.listed(edge.columns[edge.isna().all()], most=3)
        use = f" Later values, {edge.notna().to_numpy().sum()} in all, become their conditions"
        use += "." if direct == 1 else ", but only on the one date that a direct model forecasts."
    warn(
        f"There are no data on {which} after {last}, so the fit ends there, and forecasts start in "
        f"{later[0]}.{use}",
        RaggedEdgeWarning,
    )
