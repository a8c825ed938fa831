"""Scenarios against their baseline."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from bvarzoo._arguments import known_names
from bvarzoo.data.dates import to_coordinate
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.tables import probabilities, unpack_paths
from bvarzoo.plots.date_axes import label_dates
from bvarzoo.plots.fan import fan_chart, overlay
from bvarzoo.plots.panels import SERIES, add_legend

_GREY = "#9fa7b0"


def scenario_chart(
    scenarios: xr.DataArray | Mapping[str, xr.DataArray],
    baseline: xr.DataArray,
    history: Any = None,
    *,
    variables: Sequence[str] | None = None,
    level: float = 0.68,
    history_periods: int | None = None,
    columns: int | None = None,
    title: str | None = None,
) -> Figure:
    r"""The median and a band of :math:`p(y \mid \text{conditions})`, over those of the baseline.

    Parameters
    ----------
    scenarios : DataArray or dict
        Paths from ``bz.forecast`` or ``bz.conditions.tilt``; or up to six by name.
    baseline : DataArray
        Paths for the same dates, in the same units.
    history, variables, history_periods, columns, title
        As in :func:`fan_chart`.
    level : float
        The probability inside each band.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> idata = bz.sample(bz.models.normal_wishart(data, 4), progressbar=False)
    >>> low = bz.forecast(idata, 8, conditions={"rate": {"2010Q2": 0.2, "2010Q4": 0.2}})
    >>> figure = bz.plots.scenario_chart({"low rates": low}, bz.forecast(idata, 8), data)
    """
    given = scenarios if isinstance(scenarios, Mapping) else {"Scenario": scenarios}
    if not 0 < len(given) <= len(SERIES):
        raise SpecificationError(f"Give 1 to {len(SERIES)} scenarios, not {len(given)}.")
    (_, calendar, names), widths = unpack_paths(baseline), probabilities("level", level)
    shown = names if variables is None else known_names("variables", variables, names)
    unpacked = {str(name): unpack_paths(paths) for name, paths in given.items()}
    for (name, (_, own, held)), paths in zip(unpacked.items(), given.values(), strict=True):
        known_names(f"The chart of {name!r}", shown, held)
        if not own.equals(calendar) or paths.attrs.get("units") != baseline.attrs.get("units"):
            raise SpecificationError(
                f"{name!r} and the baseline differ in their dates or units. Forecast both alike."
            )
    options: dict[str, Any] = {
        "history_periods": history_periods,
        "columns": columns,
        "title": title,
    }
    figure = fan_chart(baseline, history, variables=shown, levels=[level], color=_GREY, **options)
    entries: dict[str, Any] = {}
    for panel, variable in zip(figure.axes, shown, strict=True):
        for (name, (values, _, held)), color in zip(unpacked.items(), SERIES, strict=False):
            overlay(
                panel,
                to_coordinate(calendar),
                values[..., held.index(variable)],
                widths,
                color,
                name,
            )
        label_dates(panel, calendar)
        entries |= dict(zip(*panel.get_legend_handles_labels()[::-1], strict=True))
    figure.legends.clear()
    labels = ["Baseline" if label == "Median" else label for label in entries]
    add_legend(figure, entries.values(), labels, columns=6)
    return figure
