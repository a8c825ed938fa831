"""The evidence for each tightness."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from bvarzoo._typing import InferenceData
from bvarzoo.errors import SpecificationError
from bvarzoo.plots.panels import BLUE, MUTED, ORANGE, add_legend, name_panel, panel_grid
from bvarzoo.results.fit import Fit

#: Each column's title and unit, and the sign that makes higher better.
_MEASURES = {
    "log_marginal_likelihood": ("Marginal likelihood", "log", 1),
    "relative_msfe": ("Past forecast errors", "relative MSFE", -1),
}


def tightness_profile(table: pd.DataFrame, idata: InferenceData | None = None) -> Figure:
    """Draw the marginal likelihood, and any past forecast errors, against the tightness.

    Parameters
    ----------
    table : DataFrame
        From ``bz.select_tightness``.
    idata : ArviZ object, optional
        A fit that holds ``tightness``, whose median and 90% interval are marked.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> table = bz.select_tightness(bz.datasets.us_macro(), 4, [0.1, 0.3, 1], progressbar=False)
    >>> figure = bz.plots.tightness_profile(table)
    """
    if not isinstance(table, pd.DataFrame) or table.index.name != "tightness":
        raise SpecificationError(
            "Expected a table by tightness. Pass bz.select_tightness's result."
        )
    draws = None if idata is None else Fit(idata).posterior.get("tightness")
    if idata is not None and draws is None:
        raise SpecificationError("This fit has no tightness. Pass one of bz.models.hierarchical.")
    shown = [column for column in _MEASURES if column in table]
    figure, panels = panel_grid(len(shown), None)
    for panel, column in zip(panels, shown, strict=True):
        (title, unit, sign), values = _MEASURES[column], table[column]
        panel.plot(values.index, values, color=BLUE, marker=".", linewidth=1.5)
        best = (sign * values).idxmax()
        marks: dict[str, Artist] = {
            "Best on the grid": panel.scatter(best, values[best], 60, BLUE, zorder=3)
        }
        if draws is not None:
            low, median, high = np.quantile(draws, [0.05, 0.5, 0.95])
            marks["Posterior, 90%"] = panel.axvspan(
                low, high, color=ORANGE, alpha=0.25, linewidth=0
            )
            panel.axvline(median, color=ORANGE, linewidth=1, linestyle="--")
        name_panel(panel, title, unit)
        panel.set_xscale("log")
        panel.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        panel.xaxis.set_major_formatter("{x:g}")
        panel.set_xlabel("tightness", fontsize=9, color=MUTED)
    add_legend(figure, list(marks.values()), list(marks))
    return figure
