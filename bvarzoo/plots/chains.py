"""Charts of whether chains have settled (Karlsson 2012, A.4)."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bvarzoo._typing import Array
from bvarzoo.data.dates import coordinate_label
from bvarzoo.plots.panels import MUTED, SERIES, add_legend, name_panel, panel_grid
from bvarzoo.results.record import frequency_of
from bvarzoo.results.selection import chosen_draws


def running_means(
    draws: Any,
    var_names: Sequence[str] | str | None = None,
    *,
    coords: Mapping[str, Any] | None = None,
    columns: int | None = None,
) -> Figure:
    r"""Each chain's mean so far. The lines should meet, and stay level.

    .. math:: \bar g_t = \frac{1}{t} \sum_{j \le t} g(\theta_j)

    Parameters
    ----------
    draws : ArviZ object, DataArray or Dataset
        A fit, or any result over ``(chain, draw)``.
    var_names : list of str, optional
        The variables to show, a panel for each entry.
    coords : dict, optional
        The entries to show, as in ``{"lag": 1, "equation": "rate"}``.
    columns : int, optional
        Panels in a row.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.diffuse(bz.datasets.us_macro(), 1), progressbar=False)
    >>> figure = bz.plots.running_means(idata, "exog_coefs", coords={"equation": "rate"})
    """

    def means(values: Array) -> tuple[Array, float]:
        return values.cumsum(axis=1) / np.arange(1, values.shape[1] + 1), values.mean()

    return _by_chain(chosen_draws(draws, var_names, coords), means, "mean so far", columns)


def cusums(
    draws: Any,
    var_names: Sequence[str] | str | None = None,
    *,
    coords: Mapping[str, Any] | None = None,
    columns: int | None = None,
) -> Figure:
    r"""Each chain's summed deviations from its mean. Smooth, wide swings mean slow mixing.

    .. math:: S_t = \frac{1}{s \sqrt R} \sum_{j \le t} (g(\theta_j) - \bar g_R)

    On this scale, 95% of chains of :math:`R` independent draws stay between the dashed lines.

    Parameters
    ----------
    draws, var_names, coords, columns
        As in :func:`running_means`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.diffuse(bz.datasets.us_macro(), 1), progressbar=False)
    >>> figure = bz.plots.cusums(idata, "exog_coefs", coords={"equation": "rate"})
    """

    def sums(values: Array) -> tuple[Array, list[float]]:
        scale = values.std() * values.shape[1] ** 0.5 if np.ptp(values) else np.inf
        # Kolmogorov's 95% point bounds a Brownian bridge.
        return (values - values.mean(axis=1, keepdims=True)).cumsum(axis=1) / scale, [-1.358, 1.358]

    return _by_chain(chosen_draws(draws, var_names, coords), sums, "scaled CUSUM", columns)


def _by_chain(
    draws: Any, curves: Callable[[Array], tuple[Array, Any]], unit: str, columns: int | None
) -> Figure:
    figure, panels = panel_grid(sum(math.prod(a.shape[2:]) for a in draws.values()), columns)
    frequency = frequency_of(draws.attrs)
    entries = [(name, a, at) for name, a in draws.items() for at in np.ndindex(*a.shape[2:])]
    for panel, (name, array, at) in zip(panels, entries, strict=True):
        lines, levels = curves(array.to_numpy()[:, :, *at].astype(float))
        for line, color in zip(lines, cycle(SERIES), strict=False):
            panel.plot(np.arange(1, len(line) + 1), line, color=color, linewidth=1)
        for level in np.atleast_1d(levels):
            panel.axhline(level, color=MUTED, linewidth=0.8, linestyle="--")
        labels = [
            coordinate_label(array[d].values[i], frequency)
            for d, i in zip(array.dims[2:], at, strict=True)
        ]
        name_panel(panel, f"{name}[{', '.join(labels)}]" if labels else name, unit)
        panel.set_xlabel("draw", fontsize=9, color=MUTED)
    chains = draws["chain"].to_numpy()[: len(SERIES)]
    add_legend(figure, panels[0].lines[: len(chains)], [f"Chain {c}" for c in chains], columns=6)
    return figure
