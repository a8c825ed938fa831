"""The look that all charts share: a grid of quiet panels, one for each series."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import dates as date_ticks
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from bvarzoo._arguments import whole_number
from bvarzoo._typing import Array
from bvarzoo.errors import SpecificationError
from bvarzoo.plots.fonts import FontFindingFigure

INK, MUTED, GRID, BLUE, ORANGE = "#1f2328", "#59636e", "#e6e8eb", "#1f5fa8", "#c8601a"
SERIES = (BLUE, ORANGE, "#2a8a5c", "#8250a8", "#b8324f", "#7a6a1c")
MAX_PANELS = 60


def panel_grid(count: int, columns: int | None) -> tuple[Figure, list[Axes]]:
    """A figure with ``count`` styled panels."""
    if not count:
        raise SpecificationError("There is nothing to draw. Name at least one variable.")
    if count > MAX_PANELS:
        raise SpecificationError(
            f"{count} panels are past the limit of {MAX_PANELS}. "
            "Choose some with variables=, regressors=, var_names= or coords=."
        )
    if columns is None:
        columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    columns = min(whole_number("columns", columns), count)
    rows = math.ceil(count / columns)
    width, height = (6.4, 3.8) if count == 1 else (3.9 * columns, 2.7 * rows + 0.5)
    layout = ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.08, wspace=0.04, hspace=0.04)
    figure = plt.figure(figsize=(width, height), layout=layout, FigureClass=FontFindingFigure)
    panels = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for panel in panels:
        panel.spines[["top", "right", "left"]].set_visible(False)
        panel.spines["bottom"].set_color(MUTED)
        panel.grid(axis="y", color=GRID, linewidth=0.8)
        panel.set_axisbelow(True)
        panel.tick_params(colors=MUTED, labelsize=9)
        panel.tick_params(axis="y", length=0)
        panel.ticklabel_format(axis="y", useOffset=False)
    return figure, panels


def name_panel(panel: Axes, name: str, unit: str) -> None:
    """Title a panel. A user's name is never read as a formula."""
    title = textwrap.fill("".join(c if c.isprintable() else " " for c in name), 40, max_lines=3)
    panel.set_title(
        title, fontsize=11, fontweight="bold", color=INK, parse_math=False, usetex=False
    )
    panel.set_ylabel(unit, fontsize=9, color=MUTED)


def add_title(figure: Figure, title: str | None) -> None:
    """A heading over all panels, if there is one."""
    if title:
        figure.suptitle(title, color=INK, fontsize=13, fontweight="bold", parse_math=False)


def date_axis(panel: Axes, x: Array) -> None:
    """A few ticks for these dates, or for counts."""
    panel.margins(x=0.01)
    if x.dtype.kind == "M":
        locator = date_ticks.AutoDateLocator(minticks=3, maxticks=7)
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(date_ticks.ConciseDateFormatter(locator))
    else:
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def add_legend(
    figure: Figure, marks: Iterable[Any], labels: Iterable[str], columns: int = 3
) -> None:
    """One legend under all panels, whose labels are never read as formulas."""
    columns = min(columns, int(figure.get_figwidth() / 1.25))
    style: dict[str, Any] = {"frameon": False, "fontsize": 9, "labelcolor": MUTED, "ncols": columns}
    legend = figure.legend(list(marks), list(labels), loc="outside lower center", **style)
    for text in legend.get_texts():
        text.set_parse_math(False)


def tint(color: str, strength: float) -> Any:
    """The colour mixed with white. Opaque bands print alike everywhere, and match their legend."""
    return tuple(1 - strength * (1 - np.array(to_rgb(color))))
