"""Series of a lower frequency: where their values stand, and how each follows from unseen ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._arguments import known_names, one_of
from bvarzoo._typing import Array
from bvarzoo._warnings import warn
from bvarzoo.data import anchors, dates, frames
from bvarzoo.data.transforms import TRANSFORMS
from bvarzoo.errors import DataError, SpecificationError, SpecificationWarning

#: Before a rule's name, this marks an annual series in a monthly VAR.
ANNUAL = "annual_"
_KINDS = ("average", "end", "growth")
RULES = (*_KINDS, *(ANNUAL + kind for kind in _KINDS))
#: The attribute of a joined table that gives the month in which each fiscal series' year ends.
#: A rule takes that month as a suffix, as in "average-JUN".
YEAR_ENDS = "year_ends"
#: Fewer years than this cannot show how often a series has a new value.
_FEWEST_YEARS = 3


def join_frequencies(data: Any, slower: Any) -> pd.DataFrame:
    r"""Put quarterly or annual series beside monthly ones, or annual beside quarterly ones.

    Each value :math:`\bar y_q` goes to the last row of its period, and the other rows are NaN.

    Parameters
    ----------
    data : DataFrame
        Monthly or quarterly series.
    slower : DataFrame or Series
        Series of one lower frequency. To add both quarterly and annual series, join twice.
        Their year may end in any month in which one of the periods of ``data`` ends.

    Returns
    -------
    DataFrame
        From the first row of ``data`` on, for a factory's ``low_frequency``. That reads the last
        month of any fiscal year from ``attrs["year_ends"]``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[:"2008Q4"]
    >>> yearly = data["gdp"].resample("Y").mean()
    >>> bz.join_frequencies(data[["rate"]], yearly)["gdp"].notna().tolist()[:4]
    [False, False, False, True]
    """
    fast = dates.in_calendar_order(frames.as_frame(data))
    slow = frames.as_frame(slower, "slower")
    own = _own_periods(slow)
    is_annual = own is not None and anchors.kind_of(own) == "Y"
    periods = slower_periods(fast.index, "join_frequencies", is_annual)[0]
    year_ends = dict(getattr(data, "attrs", {}).get(YEAR_ENDS, {}))
    if own is not None and _keeps_its_year(slow.index, own, periods, fast.index):
        periods = own
        year_ends |= dict.fromkeys(slow.columns, own.freqstr[-3:])
    slow = frames.dated_like(slow, periods, "slower")
    for name in slow.columns.intersection(fast.columns):
        raise DataError(f"Both tables have a column {name!r}. Rename or drop one.")
    joined = _joined(fast, slow)
    joined.attrs |= {YEAR_ENDS: year_ends} if year_ends else {}
    return joined


def _own_periods(frame: pd.DataFrame) -> pd.PeriodIndex | None:
    """Return the periods that a table's dates show by themselves, if they do."""
    try:
        return None if frame.index.dtype.kind in "iu" else dates.to_periods(frame.index)
    except DataError:
        return None


def _keeps_its_year(
    labels: pd.Index, own: pd.PeriodIndex, usual: pd.PeriodIndex, calendar: pd.PeriodIndex
) -> bool:
    """Return whether a slower table's dates show other periods than usual, which rows can fill."""
    if anchors.kind_of(own) != anchors.kind_of(usual) or own.freq == usual.freq:
        return False
    ends = own.asfreq("M", "end")
    is_shown = (
        isinstance(labels, pd.PeriodIndex)
        or (dates.as_spelled(labels).asfreq("M", "start") == ends).all()
    )
    return bool(is_shown and _end_together(own, calendar.freq))


def _end_together(periods: pd.PeriodIndex, freq: Any) -> bool:
    """Return whether each period ends when one of the other frequency does."""
    ends = periods.asfreq("M", "end")
    return bool((ends.asfreq(freq).asfreq("M", "end") == ends).all())


def _joined(fast: pd.DataFrame, slow: pd.DataFrame) -> pd.DataFrame:
    slow = slow.set_axis(slow.index.asfreq(fast.index.freq, how="end")).dropna(how="all")
    calendar = pd.period_range(fast.index[0], max([fast.index[-1], *slow.index]), name="date")
    return fast.reindex(calendar).join(slow)


def slower_periods(
    calendar: pd.Index, needed_for: str, annual: bool = False, year_end: str = ""
) -> tuple[pd.PeriodIndex, int]:
    """The quarter of each month or the year of each quarter, and how many rows make one.

    With ``annual``, the year of each month too. The year ends with the calendar's own, or in the
    month ``year_end``.
    """
    name = dates.frequency_name(calendar) or ""
    if name != "M" and not name.startswith("Q-"):
        raise SpecificationError(
            f"{needed_for} needs monthly or quarterly dates. Give the data some."
        )
    kind, rows = ("Y", 4) if name != "M" else ("Y", 12) if annual else ("Q", 3)
    periods = calendar.asfreq(f"{kind}-{year_end or name[2:] or 'DEC'}")
    if year_end and not _end_together(periods[:1], name):
        raise SpecificationError(
            f"{needed_for} has a year that ends in {year_end}, and none of the data's quarters "
            "ends then. Name another month, or use monthly data."
        )
    return periods, rows


def periods_of(rule: str, calendar: pd.Index) -> tuple[pd.PeriodIndex, int]:
    """The period that each row belongs to under a rule, and how many rows make one."""
    year_end = rule.partition("-")[2]
    return slower_periods(calendar, "low_frequency", rule.startswith(ANNUAL), year_end)


def kind_of(rule: str) -> str:
    """Return "average", "end" or "growth": the rule without the period that it applies to."""
    return rule.removeprefix(ANNUAL).partition("-")[0]


def is_growth(rule: str | None) -> bool:
    """Whether the series is the growth rate of a period's average."""
    return rule is not None and kind_of(rule) == "growth"


def rule_weights(rule: str | None, calendar: pd.Index) -> Array:
    """The weights of the latest rows in one observed value. They are symmetric, and sum to 1.

    A series without a rule is observed as it is, and has the one weight 1.
    """
    return np.ones(1) if rule is None else _weights(rule, periods_of(rule, calendar)[1])


def _weights(rule: str, per_period: int) -> Array:
    if kind_of(rule) == "end":
        return np.ones(1)
    average = np.full(per_period, 1 / per_period)
    # The change in an average over a period is a sum of averages of one-row changes.
    return np.convolve(average, average) if is_growth(rule) else average


def read_rules(
    low_frequency: Any, source: pd.DataFrame, year_ends: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Return how each slower series is made from its unseen values.

    In monthly data, a series that never has two different values in one year is annual.
    """
    if low_frequency is None:
        return {}
    names = known_names("low_frequency", low_frequency, list(source.columns))
    given = low_frequency.values() if isinstance(low_frequency, Mapping) else RULES[:1] * len(names)
    return {
        name: _full_rule(source[name].dropna(), rule, (year_ends or {}).get(name, ""))
        for name, rule in zip(names, given, strict=True)
    }


def _full_rule(series: pd.Series, given: Any, year_end: str) -> str:
    """Return the rule with the period that it applies to: whether a year, and which."""
    rule, _, month = given.partition("-") if isinstance(given, str) else (given, "", "")
    rule, month = one_of(f"The rule of {series.name!r}", rule, RULES), month or year_end
    if month:
        one_of(f"The last month of the year of {series.name!r}", month, anchors.MONTHS)
    if dates.frequency_name(series.index) != "M":
        rule = rule.removeprefix(ANNUAL)
    elif rule in _KINDS and month:
        by_year = series.groupby(series.index.asfreq(f"Y-{month}")).nunique()
        rule = ANNUAL * bool(len(by_year) >= _FEWEST_YEARS and by_year.max() == 1) + rule
    elif rule in _KINDS and _is_annual(series, rule):
        rule = ANNUAL + rule
    if not month:
        _warn_of_fiscal_years(series, rule)
    return f"{rule}-{month}" if month else rule


def _warn_of_fiscal_years(series: pd.Series, rule: str) -> None:
    """Warn if yearly values stand where a fiscal year ends, and the rule does not say so."""
    frequency = dates.frequency_name(series.index)
    if frequency not in ("M", "Q-DEC") or len(set(series.index.month)) != 1:
        return
    # The first and third quarters also hold dates that mark a calendar year's start and middle.
    usual_ends = ((3, 6, 9) if rule.startswith(ANNUAL) else ()) if frequency == "M" else (6,)
    if (month := series.index.month[0]) in usual_ends:
        fiscal, calendar = (f'"{kind_of(rule)}-{anchors.MONTHS[m - 1]}"' for m in (month, 12))
        warn(
            f"{series.name!r} has one value a year, as in {series.index[0]}, and low_frequency "
            f"takes it for that calendar year's. If its year ends there, give it the rule "
            f"{fiscal}. The rule {calendar} keeps calendar years without this warning.",
            SpecificationWarning,
        )


def _is_annual(series: pd.Series, rule: str) -> bool:
    """Whether monthly rows hold one value for each calendar year. Warns of other years."""
    if rule == "end" and series.index.month.isin([3, 6, 9]).all():
        # Such as stocks at the end of a fiscal year, which stand in the right row already.
        return False
    by_year = series.groupby(series.index.year).nunique()
    if len(by_year) >= _FEWEST_YEARS and by_year.max() == 1:
        return True
    changes = series.index[1:][np.diff(series) != 0]
    if len(changes) >= _FEWEST_YEARS and len(set(changes.quarter)) == 1:
        warn(
            f"{series.name!r} changes only once a year, as in {changes[0]}, but not with the "
            "calendar year, so low_frequency reads it as four exact quarterly values a year. If it "
            "is annual, by fiscal years, add the last month of its year to its rule, as in "
            f'"{rule}-JUN".',
            SpecificationWarning,
        )
    return False


def check_rules(rules: Mapping[str, str], codes: Mapping[str, str | int]) -> None:
    """Refuse a growth rate that a transform would take for a level."""
    for name, rule in rules.items():
        if is_growth(rule) and TRANSFORMS[codes[name]].is_proportional:
            raise SpecificationError(
                f'The rule "growth" says that {name!r} is a growth rate already, and the transform '
                f"{codes[name]!r} is for levels. Leave out the transform; or, if the data are "
                'levels, use the rule "average".'
            )


def at_period_ends(source: pd.DataFrame, rules: Mapping[str, str]) -> pd.DataFrame:
    """Move each value of the slower series to the last row of its period."""
    moved = source.drop(columns=list(rules))
    for name, rule in rules.items():
        groups = source[[name]].groupby(periods_of(rule, source.index)[0])
        if (differs := (groups.max() > groups.min())[name]).any():
            raise DataError(
                f"{name!r} has several values in {differs.idxmax()}, so it is not of a lower "
                "frequency. Give one for each period, or leave it out of low_frequency."
            )
        moved = _joined(moved, groups.max())
    return moved[source.columns] if rules else source


def aggregated(values: Array, rule: str, per_period: int, in_logs: bool) -> Array:
    """Whole periods along the last axis, each as one value. An average in logs is geometric.

    A growth rate reaches into the period before. For the first period, the first value stands in.
    """
    weights = _weights(rule, per_period)
    if len(weights) == 1:
        return values[..., per_period - 1 :: per_period]
    before = values[..., :1].repeat(len(weights) - per_period, axis=-1)
    rows = np.concatenate([before, values], axis=-1)
    rows = np.log(rows) if in_logs else rows
    windows = np.lib.stride_tricks.sliding_window_view(rows, len(weights), axis=-1)
    totals = windows[..., ::per_period, :] @ weights
    return np.exp(totals) if in_logs else totals
