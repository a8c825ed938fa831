"""Running a recipe."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd

import bvarzoo as bz
from bvarzoo._arguments import generator, known_names, one_of, whole_number
from bvarzoo._files import replacing
from bvarzoo.cli import terminal
from bvarzoo.cli.catalogue import recipes
from bvarzoo.cli.recipe import Recipe
from bvarzoo.data import dates
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.paths import future_terms

#: Lags that reach just over a year, so that a year-on-year change is among the regressors.
_DEFAULT_LAGS = {"Y": 2, "Q": 5, "M": 13}
_DEFAULT_HORIZON = {"Y": 5, "Q": 12, "M": 24}
_MOST_PANELS = 24


def run_recipe(recipe: Recipe, out: Path) -> None:
    """Fit, forecast, print a table, and write the three files."""
    for path in (out, *out.parents):
        if path.exists() and not path.is_dir():
            raise SpecificationError(f"{path} is a file. Give --out a folder.")
    rng, data, arguments = generator(recipe.seed), _data(recipe), dict(recipe.model)
    frequency = (dates.frequency_name(data.index) or " ")[0]
    name = one_of("The model", arguments.pop("name", "hierarchical"), recipes())
    lags = whole_number("lags", arguments.pop("lags", _DEFAULT_LAGS.get(frequency, 4)))
    options: dict[str, Any] = {"horizon": _DEFAULT_HORIZON.get(frequency, 12), "units": "model"}
    options |= recipe.forecast
    future = options.pop("exog_file", None)
    options["exog"] = None if future is None else bz.read(recipe.folder / str(future))

    with terminal.working("Building the model"):
        model, sample = _model(name, data, lags, arguments)
        future_terms(sample, **options)
    span = f"{sample.time[0]} to {sample.time[-1]}"
    terminal.say(f"{name}: {sample.n_variables} variables, {lags} lags, {span}")
    out.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bz.ConvergenceWarning)
        idata = bz.sample(
            model, random_seed=rng, progressbar=terminal.is_interactive(), **recipe.sample
        )
    with terminal.working("Forecasting"):
        paths = bz.forecast(idata, random_seed=rng, **options)
        table = bz.forecast_table(paths)
        matplotlib.use("agg")
        figure = bz.plots.fan_chart(paths, data, variables=sample.variables[:_MOST_PANELS])
        # All three take their places together, so that a failure leaves an earlier run whole.
        with ExitStack() as files:
            _write_table(table, files.enter_context(replacing(out / "forecast.csv")))
            figure.savefig(files.enter_context(replacing(out / "fan_chart.png")), dpi=160)
            bz.save(idata, files.enter_context(replacing(out / "fit.nc")))
    terminal.show_forecast(table, paths.attrs)
    if sample.n_variables > _MOST_PANELS:
        terminal.say(f"The chart shows the first {_MOST_PANELS} variables.")
    terminal.say(f"Wrote forecast.csv, fan_chart.png and fit.nc to {out}")
    for warning in caught:
        if issubclass(warning.category, bz.ConvergenceWarning):
            terminal.complain(f"Warning: {warning.message}")


def _data(recipe: Recipe) -> pd.DataFrame:
    options = dict(recipe.data)
    source = "file" if "file" in options else "dataset"
    for key in options.keys() & ({"logs"} if source == "file" else {"sheet", "encoding"}):
        raise SpecificationError(f"{key} does not go with a {source}. Remove it from [data].")
    if source == "file":
        return bz.read(recipe.folder / str(options.pop("file")), **options)
    name = one_of("dataset", options.pop("dataset"), bz.datasets.__all__)
    columns = options.pop("columns", None)
    if options and name != "us_macro":
        raise SpecificationError(f"logs does not go with {name}. Remove it from [data].")
    data = getattr(bz.datasets, name)(**options)
    return data if columns is None else data[known_names("columns", columns, list(data.columns))]


def _model(name: str, data: pd.DataFrame, lags: int, arguments: dict[str, Any]) -> tuple[Any, Any]:
    # Only now: PyMC takes seconds to load, and a mistake in the data should not wait for it.
    from bvarzoo.sampling.encoding import call_by_keywords, decode
    from bvarzoo.steps.blueprint import Reading

    # A variable may be called "type", and a transform's name is text like a class's.
    parts = {key: decode(value) for key, value in arguments.items() if key != "transform"}
    given = arguments | parts | {"data": data, "lags": lags}
    model = call_by_keywords(name, getattr(bz.models, name), given)
    return model, Reading(model).sample


def _write_table(table: pd.DataFrame, path: Path) -> None:
    def as_text(name: str) -> str:
        return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name

    table.rename(index=as_text, level="variable").to_csv(path, encoding="utf-8")
