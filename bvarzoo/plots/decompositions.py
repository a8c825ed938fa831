"""Charts of what the shocks account for: in forecast errors, and in the past."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from bvarzoo._arguments import BASELINE, IDIOSYNCRATIC, UNIDENTIFIED, one_of
from bvarzoo._warnings import warn
from bvarzoo.data import dates
from bvarzoo.errors import ExplosionWarning, SpecificationError
from bvarzoo.kernels.tails import owned_by_few
from bvarzoo.plots.date_axes import label_dates
from bvarzoo.plots.panels import (
    INK,
    MUTED,
    SERIES,
    add_legend,
    add_title,
    name_panel,
    panel_grid,
    tint,
)
from bvarzoo.plots.responses import by_draw, calendar_of, chosen, horizon_axis, unit_of

_GREYS = {UNIDENTIFIED: "#c4c9cf", IDIOSYNCRATIC: "#e3e6e9"}
_OTHERS, _REMAINDER = "other shocks", "Remainder: medians do not add up"
_HATCHED: dict[str, Any] = {"facecolor": "white", "edgecolor": MUTED, "hatch": "/////"}


def variance_shares(
    shares: xr.DataArray,
    *,
    variables: Sequence[str] | None = None,
    shocks: Sequence[str] | None = None,
    columns: int | None = None,
    title: str | None = None,
) -> Figure:
    r"""The shocks' shares in each forecast error's variance, stacked by horizon.

    They are the means :math:`E(\text{share}_{h,ij} \mid Y)`, since medians do not sum to one.

    Parameters
    ----------
    shares : DataArray
        From ``bz.fevd``.
    variables : list of str, optional
        The panels; by default all.
    shocks : list of str, optional
        Those to show one by one. The others are lumped.
    columns : int, optional
        Panels in a row.
    title : str, optional
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["gdp", "cpi", "rate"]]
    >>> idata = bz.sample(bz.models.normal_wishart(data, 4), 100, progressbar=False)
    >>> figure = bz.plots.variance_shares(bz.fevd(idata, 20))
    """
    means = by_draw(shares, ("horizon", "variable", "shock"), "bz.fevd(idata, 20)").mean("sample")
    if means.min() < 0 or means.sum("shock").max() > 1 + 1e-9:
        raise SpecificationError("These are not shares. Pass the result of bz.fevd(idata, 20).")
    names, (parts, colors) = chosen([means], "variable", variables), _parts(means, shocks)
    styles = [{"color": color} for color in colors.values()]
    figure, panels = panel_grid(len(names), columns)
    for panel, name in zip(panels, names, strict=True):
        _stack(panel, means["horizon"].to_numpy(), parts.sel(variable=name).to_numpy(), styles)
        name_panel(panel, name, "Share of variance")
        horizon_axis(panel)
        panel.set_ylim(0, 1)
        panel.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(figure, [Patch(color=color) for color in colors.values()], colors, columns=4)
    add_title(figure, title)
    return figure


def historical_decomposition(
    history: xr.DataArray,
    *,
    variables: Sequence[str] | None = None,
    shocks: Sequence[str] | None = None,
    start: Any = None,
    end: Any = None,
    statistic: str | None = None,
    columns: int = 1,
    title: str | None = None,
) -> Figure:
    r"""Each shock's contribution, stacked under the line :math:`y_t - \text{baseline}_t`.

    The bars are means over the draws, which add up to the line. Where a few explosive draws own
    the means, as is common for a VAR in levels, the bars and the line are medians instead. Medians
    do not add up, so a hatched bar shows the remainder.

    Parameters
    ----------
    history : DataArray
        From ``bz.historical_decomposition``.
    variables, shocks, columns, title
        As in :func:`variance_shares`.
    start, end : date, optional
        The first and the last to show.
    statistic : {"mean", "median"}, optional
        Use this one, whatever the draws are like.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["gdp", "cpi", "rate"]]
    >>> model = bz.models.normal_wishart(data, 4, transform="diff")
    >>> idata = bz.sample(model, 100, progressbar=False)
    >>> history = bz.historical_decomposition(idata)
    >>> figure = bz.plots.historical_decomposition(history, variables=["gdp"], start="1990Q1")
    """
    dims, source = ("time", "variable", "shock"), "bz.historical_decomposition(idata)"
    if "horizon" in getattr(history, "dims", ()):
        raise SpecificationError(f"This result has horizons. Pass that of {source}.")
    calendar = calendar_of(history := by_draw(history, dims, source))
    first = 0 if start is None else dates.position(calendar, start, "start")
    stop = len(calendar) if end is None else dates.position(calendar, end, "end") + 1
    if stop <= first:
        raise SpecificationError(f"end={end!r} is before start={start!r}. Swap them.")
    names = chosen([history], "variable", variables)
    shown = history[:, first:stop].sel(variable=names).drop_sel(shock=BASELINE, errors="ignore")
    parts, colors = _parts(shown, shocks)
    statistic = _statistic(parts, statistic)
    summary = np.mean if statistic == "mean" else np.median
    styles = {label: {"color": color} for label, color in colors.items()}
    styles |= {_REMAINDER: _HATCHED} if statistic == "median" else {}
    figure, panels = panel_grid(len(names), columns)
    if columns == 1:
        figure.set_size_inches(9, 2.4 * len(names) + 1)
    for panel, name in zip(panels, names, strict=True):
        x, draws = parts["time"].to_numpy(), parts.sel(variable=name).to_numpy()
        bars, line = summary(draws, axis=0), summary(draws.sum(axis=2), axis=0)
        if statistic == "median":
            bars = np.column_stack([bars, line - bars.sum(axis=1)])
        _stack(panel, x, bars, list(styles.values()))
        panel.plot(x, line, color=INK, linewidth=1.2)
        name_panel(panel, name, unit_of([history], name))
        label_dates(panel, calendar)
    marks = [*(Patch(**style) for style in styles.values()), Line2D([], [], color=INK)]
    line_label = "Data less baseline" if statistic == "mean" else "Data less median baseline"
    add_legend(figure, marks, [*styles, line_label], columns=5 if statistic == "mean" else 4)
    add_title(figure, title)
    return figure


def _statistic(parts: xr.DataArray, asked: str | None) -> str:
    """Choose medians where a few draws own the means, and warn if means are asked for there."""
    if asked is not None and one_of("statistic", asked, ("mean", "median")) == "median":
        return "median"
    if not any(owned_by_few(own).any() for own in np.moveaxis(parts.to_numpy(), 2, 0)):
        return "mean"
    if asked is None:
        return "median"
    warn(
        "A few explosive draws own the means in this chart, so its bars may be far off and even "
        'have the wrong sign. Leave out statistic="mean" to draw medians.',
        ExplosionWarning,
    )
    return "mean"


def _parts(result: xr.DataArray, shocks: Any) -> tuple[xr.DataArray, dict[str, Any]]:
    """The shocks to show and then any others as one, with their colours."""
    shown = chosen([result], "shock", shocks)
    palette = cycle([*(tint(color, 0.8) for color in SERIES), *mpl.color_sequences["tab20"][1::2]])
    colors = {shock: _GREYS.get(shock) or next(palette) for shock in shown}
    parts, others = result.sel(shock=shown), result.drop_sel(shock=shown)
    if not others.size:
        return parts, colors
    lump = others.sum("shock").expand_dims(shock=[_OTHERS])
    both = xr.concat([parts, lump], "shock").transpose(*parts.dims)
    return both, colors | {_OTHERS: _GREYS[UNIDENTIFIED]}


def _stack(panel: Any, x: np.ndarray, values: np.ndarray, styles: list[dict[str, Any]]) -> None:
    """Bars of ``(x, part)`` values, the positive ones up from zero and the others down."""
    half = np.diff(x).min() / 2 if len(x) > 1 else np.ones(1, (x - x).dtype)[0] / 2
    # Trading days share the weekend between them.
    edges = np.r_[x[:1] - half, x[:-1] + np.diff(x) / 2, x[-1:] + half]
    for side in (np.maximum(values, 0), np.minimum(values, 0)):
        ends = np.pad(np.pad(side.cumsum(axis=1), ((0, 0), (1, 0))), ((0, 1), (0, 0)), "edge").T
        for low, high, style in zip(ends[:-1], ends[1:], styles, strict=True):
            panel.fill_between(edges, low, high, step="post", linewidth=0, **style)
