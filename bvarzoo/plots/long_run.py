"""The chart of how much of a sample's history a fit puts down to its first rows."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bvarzoo._arguments import known_names
from bvarzoo._compat import to_groups
from bvarzoo._typing import Array, InferenceData
from bvarzoo.data.dates import to_coordinate
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels.paths import simulate
from bvarzoo.plots.date_axes import label_dates
from bvarzoo.plots.panels import INK, SERIES, add_legend, name_panel, panel_grid
from bvarzoo.priors.long_run import as_combinations, weight_matrix
from bvarzoo.results.fit import Fit


def deterministic_component(
    fits: InferenceData | Mapping[str, InferenceData],
    *,
    variables: Sequence[str] | Mapping[str, Any] | None = None,
    columns: int | None = None,
) -> Figure:
    r"""The data beside the path that each fit gives from the first rows on, without any shock.

    .. math:: d_t = \bar A_1 d_{t-1} + \dots + \bar A_p d_{t-p} + \bar C x_t

    The coefficients are their posterior means. A path that follows the data's long swings claims
    that they could all have been foreseen at the start. Such a model is overfitted, and forecasts
    badly at long horizons; ``Minnesota(long_run=...)`` is the remedy.

    Parameters
    ----------
    fits : ArviZ object, or dict of them by name
        Fits of any models to the same series.
    variables : list of str, or dict, optional
        The series to show; by default all. A dict gives combinations, as ``long_run`` does.
    columns : int, optional
        Panels in a row.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.diffuse(bz.datasets.us_macro(), 5), progressbar=False)
    >>> shown = {"investment share": {"investment": 1, "gdp": -1}, "rate": {"rate": 1}}
    >>> figure = bz.plots.deterministic_component({"flat": idata}, variables=shown)
    """
    is_several = isinstance(fits, Mapping) and not to_groups(fits)
    named = fits if is_several else {"Deterministic component": fits}
    unpacked = {str(name): Fit(idata) for name, idata in named.items()}
    if not unpacked:
        raise SpecificationError("fits is empty. Pass a fit, or a dict of fits by name.")
    data = max((fit.sample.data for fit in unpacked.values()), key=len)
    series = list(data.columns)
    for name, fit in unpacked.items():
        fit.sample.require_complete("The deterministic component")
        theirs = fit.sample.data
        if sorted(theirs) != sorted(series) or not np.allclose(
            data.reindex(theirs.index), theirs[series], rtol=1e-9, atol=0
        ):
            raise SpecificationError(f"{name!r} has other data than the rest. Plot it apart.")
    if not isinstance(variables, Mapping):
        shown = known_names("variables", series if variables is None else variables, series)
        variables = {name: {name: 1} for name in shown}
    combinations = as_combinations("variables", variables)
    weights = weight_matrix("variables", combinations, series)
    paths = [
        _path(fit)[:, [fit.sample.variables.index(name) for name in series]]
        for fit in unpacked.values()
    ]

    figure, panels = panel_grid(len(weights), columns)
    x = to_coordinate(data.index)
    for panel, name, row in zip(panels, combinations, weights, strict=True):
        panel.plot(x, data.to_numpy() @ row, color=INK, linewidth=1)
        for fit, path, color in zip(unpacked.values(), paths, cycle(SERIES), strict=False):
            panel.plot(to_coordinate(fit.sample.time), path @ row, color=color, linewidth=1.8)
        name_panel(panel, name, "")
        label_dates(panel, data.index)
    add_legend(figure, panels[0].lines, ["Data", *unpacked], columns=4)
    return figure


def _path(fit: Fit) -> Array:
    """``(time, variable)``, at each date's mean coefficients."""
    sample, coefficients = fit.states, fit.coefficients
    if sample.direct > 1:
        raise SpecificationError("A direct regression is never iterated. Fit it with direct=1.")
    lag_coefs, exog_coefs = coefficients.split(coefficients.mean_by_date())
    intercepts = (exog_coefs * fit.regressors[:, None, sample.n_lagged :]).sum(axis=-1)
    no_shocks = np.zeros((1, 1, sample.n_variables, 0)), np.zeros((1, len(sample.time), 0))
    path = simulate(
        lag_coefs[None], intercepts[None], no_shocks[0], sample.initial[None], no_shocks[1]
    )
    return fit.panel.readout.common(path).mean(axis=0) if fit.panel else path[0]
