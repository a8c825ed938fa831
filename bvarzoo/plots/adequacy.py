"""Charts of whether a model suits its data."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from bvarzoo._arguments import known_names
from bvarzoo.data.dates import to_coordinate
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.tables import unpack_histories, unpack_paths
from bvarzoo.plots.date_axes import label_dates
from bvarzoo.plots.panels import (
    BLUE,
    INK,
    MUTED,
    ORANGE,
    add_legend,
    name_panel,
    panel_grid,
    tint,
)

_EXAMPLES, _MOST_DOTS = 3, 6000


def predictive_check(
    histories: xr.DataArray, *, variables: Sequence[str] | None = None, columns: int | None = None
) -> Figure:
    """The data among histories that the model simulated. It should look like one of them.

    Parameters
    ----------
    histories : DataArray
        From ``bz.checks.posterior_predictive`` or ``bz.checks.prior_predictive``.
    variables : list of str, optional
        The panels. The default is all.
    columns : int, optional
        Panels in a row.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.diffuse(bz.datasets.us_macro(), 2), progressbar=False)
    >>> figure = bz.plots.predictive_check(bz.checks.posterior_predictive(idata), variables="rate")
    """
    values, observed, calendar, names = unpack_histories(histories)
    shown = known_names("variables", names if variables is None else variables, names)
    (figure, panels), x = panel_grid(len(shown), columns), to_coordinate(calendar)
    for panel, name in zip(panels, shown, strict=True):
        own, data = values[..., names.index(name)], observed[:, names.index(name)]
        ends = np.quantile(own, [0.05, 0.95], axis=0)
        band = panel.fill_between(x, *ends, color=tint(BLUE, 0.18), linewidth=0)
        (line,) = panel.plot(x, data, color=INK, linewidth=1.4, zorder=3)
        panel.set_ylim(panel.get_ylim())  # One explosive example must not flatten the rest.
        examples = panel.plot(x, own[:: -(-len(own) // _EXAMPLES)].T, color=BLUE, linewidth=0.6)
        name_panel(panel, name, "")
        label_dates(panel, calendar)
    add_legend(figure, [line, examples[0], band], ["Observed", "Simulated", "90% band"])
    return figure


def residuals(
    errors: xr.DataArray, *, variables: Sequence[str] | None = None, columns: int | None = None
) -> Figure:
    """Each date's median residual. Standardised ones should look like noise, mostly within ±2.

    Parameters
    ----------
    errors : DataArray
        From ``bz.checks.residuals``.
    variables, columns
        As in :func:`predictive_check`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.diffuse(bz.datasets.us_macro(), 2), 100, progressbar=False)
    >>> figure = bz.plots.residuals(bz.checks.residuals(idata, standardized=True), variables="rate")
    """
    _require(errors, "residuals")
    values, calendar, names = unpack_paths(errors)
    shown = known_names("variables", names if variables is None else variables, names)
    (figure, panels), x = panel_grid(len(shown), columns), to_coordinate(calendar)
    is_standard = bool(errors.attrs.get("standardized"))
    for panel, name in zip(panels, shown, strict=True):
        median, *ends = np.quantile(values[..., names.index(name)], [0.5, 0.05, 0.95], axis=0)
        band = panel.fill_between(x, *ends, color=tint(BLUE, 0.3), linewidth=0)
        (line,) = panel.plot(x, median, color=BLUE, linewidth=0.9)
        for level in (-2, 2) if is_standard else (0,):
            panel.axhline(level, color=MUTED, linewidth=0.8, linestyle="--")
        name_panel(panel, name, "standard deviations" * is_standard)
        label_dates(panel, calendar)
    add_legend(figure, [line, band], ["Median", "90% band"])
    return figure


def roots(eigenvalues: xr.DataArray) -> Figure:
    """The companion roots against the unit circle, and the distribution of the largest.

    Parameters
    ----------
    eigenvalues : DataArray
        From ``bz.checks.roots``.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.diffuse(bz.datasets.us_macro(), 2), 100, progressbar=False)
    >>> figure = bz.plots.roots(bz.checks.roots(idata))
    """
    _require(eigenvalues, "roots")
    values = eigenvalues.transpose(..., "root").to_numpy().reshape(-1, eigenvalues.sizes["root"])
    figure, (plane, sizes) = panel_grid(2, 2)
    some = values[:: -(-values.size // _MOST_DOTS)]
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    plane.plot(some.real.ravel(), some.imag.ravel(), ".", color=BLUE, markersize=1.5, alpha=0.4)
    plane.plot(circle.real, circle.imag, color=ORANGE, linewidth=1)
    plane.set_aspect("equal", "datalim")
    name_panel(plane, "Roots and the unit circle", "imaginary part")
    plane.set_xlabel("real part", fontsize=9, color=MUTED)
    largest = np.abs(values).max(axis=1).round(6)
    sizes.hist(largest, bins=40, color=tint(BLUE, 0.6))
    sizes.axvline(1, color=ORANGE, linewidth=1)
    name_panel(sizes, "The largest root", "draws")
    sizes.set_xlabel(f"modulus; {np.mean(largest > 1):.0%} are above 1", fontsize=9, color=MUTED)
    return figure


def _require(result: xr.DataArray, name: str) -> None:
    if not isinstance(result, xr.DataArray) or result.name != name:
        raise SpecificationError(f"Expected {name}. Pass the result of bz.checks.{name}(idata).")
