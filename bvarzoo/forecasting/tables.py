"""Summaries of predictive paths."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bvarzoo._arguments import finite_array
from bvarzoo._typing import Array
from bvarzoo._warnings import add_notices, notices_in
from bvarzoo.data import dates, frames
from bvarzoo.data.transforms import TRANSFORMS
from bvarzoo.errors import DataError, SpecificationError
from bvarzoo.forecasting.explosions import quantiles_of, withheld_moments
from bvarzoo.forecasting.units import convert_history, unit_label

#: The attribute of a forecast's ``time`` that lists its origin and then its trading days.
TRADING_DAYS = "trading_days"
_WITHHELD = (
    "A mean or standard deviation is left out where a few extreme paths own it, or where the tails "
    "are too heavy for it to exist. The median and the bands are not affected."
)


def unpack_paths(paths: Any) -> tuple[Array, pd.Index, list[str]]:
    """Paths as ``(draw, time, variable)`` values, with their dates and names."""
    if not isinstance(paths, xr.DataArray) or not {"time", "variable"} <= set(paths.coords):
        raise SpecificationError(
            f"Expected predictive paths, and got {type(paths).__name__}. Pass the result of "
            "bz.forecast(idata, horizon)."
        )
    paths = paths.expand_dims([dim for dim in ("time", "variable") if dim not in paths.dims])
    values = paths.transpose(..., "time", "variable").to_numpy()
    time = paths["time"].to_numpy()
    frequency = paths.attrs.get("frequency") or paths["time"].attrs.get("frequency")
    calendar = dates.from_coordinate(time, frequency)
    if not frequency and time.dtype.kind == "M" and len(time) > 1:
        calendar = dates.to_periods(calendar)
    names = [str(name) for name in paths["variable"].to_numpy()]
    return values.reshape(-1, *values.shape[-2:]), calendar, names


def history_in_units(
    history: Any, paths: xr.DataArray, names: list[str], calendar: pd.Index
) -> dict[str, pd.Series]:
    """Each of these series in the paths' units."""
    frame = _dated_history(frames.as_frame(history, "history", names, calendar), calendar)
    codes = json.loads(paths.attrs.get("transform", "{}"))
    origin, last_row = json.loads(paths.attrs.get("origin", "[null, {}]"))
    at_origin = frame[frame.index.astype(str) == origin]
    observed = {}
    for name in names:
        if name not in frame:
            raise DataError(f"history has no column {name!r}. Add it, or choose with variables=.")
        transform = TRANSFORMS[codes.get(name, "level")]
        # A revision is fine, but data that are transformed already must not be transformed twice.
        given = at_origin[name].dropna() if last_row else []
        if transform.links and not np.allclose(given, last_row.get(name, 0), rtol=0.1, atol=0):
            raise DataError(
                f"history has {at_origin[name].iloc[0]:g} for {name!r} in {origin}, and the model "
                f"was given {last_row[name]:g}. Pass the data as they were before transform=."
            )
        observed[name] = convert_history(frame[name], transform, paths.attrs.get("units", "model"))
    return observed


def _dated_history(frame: pd.DataFrame, calendar: pd.Index) -> pd.DataFrame:
    """Return the history in calendar order, with periods that end when the forecast's do."""
    ordered = dates.in_calendar_order(frame)
    own, wanted = (dates.frequency_name(index) or "" for index in (ordered.index, calendar))
    if own.partition("-")[0] != wanted.partition("-")[0]:
        raise DataError(
            f"history has dates like {ordered.index[0]}, and the forecast like {calendar[0]}. "
            "Pass the data that the model was given."
        )
    if own == wanted:
        return ordered
    return dates.in_calendar_order(frames.dated_like(frame, calendar, "history"))


def unit_labels(paths: xr.DataArray, names: list[str]) -> dict[str, str]:
    """Return a few words on each variable's units; none for a series as the user gave it."""
    codes, units = json.loads(paths.attrs.get("transform", "{}")), paths.attrs.get("units", "model")
    return {name: unit_label(TRANSFORMS[codes.get(name, "level")], units) for name in names}


def probabilities(name: str, values: Sequence[float] | float) -> Array:
    """Distinct probabilities in rising order."""
    array = np.unique(finite_array(name, values))
    if ((array <= 0) | (array >= 1)).any():
        raise SpecificationError(
            f"{name} must lie between 0 and 1, as in (0.68, 0.9), not {values}."
        )
    return array


def forecast_table(
    paths: xr.DataArray, quantiles: Sequence[float] = (0.05, 0.16, 0.84, 0.95)
) -> pd.DataFrame:
    """The mean, median, standard deviation and quantiles of predictive paths.

    The mean is the best forecast under squared loss, and the median under absolute loss.

    ``sd`` is NaN where the most extreme 1% of the paths make up over 90% of the variance, and
    ``mean`` too if they move it, or leave it in doubt, by a quarter of a usual deviation. They
    are also NaN where the forecast is a t with too few degrees of freedom to have them.

    Parameters
    ----------
    paths : DataArray
        From :func:`forecast`.
    quantiles : list of float
        Probabilities. The default gives the ends of the central 90% and 68% bands.

    Returns
    -------
    DataFrame
        A row for each variable and date. Its ``attrs`` hold the forecast's ``"warnings"`` and the
        ``"unit_labels"`` as JSON, and a ``"note"`` if moments are left out.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.litterman(bz.datasets.us_macro(), 4), progressbar=False)
    >>> list(bz.forecast_table(bz.forecast(idata, horizon=4)).loc["rate"].columns)
    ['mean', 'median', 'sd', '5%', '16%', '84%', '95%']
    """
    values, calendar, names = unpack_paths(paths)
    levels = probabilities("quantiles", quantiles)
    median, *others = quantiles_of(values, [0.5, *levels])
    withheld = withheld_moments(values, names, paths.attrs)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = np.where(withheld.mean, np.nan, values.mean(axis=0))
        sd = np.where(withheld.sd, np.nan, values.std(axis=0))
    columns = {"mean": mean, "median": median, "sd": sd}
    columns |= {f"{100 * level:g}%": column for level, column in zip(levels, others, strict=True)}
    index = pd.MultiIndex.from_product([names, calendar], names=["variable", "time"])
    table = pd.DataFrame({name: column.T.ravel() for name, column in columns.items()}, index)
    table.attrs["unit_labels"] = json.dumps(unit_labels(paths, names))
    if withheld.sd.any():
        table.attrs["note"] = _WITHHELD
    add_notices(table.attrs, notices_in(paths.attrs))
    return table


def unpack_histories(histories: Any) -> tuple[Array, Array, pd.Index, list[str]]:
    """Like ``unpack_paths``, with the observed ``(time, variable)`` values second."""
    if not isinstance(histories, xr.DataArray) or "observed" not in histories.coords:
        raise SpecificationError(
            f"Expected simulated histories, and got {type(histories).__name__} without the data. "
            "Pass the result of bz.checks.posterior_predictive or bz.checks.prior_predictive."
        )
    values, calendar, names = unpack_paths(histories)
    observed = unpack_paths(histories["observed"].assign_attrs(histories.attrs))[0][0]
    return values, observed, calendar, names
