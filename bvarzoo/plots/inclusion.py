"""The heat map of inclusion probabilities."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from bvarzoo._typing import InferenceData
from bvarzoo.errors import SpecificationError
from bvarzoo.plots.fonts import FontFindingFigure
from bvarzoo.plots.panels import BLUE, INK, MUTED
from bvarzoo.results.fit import DRAW_DIMS, Fit

_COLORS = LinearSegmentedColormap.from_list("inclusion", ["#f6f8fa", BLUE])
_CELL, _MOST_LABELS = 0.36, 60


def inclusion_map(idata: InferenceData) -> Figure:
    """Draw each regressor's posterior probability of inclusion, a panel for each lag.

    Rows are equations, and columns regressors. Exogenous columns and the covariance get a panel
    each, where they are selected.

    Parameters
    ----------
    idata : ArviZ object
        A fit with indicators.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> figure = bz.plots.inclusion_map(bz.sample(bz.models.ssvs(data, 2), progressbar=False))
    """
    tables = _tables(Fit(idata))
    rows = [list(tables)[i : i + 4] for i in range(0, len(tables), 4)]
    height = min(max(len(table) for table in tables.values()), _MOST_LABELS) * _CELL + 1.5
    widths = [[min(tables[title].shape[1], _MOST_LABELS) + 0.5 for title in row] for row in rows]
    size = max(map(sum, widths)) * _CELL + 2.4, height * len(rows)
    figure = plt.figure(figsize=size, layout="constrained", FigureClass=FontFindingFigure)
    grid = figure.add_gridspec(len(rows), 1)
    for r, (row, ratios) in enumerate(zip(rows, widths, strict=True)):
        spare = [max(map(sum, widths)) - sum(ratios) + 1e-3]
        cells = grid[r].subgridspec(1, len(row) + 1, width_ratios=ratios + spare)
        for c, title in enumerate(row):
            panel = figure.add_subplot(cells[c])
            image = _draw_table(panel, title, tables[title], names_rows=c == 0)
    bar = figure.colorbar(
        image, ax=figure.axes, label="probability of inclusion", aspect=15, shrink=0.9
    )
    bar.outline.set_visible(False)
    return figure


def _tables(fit: Fit) -> dict[str, xr.DataArray]:
    """Each panel's ``(equation, regressor)`` probabilities."""
    names = [
        name for name in ("inclusion", "exog_inclusion", "cov_inclusion") if name in fit.posterior
    ]
    if not names:
        raise SpecificationError(
            "This fit has no indicators. Plot one of a selection model, such as ssvs."
        )
    means = fit.posterior[names].mean(DRAW_DIMS)
    tables: dict[str, xr.DataArray] = {}
    if "inclusion" in names:
        tables |= {f"lag {lag}": means["inclusion"].sel(lag=lag) for lag in means["lag"].to_numpy()}
    if "exog_inclusion" in names:
        tables["exogenous"] = means["exog_inclusion"].sel(term=list(fit.sample.exog.columns))
    if "cov_inclusion" in names:
        tables["covariance"] = means["cov_inclusion"].where(
            np.tri(fit.sample.n_variables, k=-1) > 0
        )
    return {
        title: table if "equation" in table.dims else table.expand_dims(equation=["all"])
        for title, table in tables.items()
    }


def _draw_table(panel: Axes, title: str, table: xr.DataArray, names_rows: bool) -> AxesImage:
    image = panel.imshow(table, cmap=_COLORS, vmin=0, vmax=1, aspect="auto")
    panel.set_title(title, fontsize=10, fontweight="bold", color=INK)
    for axis, dim, turn in zip((panel.yaxis, panel.xaxis), table.dims, (0, 90), strict=True):
        places = np.arange(0, table.sizes[dim], -(-table.sizes[dim] // _MOST_LABELS))
        labels = [str(label)[:24] for label in table[dim].to_numpy()[places]]
        axis.set_ticks(
            places, labels, rotation=turn * (max(map(len, labels)) > 3), parse_math=False
        )
    panel.tick_params(length=0, labelsize=9, colors=MUTED, labelleft=names_rows)
    panel.spines[:].set_visible(False)
    values = table.to_numpy()
    for row, column in np.argwhere((values >= 0.5) & (max(values.shape) <= _MOST_LABELS)):
        value = values[row, column]
        text = "1" if value >= 0.995 else f"{value:.2f}"[1:]
        color = "white" if value > 0.6 else INK
        panel.text(column, row, text, ha="center", va="center", fontsize=8, color=color)
    return image
