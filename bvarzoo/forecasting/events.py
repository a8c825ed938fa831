"""The probabilities of events, from predictive paths."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bvarzoo._arguments import finite_array, flag, known_names, whole_number
from bvarzoo._warnings import add_notices, notices_in
from bvarzoo.data import dates
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.tables import TRADING_DAYS, history_in_units, unpack_paths


def event_probability(
    paths: xr.DataArray,
    variable: str,
    *,
    above: float | None = None,
    below: float | None = None,
    change: bool = False,
    periods: int = 1,
    history: Any = None,
) -> pd.DataFrame:
    r"""The chance that a variable is above or below a level, for some dates in a row.

    .. math:: P(a < y_s < b \text{ for } s = t - \text{periods} + 1, \dots, t)

    Two quarters of falling output are ``below=0, change=True, periods=2``. For any other event,
    compare the paths yourself and take the mean over ``chain`` and ``draw``.

    Parameters
    ----------
    paths : DataArray
        From ``bz.forecast``. The levels are in its units.
    variable : str
        Its name.
    above, below : float, optional
        One or both.
    change : bool
        Whether they apply to the change since the date before.
    periods : int
        How many dates in a row.
    history : DataFrame, optional
        The data as the model was given them, so that a run or a change may start in the past.
        Without it the table leaves out the first dates, which would need that.

    Returns
    -------
    DataFrame
        By date: ``then``, the chance that the event is complete at that date, and ``by_then``, that
        it has been at that date or an earlier one of the table.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()
    >>> paths = bz.forecast(bz.sample(bz.models.normal_wishart(data, 4), progressbar=False), 8)
    >>> bz.event_probability(paths, "gdp", below=0, change=True, periods=2, history=data).shape
    (8, 2)
    """
    values, calendar, names = unpack_paths(paths)
    name = known_names("variable", str(variable), names)[0]
    periods = whole_number("periods", periods)
    low = -np.inf if above is None else finite_array("above", above, ())
    high = np.inf if below is None else finite_array("below", below, ())
    if low >= high or (above is None and below is None):
        raise SpecificationError("Give above or below; or both, with above the smaller.")
    series, needed = values[..., names.index(name)], periods - 1 + flag("change", change)
    if needed and _skips_dates(paths, calendar):
        raise SpecificationError("These paths skip dates, so they show no runs. Pass all of them.")
    if needed and history is not None:
        past = history_in_units(history, paths, [name], calendar)[name]
        past = past.reindex(_dates_before(paths, calendar[0], past.index, needed))
        if past.isna().any():
            raise SpecificationError(
                f"history has no value of {name!r} in {past.isna().idxmax()}. Add it, or leave "
                "history out."
            )
        series = np.hstack([np.tile(past, (len(series), 1)), series])
    if series.shape[1] <= needed:
        raise SpecificationError(
            f"This event takes {needed + 1} dates. Raise horizon, or pass history."
        )
    # A path that overflowed is infinite, and still above or below any level.
    series = np.nan_to_num(series, nan=np.nan, posinf=1e300, neginf=-1e300)
    series = np.diff(series) if change else series
    holds = np.lib.stride_tricks.sliding_window_view(
        (low < series) & (series < high), periods, 1
    ).all(axis=2)
    chances = {"then": holds.mean(axis=0), "by_then": np.maximum.accumulate(holds, 1).mean(axis=0)}
    table = pd.DataFrame(chances, calendar[-holds.shape[1] :].rename("time"))
    add_notices(table.attrs, notices_in(paths.attrs))
    return table


def _trading_days(paths: xr.DataArray) -> pd.PeriodIndex | None:
    """Return the origin and all the dates of a forecast of trading days; None for other paths."""
    text = paths["time"].attrs.get(TRADING_DAYS)
    return None if text is None else pd.PeriodIndex(text.split(), freq="D")


def _skips_dates(paths: xr.DataArray, calendar: pd.Index) -> bool:
    if (run := _trading_days(paths)) is not None:
        return bool((np.diff(run.get_indexer(calendar)) != 1).any())
    return not calendar.is_monotonic_increasing or dates.first_skipped(calendar) is not None


def _dates_before(paths: xr.DataArray, first: Any, history: pd.Index, count: int) -> list[Any]:
    """Return the ``count`` dates before the paths' first, which the history should hold."""
    run = _trading_days(paths)
    known = history if run is None else history[history < run[0]].append(run)
    place = dates.offset(known, first, "The first date", or_next=True)
    return [dates.date_at(known, step) for step in range(place - count, place)]
