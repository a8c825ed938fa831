"""The fan chart."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bvarzoo._arguments import known_names, whole_number
from bvarzoo._typing import Array
from bvarzoo.data import dates
from bvarzoo.forecasting.explosions import quantiles_of
from bvarzoo.forecasting.tables import history_in_units, probabilities, unit_labels, unpack_paths
from bvarzoo.plots.date_axes import label_dates
from bvarzoo.plots.panels import (
    BLUE,
    INK,
    ORANGE,
    add_legend,
    add_title,
    date_axis,
    name_panel,
    panel_grid,
    tint,
)


def fan_chart(
    paths: xr.DataArray,
    history: Any = None,
    *,
    variables: Sequence[str] | None = None,
    levels: Sequence[float] = (0.5, 0.68, 0.9),
    history_periods: int | None = None,
    columns: int | None = None,
    color: str = BLUE,
    title: str | None = None,
) -> Figure:
    """Draw the median and central bands of predictive paths, a panel for each variable.

    The forecast of a steady-state model also shows the 95% band of its long-run mean.

    Parameters
    ----------
    paths : DataArray
        From ``bz.forecast``.
    history : DataFrame, optional
        The data as the model was given them; they are put into the paths' units. Rows after the
        forecast's origin are drawn as outcomes.
    variables : list of str, optional
        The panels. The default is all.
    levels : list of float
        The probability inside each band, date by date.
    history_periods : int, optional
        How many dates of history to show. The default is three times the horizon, and at least 12.
    columns : int, optional
        Panels in a row.
    color : str
        The colour of the fan.
    title : str, optional
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()
    >>> idata = bz.sample(bz.models.normal_wishart(data, 4), progressbar=False)
    >>> figure = bz.plots.fan_chart(bz.forecast(idata, horizon=12), history=data)
    >>> figure.savefig("fan_chart.png", dpi=200)
    """
    values, calendar, names = unpack_paths(paths)
    shown = names if variables is None else known_names("variables", variables, names)
    widths = probabilities("levels", levels)[::-1]
    if history_periods is None:
        history_periods = max(3 * len(calendar), 12)
    history_periods = whole_number("history_periods", history_periods)
    labels = unit_labels(paths, shown)
    observed = {} if history is None else history_in_units(history, paths, shown, calendar)

    steady_states = json.loads(paths.attrs.get("steady_state", "{}"))

    figure, panels = panel_grid(len(shown), columns)
    for panel, name in zip(panels, shown, strict=True):
        series = _recent(observed[name], calendar, history_periods) if observed else None
        draw_fan(panel, values[..., names.index(name)], calendar, series, widths, color)
        if name in steady_states:
            _draw_steady_state(panel, steady_states[name], calendar)
        name_panel(panel, name, labels[name])
    entries: dict[Any, Any] = {}
    for panel in panels:
        entries |= dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True))
    add_legend(figure, entries.values(), entries.keys(), columns=6)
    add_title(figure, title)
    return figure


def _recent(series: pd.Series, calendar: pd.Index, periods: int) -> pd.Series:
    """Return the values from so many dates before the calendar's first up to its last."""
    return series.iloc[max(_dates_until(series, calendar) - periods, 0) :].loc[: calendar[-1]]


def _dates_until(series: pd.Series, calendar: pd.Index) -> int:
    """Count the dates from the series' first to the calendar's."""
    return dates.offset(series.index, calendar[0], "The first date", or_next=True)


def _draw_steady_state(panel: Axes, band: dict[str, list[float]], calendar: pd.Index) -> None:
    low, median, high = np.transpose([band[date] for date in calendar.astype(str)])
    x = dates.to_coordinate(calendar)
    panel.fill_between(
        x, low, high, color=ORANGE, alpha=0.3, linewidth=0, label="Steady state, 95%", zorder=2
    )
    panel.plot(x, median, color=ORANGE, linewidth=1, linestyle="--", zorder=2)


def draw_fan(
    panel: Axes,
    draws: Array,
    calendar: pd.Index,
    series: pd.Series | None,
    widths: Array,
    color: str,
) -> None:
    """The median and central bands of ``(draw, time)`` values, after any observed series."""
    quantiles = quantiles_of(draws, [0.5, *(1 - widths) / 2, *(1 + widths) / 2])
    if series is not None:
        past, outcomes = series[series.index < calendar[0]], series[series.index >= calendar[0]]
        panel.plot(
            dates.to_coordinate(past.index), past, color=INK, lw=1.4, label="Observed", zorder=4
        )
        if outcomes.notna().any():
            x = dates.to_coordinate(outcomes.index)
            panel.plot(x, outcomes, "o", color=INK, markersize=2.5, label="Outcome", zorder=4)
        if len(past) and _dates_until(past, calendar) == len(past) and np.isfinite(past.iloc[-1]):
            quantiles = np.insert(quantiles, 0, past.iloc[-1], axis=1)
            calendar = calendar.insert(0, past.index[-1])
    x, (median, *ends) = dates.to_coordinate(calendar), quantiles
    is_single = len(x) == 1
    marker = "o" if is_single else None
    panel.plot(x, median, color=color, lw=1.8, marker=marker, label="Median", zorder=3)
    for i, width in enumerate(widths):
        band = x, ends[i], ends[len(widths) + i]
        style: dict[str, Any] = {"color": tint(color, 0.52 * (i + 1) / len(widths))}
        style["label"] = f"{100 * width:g}% band"
        if is_single:
            panel.vlines(*band, linewidth=24, **style)
        else:
            panel.fill_between(*band, linewidth=0, **style)
    label_dates(panel, calendar)


def overlay(panel: Axes, x: Array, draws: Array, widths: Array, color: Any, name: str) -> None:
    """A median with bands that others show through."""
    median, *ends = quantiles_of(draws, [0.5, *(1 - widths) / 2, *(1 + widths) / 2])
    style: dict[str, Any] = {
        "lw": 1.8 if len(widths) else 1,
        "marker": "o" if len(x) == 1 else None,
    }
    # Matplotlib leaves a label that starts with an underscore out of the legend.
    panel.plot(x, median, color=color, label=f" {name}", zorder=3, **style)
    for low, high in zip(ends[: len(widths)], ends[len(widths) :], strict=True):
        panel.fill_between(x, low, high, color=color, alpha=0.15, linewidth=0)
    date_axis(panel, x)
