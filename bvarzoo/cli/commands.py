"""The commands and their options."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from cyclopts import App, CycloptsError

from bvarzoo._interrupts import interruptible
from bvarzoo._text import tolerant_streams
from bvarzoo._version import __version__
from bvarzoo.cli import catalogue, terminal
from bvarzoo.cli.lists import names
from bvarzoo.cli.options import (
    AS_FOUND,
    Draws,
    Errors,
    Lags,
    Layout,
    Learn,
    Refine,
    Transform,
    date,
    given,
    innovations,
    scheme_table,
    transforms,
)
from bvarzoo.cli.recipe import DEFAULT_MODEL, Recipe
from bvarzoo.errors import DataError, SpecificationError

DEFAULT_OUT = Path("bvarzoo-output")

app = App(
    name="bvarzoo",
    help="Forecast with Bayesian vector autoregressions.",
    version=__version__,
    suppress_keyboard_interrupt=False,
)


@app.command(name="list")
def list_models() -> None:
    """List the models."""
    terminal.show_models({name: catalogue.summary(name) for name in catalogue.recipes()})


@app.command
def run(recipe: str, /, *, seed: int | None = None, out: Path = DEFAULT_OUT) -> None:
    """Run a recipe, and write forecast.csv and .xlsx, fan_chart.png and fit.nc.

    One with [identify] or [irf] also writes the files of `bvarzoo irf`.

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
    _run(settings if seed is None else replace(settings, seed=seed), out, is_whole=True)


@app.command
def forecast(
    files: list[Path],
    /,
    *,
    model: str = DEFAULT_MODEL,
    lags: Lags = None,
    transform: Transform = None,
    errors: Errors = None,
    horizon: int | None = None,
    units: str = "model",
    conditions: Path | None = None,
    learn: Learn = True,
    missing: str | None = None,
    draws: Draws = None,
    layout: Layout = AS_FOUND,
    seed: int | None = None,
    out: Path = DEFAULT_OUT,
) -> None:
    """Forecast the series in a file, and write forecast.csv and .xlsx, fan_chart.png and fit.nc.

    Parameters
    ----------
    files
        Text, Excel, Stata or Parquet files, which are joined on their dates.
    model
        One of those in `bvarzoo list`.
    horizon
        By default 24 for monthly data, 5 for annual, and otherwise 12.
    units
        Of the results and of any conditions: model, original, yoy or annualized.
    conditions
        A file like the data's, with empty cells left free. Adds scenario.csv and scenario.png.
    missing
        Pass sample to draw gaps and late starts. Adds imputed.csv.
    seed
        Makes the run repeatable.
    out
        The folder for the results.
    """
    data = {"file": files} | layout.table()
    factory = given(name=model, missing=missing) | _shared(lags, transform, errors)
    options = given(horizon=horizon, units=units, learn=None if learn else False)
    scenario = {"file": conditions, "units": units} if conditions else None
    _run(Recipe(data, factory, given(draws=draws), options, scenario, seed=seed), out)


@app.command
def irf(
    file: str,
    /,
    *,
    model: str | None = None,
    lags: Lags = None,
    transform: Transform = None,
    errors: Errors = None,
    order: str | None = None,
    long_run: bool = False,
    signs: str | None = None,
    sign_horizon: int | None = None,
    instrument: str | None = None,
    instrumented: str | None = None,
    horizon: int | None = None,
    shocks: str | None = None,
    variables: str | None = None,
    cumulative: str | None = None,
    unit_impact: bool = False,
    time: str | None = None,
    draws: Draws = None,
    layout: Layout = AS_FOUND,
    seed: int | None = None,
    out: Path = DEFAULT_OUT,
) -> None:
    """Trace the effects of shocks, and write irf.csv, irf.png, fevd.csv and fevd.png.

    Parameters
    ----------
    file
        A data file, a saved fit that ends in .nc, or a recipe that ends in .toml.
    model
        One of those in `bvarzoo list`. By default hierarchical.
    order
        A recursive order, as in gdp,cpi,rate or ...,rate. By default that of the columns.
    long_run
        Make that order hold in the long run, and not on impact.
    signs
        Identify one shock by signs, as in rate=+,cpi=-. A recipe can identify several.
    sign_horizon
        The signs hold from the impact up to this horizon. By default 0.
    instrument
        Identify one shock by this column, or by the one series in this file.
    instrumented
        The variable that the instrument's shock raises.
    horizon
        By default 48 for monthly data, 10 for annual, and otherwise 20.
    shocks
        Those to show. By default all.
    variables
        The series to show. By default all.
    cumulative
        The series whose responses are summed, as in gdp,cpi.
    unit_impact
        Scale each shock to move its own variable by one, and not to one standard deviation.
    time
        The date of the shock, in a model that changes. By default the last.
    seed
        Makes the run repeatable.
    out
        The folder for the results.
    """
    factory = given(name=model) | _shared(lags, transform, errors)
    scheme = scheme_table(order, long_run, signs, sign_horizon, instrument, instrumented)
    options = given(horizon=horizon, time=date(time), unit_impact=unit_impact or None)
    options |= given(shocks=names(shocks), variables=names(variables))
    options |= given(cumulative=names(cumulative))
    recipe = _recipe_of([file], layout, factory, draws)
    recipe = replace(recipe, irf=(recipe.irf or {}) | options, **given(identify=scheme, seed=seed))
    _run(recipe, out, forecasts=False)


@app.command
def report(
    files: list[str],
    /,
    *,
    model: str | None = None,
    lags: Lags = None,
    transform: Transform = None,
    errors: Errors = None,
    missing: str | None = None,
    horizon: int | None = None,
    units: str | None = None,
    learn: Learn = True,
    draws: Draws = None,
    layout: Layout = AS_FOUND,
    seed: int | None = None,
    out: Path = DEFAULT_OUT,
) -> None:
    """Write report.html: the data, model, diagnostics and forecasts on one self-contained page.

    Parameters
    ----------
    files
        Data files, a saved fit that ends in .nc, or a recipe that ends in .toml.
    model
        One of those in `bvarzoo list`. By default hierarchical.
    missing
        Pass sample to draw gaps and late starts.
    horizon
        By default 24 for monthly data, 5 for annual, and otherwise 12.
    units
        Of the forecasts: model, original, yoy or annualized.
    seed
        Makes the run repeatable.
    out
        The folder for the page.
    """
    factory = given(name=model, missing=missing) | _shared(lags, transform, errors)
    recipe = _recipe_of(files, layout, factory, draws)
    options = given(horizon=horizon, units=units, learn=None if learn else False)
    _run(replace(recipe, forecast=recipe.forecast | options, **given(seed=seed)), out, as_page=True)


@app.command
def compare(
    files: list[Path],
    /,
    *,
    models: str = "hierarchical,normal_wishart,asymmetric",
    by: str = "loo",
    lags: Lags = None,
    transform: Transform = None,
    errors: Errors = None,
    horizon: int | None = None,
    variables: str | None = None,
    first_origin: str | None = None,
    draws: Draws = None,
    refine: Refine = None,
    layout: Layout = AS_FOUND,
    seed: int | None = None,
    out: Path = DEFAULT_OUT,
) -> None:
    """Rank models of one data file, or saved fits, and write comparison.csv.

    Parameters
    ----------
    files
        Data files; or several fits that end in .nc.
    models
        For a data file: names from `bvarzoo list`, or recipes that end in .toml.
    by
        loo measures fit, and lfo forecasts; or marginal_likelihood.
    horizon
        For lfo: how far ahead. By default 1.
    variables
        For lfo: the series to score. By default all.
    first_origin
        For lfo: the last date of the first refit. By default halfway through.
    seed
        Makes the run repeatable.
    out
        The folder for the results.
    """
    from bvarzoo.cli import contests

    data = {"file": files} | layout.table()
    contest = Recipe(data, _shared(lags, transform, errors), given(draws=draws), seed=seed)
    options = given(horizon=horizon, variables=names(variables), first_origin=date(first_origin))
    options |= given(refine=refine)
    with interruptible():
        contests.compare(files, contest, names(models) or [], out, by=by, **options)


@app.command
def backtest(
    files: list[Path],
    /,
    *,
    models: str = "hierarchical",
    benchmark: str = "drift",
    first_origin: str | None = None,
    last_origin: str | None = None,
    horizon: int | None = None,
    window: int | None = None,
    lags: Lags = None,
    transform: Transform = None,
    errors: Errors = None,
    variables: str | None = None,
    units: str = "model",
    draws: int = 1000,
    refine: Refine = None,
    jobs: int = 1,
    scheduler: str | None = None,
    store: Path | None = None,
    layout: Layout = AS_FOUND,
    seed: int | None = None,
    out: Path = DEFAULT_OUT,
) -> None:
    """Score past forecasts, and write scores.csv, cumulative_scores.png and backtest.nc.

    Parameters
    ----------
    files
        Text, Excel, Stata or Parquet files, which are joined on their dates.
    models
        Names from `bvarzoo list`, or recipes that end in .toml.
    benchmark
        random_walk, drift, autoregression, or a model.
    first_origin
        The last date that the first fit sees. By default two thirds of the way through.
    last_origin
        By default the date before the last.
    horizon
        By default 24 for monthly data, 5 for annual, and otherwise 12.
    units
        Of the scores: model, original, yoy or annualized.
    window
        The rows that each fit sees. By default all up to its origin.
    variables
        The series to score. By default all.
    draws
        For each fit, over both of its chains.
    jobs
        Processes to use.
    scheduler
        The address of a Dask scheduler, such as tcp://HOST:8786, whose workers make the fits.
    store
        A folder that keeps finished origins, so that a stopped run can go on. Jobs may share it.
    seed
        Makes the run repeatable.
    out
        The folder for the results.
    """
    from bvarzoo.cli import contests

    data = {"file": files} | layout.table()
    contest = Recipe(data, _shared(lags, transform, errors), seed=seed)
    options = given(first_origin=date(first_origin), last_origin=date(last_origin), window=window)
    options |= given(horizon=horizon, variables=names(variables), units=units, store=store)
    options |= given(refine=refine, scheduler=scheduler)
    with interruptible():
        contests.backtest(
            contest, names(models) or [], benchmark, out, draws=draws, n_jobs=jobs, **options
        )


def _shared(lags: int | None, transform: str | None, errors: str | None) -> dict[str, Any]:
    """The options that every command passes to its models, as keys of a recipe's ``[model]``."""
    return given(lags=lags, transform=transforms(transform), innovations=innovations(errors))


def _recipe_of(
    files: list[str], layout: Layout, factory: dict[str, Any], draws: int | None
) -> Recipe:
    """From data files, a saved fit or a recipe."""
    first, data, sample = Path(files[0]), layout.table(), given(draws=draws)
    is_recipe = first.suffix == ".toml" or files[0] in catalogue.recipes()
    if not is_recipe and first.suffix != ".nc":
        return Recipe(data | {"file": files}, factory, sample)
    if len(files) > 1:
        raise SpecificationError(f"{first} has its own data. Give it alone.")
    for key in [*data, *factory, *([] if is_recipe else sample)]:
        flag = {"name": "model", "innovations": "errors"}.get(key, key.replace("_", "-"))
        raise SpecificationError(
            f"--{flag} goes with a data file, and {first} has its own. Drop it."
        )
    if not is_recipe:
        return Recipe({"file": first})
    recipe = Recipe.read(catalogue.find_recipe(files[0]))
    return replace(recipe, sample=recipe.sample | sample)


def _run(recipe: Recipe, out: Path, **options: bool) -> None:
    from bvarzoo.cli.job import run_recipe

    run_recipe(recipe, out, **options)


def main(arguments: list[str] | None = None) -> int:
    """Run the command, and return its exit status: 2 after a mistake, and 130 after Ctrl-C."""
    with tolerant_streams(), warnings.catch_warnings():
        # Notices about our dependencies' plans are for programmers.
        warnings.simplefilter("ignore", FutureWarning)
        try:
            app(arguments, exit_on_error=False, print_error=False, result_action="return_value")
        except (CycloptsError, DataError, SpecificationError, OSError) as error:
            lines = [*str(error).splitlines(), *getattr(error, "__notes__", [])]
            terminal.complain(f"Error: {' '.join(lines)}")
            return 2
        except KeyboardInterrupt as stop:
            terminal.complain(" ".join(["Stopped by Ctrl-C.", *getattr(stop, "__notes__", [])]))
            return 130
    return 0
