"""The look that all charts share: a grid of quiet panels, one for each series."""

import math
import textwrap

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from bvarzoo._arguments import whole_number
from bvarzoo.errors import SpecificationError

INK, MUTED, GRID, BLUE, ORANGE = "#1f2328", "#59636e", "#e6e8eb", "#1f5fa8", "#c8601a"
MAX_PANELS = 60


def panel_grid(count: int, columns: int | None) -> tuple[Figure, list[Axes]]:
    """A figure with ``count`` styled panels."""
    if count > MAX_PANELS:
        raise SpecificationError(
            f"{count} panels are past the limit of {MAX_PANELS}. Choose some with variables=."
        )
    if columns is None:
        columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    columns = min(whole_number("columns", columns), count)
    rows = math.ceil(count / columns)
    width, height = (6.4, 3.8) if count == 1 else (3.9 * columns, 2.7 * rows + 0.5)
    layout = ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.08, wspace=0.04, hspace=0.04)
    figure = plt.figure(figsize=(width, height), layout=layout)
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


def tint(color: str, strength: float) -> tuple[float, ...]:
    """The colour mixed with white. Opaque bands print alike everywhere, and match their legend."""
    return tuple(1 - strength * (1 - np.array(to_rgb(color))))
