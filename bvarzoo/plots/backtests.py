"""Charts of a backtest: where one model gains on another, calibration, and paths."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from bvarzoo._arguments import one_of, whole_number
from bvarzoo.data import dates
from bvarzoo.data.transforms import TRANSFORMS
from bvarzoo.evaluation.losses import LOG_SCORES, by_origin, checked, labels
from bvarzoo.forecasting.units import unit_label
from bvarzoo.plots.date_axes import label_dates
from bvarzoo.plots.panels import (
    BLUE,
    INK,
    MUTED,
    SERIES,
    add_legend,
    name_panel,
    panel_grid,
    tint,
)

_LABELS = {
    "msfe": "squared error",
    "rmsfe": "squared error",
    "mafe": "absolute error",
    "crps": "CRPS",
}


def cumulative_scores(
    results: xr.Dataset,
    benchmark: str,
    score: str = "log_score",
    *,
    horizon: int = 1,
    point: str = "mean",
    variables: Sequence[str] | None = None,
    columns: int | None = None,
) -> Figure:
    """Draw each model's running gain over a benchmark. A line rises while its model does better.

    Parameters
    ----------
    results : Dataset
        From ``bz.backtest``.
    benchmark : str
        One of its models.
    score, point
        As in ``bz.score_table``.
    horizon : int
        Of the forecasts.
    variables : list of str, optional
        Those to show, by default all.
    columns : int, optional
        Panels in a row.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> models = {"walk": bz.benchmarks.random_walk, "drift": bz.benchmarks.drift}
    >>> data = bz.datasets.us_macro()[["cpi"]]
    >>> results = bz.backtest(data, models, first_origin="2008Q1", horizon=1, progressbar=False)
    >>> figure = bz.plots.cumulative_scores(results, "walk")
    """
    results = _at_horizon(checked(results, variable=variables), horizon)
    benchmark = checked(results, model=[benchmark])["model"].item()
    terms = by_origin(results, score, point).isel(horizon=0)
    gains = (terms - terms.sel(model=benchmark, drop=True)) * (1 if score in LOG_SCORES else -1)
    gains = gains if "variable" in gains.dims else gains.expand_dims(variable=["all variables"])
    x = results["date"].to_numpy().ravel()
    others = [m for m in labels(gains, "model") if m != benchmark]
    figure, panels = panel_grid(gains.sizes["variable"], columns)
    for panel, name in zip(panels, labels(gains, "variable"), strict=True):
        panel.axhline(0, color=MUTED, linewidth=0.8)
        for i, model in enumerate(others):
            steps = gains.sel(model=model, variable=name).to_numpy()
            known, (lap, color) = np.isfinite(steps), divmod(i, len(SERIES))
            style = ("-", "--", ":")[lap % 3]
            panel.plot(x[known], steps[known].cumsum(), style, color=SERIES[color], linewidth=1.5)
        name_panel(panel, name, f"gain in {_LABELS.get(score, score.replace('_', ' '))}")
        label_dates(panel, _origins(results))
    add_legend(figure, panels[0].lines[1:], [f"{model} over {benchmark}" for model in others])
    return figure


def pit_histogram(
    results: xr.Dataset,
    model: str,
    *,
    horizon: int = 1,
    bins: int = 10,
    variables: Sequence[str] | None = None,
    columns: int | None = None,
) -> Figure:
    """Draw where the outcomes fell in a model's predictive distributions.

    Sound bands give a flat histogram. A U says that they are too narrow, and a hump too wide.
    One step ahead, chance alone leaves nine bars in ten within the shaded range.

    Parameters
    ----------
    results, horizon, variables, columns
        As in :func:`cumulative_scores`.
    model : str
        One of the backtest's models.
    bins : int
        The number of bars.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data, models = bz.datasets.us_macro()[["cpi"]], {"drift": bz.benchmarks.drift}
    >>> results = bz.backtest(data, models, first_origin="2008Q1", horizon=1, progressbar=False)
    >>> figure = bz.plots.pit_histogram(results, "drift", bins=3)
    """
    from scipy import stats

    results = _at_horizon(_one_model(results, model, variables), horizon)
    edges = np.linspace(0, 1, whole_number("bins", bins, 2, 100) + 1)
    figure, panels = panel_grid(results.sizes["variable"], columns)
    for panel, name in zip(panels, labels(results, "variable"), strict=True):
        counts = np.histogram(results["pit"].sel(variable=name).fillna(-1), edges)[0]
        total = max(counts.sum(), 1)
        # Further ahead the outcomes overlap, and chance alone gives more than this range.
        if horizon == 1:
            panel.axhspan(
                *np.divide(stats.binom.interval(0.9, total, 1 / bins), total),
                color=tint(MUTED, 0.15),
                linewidth=0,
            )
        panel.bar(
            edges[:-1],
            counts / total,
            1 / bins,
            align="edge",
            color=tint(BLUE, 0.7),
            edgecolor="white",
        )
        panel.axhline(1 / bins, color=INK, linewidth=1, linestyle="--")
        panel.set_xlim(0, 1)
        panel.set_xlabel("predictive probability below the outcome", fontsize=9, color=MUTED)
        name_panel(panel, name, "share of outcomes")
    return figure


def forecast_paths(
    results: xr.Dataset,
    model: str,
    *,
    every: int = 1,
    point: str = "mean",
    variables: Sequence[str] | None = None,
    columns: int | None = None,
) -> Figure:
    """Draw a model's point forecast from each origin, against the outcomes.

    Parameters
    ----------
    results, point, variables, columns
        As in :func:`cumulative_scores`.
    model : str
        One of the backtest's models.
    every : int
        Show one origin in this many.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data, models = bz.datasets.us_macro()[["cpi"]], {"drift": bz.benchmarks.drift}
    >>> results = bz.backtest(data, models, first_origin="2008Q1", horizon=4, progressbar=False)
    >>> figure = bz.plots.forecast_paths(results, "drift")
    """
    results, every = _one_model(results, model, variables), whole_number("every", every)
    forecasts = results[one_of("point", point, ("mean", "median", "plug_in"))][0]
    codes = json.loads(results.attrs.get("transforms", "{}")).get(str(model), {})
    when = results["date"].transpose("origin", "horizon").to_numpy()
    figure, panels = panel_grid(results.sizes["variable"], columns)
    for panel, name in zip(panels, labels(results, "variable"), strict=True):
        actual = results["actual"][0].sel(variable=name).to_numpy()
        x, places = np.unique(when[np.isfinite(actual)], return_index=True)
        outcomes = dict(zip(x, actual[np.isfinite(actual)][places], strict=True))
        paths = zip(
            results["origin"].to_numpy(), when, forecasts.sel(variable=name).to_numpy(), strict=True
        )
        for origin, ahead, path in list(paths)[::every]:
            start = outcomes.get(origin, np.nan)
            marker = "." if np.isfinite(path).sum() == 1 else ""
            panel.plot(
                [origin, *ahead],
                [start, *path],
                color=tint(BLUE, 0.75),
                linewidth=0.9,
                marker=marker,
            )
        panel.plot(x, list(outcomes.values()), color=INK, linewidth=1.5)
        unit = unit_label(TRANSFORMS[codes.get(name, "level")], results.attrs.get("units", "model"))
        name_panel(panel, name, unit)
        label_dates(panel, _origins(results))
    add_legend(figure, panels[0].lines[:-3:-1], ["Outcome", f"Forecasts of {model}"])
    return figure


def _origins(results: xr.Dataset) -> pd.Index:
    return dates.from_coordinate(results["origin"].to_numpy(), results.attrs.get("frequency"))


def _one_model(results: xr.Dataset, model: str, variables: Sequence[str] | None) -> xr.Dataset:
    results = checked(results, model=[model], variable=variables)
    return results.sel(variable=results["mean"].notnull().any(["model", "origin", "horizon"]))


def _at_horizon(results: xr.Dataset, horizon: int) -> xr.Dataset:
    return results.sel(
        horizon=[
            one_of("horizon", whole_number("horizon", horizon), results["horizon"].values.tolist())
        ]
    )
