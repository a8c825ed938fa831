"""The commands and their options."""

import warnings
from dataclasses import replace
from pathlib import Path

from cyclopts import App, CycloptsError

from bvarzoo._version import __version__
from bvarzoo.cli import catalogue, terminal
from bvarzoo.cli.recipe import Recipe
from bvarzoo.errors import DataError, SpecificationError

DEFAULT_OUT = Path("bvarzoo-output")

app = App(
    name="bvarzoo", help="Forecast with Bayesian vector autoregressions.", version=__version__
)


@app.command(name="list")
def list_models() -> None:
    """List the models."""
    terminal.show_models({name: catalogue.summary(name) for name in catalogue.recipes()})


@app.command
def run(recipe: str, /, *, seed: int | None = None, out: Path = DEFAULT_OUT) -> None:
    """Run a recipe, and write forecast.csv, fan_chart.png and fit.nc.

    Parameters
    ----------
    recipe
        A TOML file, or the name of a model, for its example.
    seed
        Replaces the recipe's seed.
    out
        The folder for the results.
    """
    settings = Recipe.read(catalogue.find_recipe(recipe))
    _run(settings if seed is None else replace(settings, seed=seed), out)


@app.command
def forecast(
    file: Path,
    /,
    *,
    model: str = "hierarchical",
    lags: int | None = None,
    columns: str | None = None,
    transform: str | None = None,
    horizon: int | None = None,
    units: str = "model",
    sheet: str | None = None,
    encoding: str | None = None,
    seed: int | None = None,
    out: Path = DEFAULT_OUT,
) -> None:
    """Forecast the series in a file, and write forecast.csv, fan_chart.png and fit.nc.

    Parameters
    ----------
    file
        A CSV or Excel file, with dates in its first column.
    model
        One of those in `bvarzoo list`.
    lags
        By default 13 for monthly data, 5 for quarterly, 2 for annual, and otherwise 4.
    columns
        The series to model, as in gdp,cpi,rate. By default all.
    transform
        As in gdp=log,cpi=dlog: level, log, diff, dlog, dlog_annual, gap, or a FRED code.
    horizon
        By default 24 for monthly data, 5 for annual, and otherwise 12.
    units
        Of the results: model, original, yoy or annualized.
    sheet
        The name of a workbook's sheet. By default the first.
    encoding
        Of a text file that is neither UTF-8 nor UTF-16, as in cp1252.
    seed
        Makes the run repeatable.
    out
        The folder for the results.
    """
    names = None if columns is None else [name.strip() for name in columns.split(",")]
    tables = (
        {"file": file, "columns": names, "sheet": sheet, "encoding": encoding},
        {"name": model, "lags": lags, "transform": _transforms(transform)},
        {"horizon": horizon, "units": units},
    )
    data, factory, future = ({k: v for k, v in table.items() if v is not None} for table in tables)
    _run(Recipe(data, factory, forecast=future, seed=seed), out)


def _transforms(text: str | None) -> dict[str, str] | str | None:
    if text is None or "=" not in text:
        return text
    pairs = [[part.strip() for part in item.rpartition("=")[::2]] for item in text.split(",")]
    codes = {name: code for name, code in pairs if name}
    if len(codes) < len(pairs):
        raise SpecificationError(
            f"--transform {text} must name each series once, as in a=log,b=dlog."
        )
    return codes


def _run(recipe: Recipe, out: Path) -> None:
    from bvarzoo.cli.job import run_recipe

    run_recipe(recipe, out)


def main(arguments: list[str] | None = None) -> int:
    """Run the command, and return its exit status: 2 after a mistake, which takes one line."""
    try:
        with warnings.catch_warnings():
            # Notices about our dependencies' plans are for programmers.
            warnings.simplefilter("ignore", FutureWarning)
            app(arguments, exit_on_error=False, print_error=False, result_action="return_value")
    except (CycloptsError, DataError, SpecificationError, OSError) as error:
        terminal.complain(f"Error: {' '.join(str(error).splitlines())}")
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
