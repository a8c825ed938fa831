"""Running a recipe."""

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

MOST_PANELS = 24


def run_recipe(recipe: Recipe, out: Path) -> None:
    """Fit, forecast, print a table, and write the three files."""
    check_folder(out)
    rng, data, arguments = generator(recipe.seed), read_data(recipe), recipe.model
    direct = arguments.get("direct", 1)
    options: dict[str, Any] = {"horizon": default_horizon(data) if direct == 1 else direct}
    options |= {"units": "model"} | recipe.forecast
    future = options.pop("exog_file", None)
    options["exog"] = None if future is None else bz.read(recipe.folder / str(future))

    with terminal.working("Building the model"):
        model = build_model(data, arguments)
        from bvarzoo.steps.blueprint import Reading

        reading = Reading(model)
        future_terms(sample := reading.sample, **options)
    size = f"{sample.n_variables} variables, {sample.lags} lags"
    terminal.say(f"{reading.blueprint.factory}: {size}, {sample.time[0]} to {sample.time[-1]}")
    out.mkdir(parents=True, exist_ok=True)
    with terminal.warnings_afterwards():
        idata = bz.sample(
            model, random_seed=rng, progressbar=terminal.is_interactive(), **recipe.sample
        )
        with terminal.working("Forecasting"):
            paths = bz.forecast(idata, random_seed=rng, **options)
            table = bz.forecast_table(paths)
            matplotlib.use("agg")
            figure = bz.plots.fan_chart(paths, data, variables=sample.variables[:MOST_PANELS])
            # All three take their places together, so that a failure leaves an earlier run whole.
            with ExitStack() as files:
                write_table(table, files.enter_context(replacing(out / "forecast.csv")))
                figure.savefig(files.enter_context(replacing(out / "fan_chart.png")), dpi=160)
                bz.save(idata, files.enter_context(replacing(out / "fit.nc")))
        terminal.show_forecast(table, paths.attrs)
        if sample.n_variables > MOST_PANELS:
            terminal.say(f"The chart shows the first {MOST_PANELS} variables.")
        terminal.say(f"Wrote forecast.csv, fan_chart.png and fit.nc to {out}")


def check_folder(out: Path) -> None:
    """Refuse a place where no folder can be made."""
    for path in (out, *out.parents):
        if path.exists() and not path.is_dir():
            raise SpecificationError(f"{path} is a file. Give --out a folder.")


def default_lags(data: pd.DataFrame) -> int:
    """Just over a year, so that a year-on-year change is among the regressors."""
    return {"Y": 2, "Q": 5, "M": 13}.get((dates.frequency_name(data.index) or " ")[0], 4)


def default_horizon(data: pd.DataFrame) -> int:
    """A few years."""
    return {"Y": 5, "M": 24}.get((dates.frequency_name(data.index) or " ")[0], 12)


def read_data(recipe: Recipe) -> pd.DataFrame:
    """From its ``[data]`` table."""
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


def build_model(data: pd.DataFrame, arguments: dict[str, Any]) -> Any:
    """From a ``[model]`` table."""
    arguments = dict(arguments)
    name = one_of("The model", arguments.pop("name", "hierarchical"), recipes())
    lags = whole_number("lags", arguments.pop("lags", default_lags(data)))
    # Only now: PyMC takes seconds to load, and a mistake in the data should not wait for it.
    from bvarzoo.sampling.encoding import call_by_keywords, decode

    # A variable may be called "type", and a transform's name is text like a class's.
    parts = {key: decode(value) for key, value in arguments.items() if key != "transform"}
    given = arguments | parts | {"data": data, "lags": lags}
    return call_by_keywords(name, getattr(bz.models, name), given)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """As CSV, with labels that no spreadsheet runs as a formula."""

    def as_text(label: Any) -> Any:
        is_risky = isinstance(label, str) and label.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{label}" if is_risky else label

    table.rename(index=as_text, columns=as_text).to_csv(path, encoding="utf-8")
