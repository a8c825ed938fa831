"""Charts of what changes over the sample: volatilities, coefficients and regimes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bvarzoo._arguments import known_names, one_of
from bvarzoo._typing import Array, InferenceData
from bvarzoo.data.dates import to_coordinate
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.tables import probabilities
from bvarzoo.plots.date_axes import label_dates
from bvarzoo.plots.fan import draw_fan
from bvarzoo.plots.panels import (
    BLUE,
    MUTED,
    add_legend,
    add_title,
    name_panel,
    panel_grid,
)
from bvarzoo.results.fit import Fit
from bvarzoo.results.reduced import volatility


def volatility_paths(
    idata: InferenceData,
    *,
    variables: Sequence[str] | None = None,
    levels: Sequence[float] = (0.68, 0.9),
    columns: int | None = None,
) -> Figure:
    r"""Each error's standard deviation over the sample, :math:`\sqrt{\Sigma_{t,ii}}`, with bands.

    Parameters
    ----------
    idata : ArviZ object
        A fit of any model.
    variables : list of str, optional
        The series to show; by default all.
    levels : list of float
        The central bands' probabilities.
    columns : int, optional
        Panels in a row.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.stochastic_volatility(bz.datasets.us_macro()[["cpi", "rate"]], 2)
    >>> figure = bz.plots.volatility_paths(bz.sample(model, 100, progressbar=False))
    """
    sample = Fit(idata).states
    shown = known_names(
        "variables", sample.variables if variables is None else variables, sample.variables
    )
    draws = (
        volatility(idata).sel(variable=shown).to_numpy().reshape(-1, len(sample.time), len(shown))
    )
    figure = _bands(draws, sample.time, shown, "Standard deviation", levels, columns)
    for panel in figure.axes:
        panel.set_ylim(bottom=0)
    return figure


def coefficient_paths(
    idata: InferenceData,
    equation: str | None = None,
    *,
    regressors: Sequence[str] | None = None,
    levels: Sequence[float] = (0.68, 0.9),
    columns: int | None = None,
) -> Figure:
    r"""One equation's coefficients over the sample, a row of :math:`[A_{1,t}, \dots, C_t]`.

    Parameters
    ----------
    idata : ArviZ object
        A fit, usually of ``tvp`` or ``breaks``.
    equation : str, optional
        The variable that it explains; by default the first.
    regressors : list of str, optional
        Such as ``"rate[-1]"`` or ``"const"``; by default all.
    levels, columns
        As in :func:`volatility_paths`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.tvp(bz.datasets.us_macro()[["unemployment", "rate"]], 1)
    >>> idata = bz.sample(model, 50, tune=50, progressbar=False)
    >>> figure = bz.plots.coefficient_paths(idata, "rate", regressors=["rate[-1]"])
    """
    fit = Fit(idata)
    sample = fit.states
    equation = one_of(
        "equation", sample.variables[0] if equation is None else equation, sample.variables
    )
    names = sample.regressors[: sample.n_lagged] + fit.terms.names
    shown = known_names("regressors", names if regressors is None else regressors, names)
    place = 0, sample.variables.index(equation), [names.index(name) for name in shown]
    # A date at a time, since all equations at all dates could fill the memory.
    by_date = [fit.coefficients.at(slice(t, t + 1))[:, *place] for t in range(len(sample.time))]
    figure = _bands(np.stack(by_date, axis=1), sample.time, shown, "", levels, columns)
    add_title(figure, f"Equation of {equation}")
    return figure


def break_probabilities(idata: InferenceData) -> Figure:
    r"""The probability that a new regime starts at each date, and that of each number of breaks.

    .. math:: P(r_t \ne r_{t-1} \mid Y)

    Parameters
    ----------
    idata : ArviZ object
        A fit of ``breaks``.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.breaks(bz.datasets.us_macro()[["unemployment"]], 2)
    >>> figure = bz.plots.break_probabilities(bz.sample(model, 50, tune=50, progressbar=False))
    """
    fit = Fit(idata)
    if fit.law["coefficients"] != "breaks":
        raise SpecificationError("This fit has no breaks. Pass one of bz.models.breaks.")
    is_break, x = fit.draws["is_break", "time"], to_coordinate(fit.sample.time)
    most = fit.draws["stay_probability", "regime"].shape[1]
    figure, (by_date, by_count) = panel_grid(2, 2)
    by_date.get_subplotspec().get_gridspec().set_width_ratios([3, 1])  # type: ignore[union-attr]
    by_date.vlines(x, 0, is_break.mean(axis=0), color=BLUE, linewidth=1.6)
    label_dates(by_date, fit.sample.time)
    shares = np.bincount(is_break.sum(axis=1), minlength=most + 1) / len(is_break)
    by_count.bar(range(most + 1), shares, color=BLUE, width=0.7)
    by_count.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    by_count.set_xlabel(f"At most {most}", fontsize=9, color=MUTED)
    for panel, title in ((by_date, "A new regime starts"), (by_count, "Number of breaks")):
        name_panel(panel, title, "Probability")
        panel.set_ylim(bottom=0)
    return figure


def _bands(
    draws: Array,
    calendar: pd.Index,
    names: list[str],
    unit: str,
    levels: Sequence[float],
    columns: int | None,
) -> Figure:
    """A panel for each entry of ``(draw, time, entry)``."""
    widths = probabilities("levels", levels)[::-1]
    figure, panels = panel_grid(len(names), columns)
    for panel, name, values in zip(panels, names, np.moveaxis(draws, -1, 0), strict=True):
        draw_fan(panel, values, calendar, None, widths, BLUE)
        name_panel(panel, name, unit)
    add_legend(figure, *panels[0].get_legend_handles_labels(), columns=6)
    return figure
