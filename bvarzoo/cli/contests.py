"""The commands that set several models against each other."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
import xarray as xr

import bvarzoo as bz
from bvarzoo._arguments import generator, one_of
from bvarzoo._netcdf import write_netcdf
from bvarzoo._text import counted
from bvarzoo._warnings import collected
from bvarzoo.cli import catalogue, inputs, job, lists, outlook, outputs, terminal
from bvarzoo.cli.recipe import Recipe
from bvarzoo.errors import SpecificationError
from bvarzoo.evaluation.cluster import connected
from bvarzoo.results.fit import Fit

_BENCHMARKS = ("random_walk", "drift", "autoregression")
_TABLED = ("rmsfe", "mafe", "crps", "log_score", "coverage")


def compare(
    files: list[Path], contest: Recipe, models: list[str], out: Path, **options: Any
) -> None:
    """Rank saved fits, or models of one data file; and write the table."""
    outputs.check_folder(out, ["comparison.csv"], files)
    rng, shown = generator(contest.seed), terminal.is_interactive()
    one_of("--by", options["by"], ("loo", "lfo", "marginal_likelihood"))
    with terminal.warnings_afterwards() as warned:
        if all(file.suffix == ".nc" for file in files):
            fits = {str(file): job.load_fit(file, str(file)) for file in files}
        elif any(file.suffix == ".nc" for file in files):
            raise SpecificationError("Give data files, or fits that end in .nc, and not both.")
        else:
            data = inputs.read_data(contest)
            built = {name: make(data) for name, make in _factories(models, contest, data).items()}
            run: dict[str, Any] = {"random_seed": rng, "progressbar": shown} | contest.sample
            fits = {name: bz.sample(model, **run) for name, model in built.items()}
        _rejoin_variables(options, Fit(next(iter(fits.values()))).sample.variables)
        table = bz.compare(fits, random_seed=rng, progressbar=shown, **options)
        written = outputs.write({"comparison.csv": outputs.Table(table)}, out, warned())
        terminal.show_table(table.astype(object).T, f"By {options['by']}, the best first")
        terminal.say(written)


def backtest(contest: Recipe, models: list[str], benchmark: str, out: Path, **options: Any) -> None:
    """Backtest models and a benchmark; and write the scores and a chart."""
    outputs.check_folder(out, ["scores.csv", "backtest.nc", "cumulative_scores.png"], contest.files)
    with terminal.warnings_afterwards() as warned:
        data = inputs.read_data(contest)
        factories = _factories(list(dict.fromkeys([*models, benchmark])), contest, data)
        options.setdefault("first_origin", data.index[2 * len(data) // 3])
        options.setdefault("horizon", outlook.default_horizon(data))
        options |= {"random_seed": contest.seed, "progressbar": terminal.is_interactive()}
        _rejoin_variables(options, data.columns)
        with _client(options.pop("scheduler", None), options.get("n_jobs", 1)) as client:
            results = bz.backtest(data, factories, client=client, **options)
        # The backtest has warned of whatever its tables would.
        with collected(silent=True):
            _report(results, benchmark, out, warned())


def _rejoin_variables(options: dict[str, Any], known: Iterable[str]) -> None:
    """Mend the names in ``--variables`` that were split at commas of their own."""
    if options.get("variables"):
        options["variables"] = lists.rejoined(options["variables"], known)


@contextmanager
def _client(scheduler: str | None, jobs: int) -> Iterator[Any]:
    """Yield a client of the Dask scheduler at this address, if one is given."""
    if scheduler is None:
        yield None
        return
    if jobs != 1:
        raise SpecificationError("The scheduler's workers make the fits. Leave out --jobs.")
    with connected(scheduler) as client:
        count = len(client.nthreads())
        waiting = "" if count else "; waiting for one to join"
        terminal.say(f"The scheduler at {scheduler} has {counted(count, 'worker')}{waiting}.")
        yield client


def _report(results: xr.Dataset, benchmark: str, out: Path, warnings: list[str]) -> None:
    """Write a backtest's scores and chart, and print those of its first and last horizons."""
    tables = {score: bz.score_table(results, score) for score in _TABLED}
    matplotlib.use("agg")
    figure = bz.plots.cumulative_scores(
        results.isel(variable=slice(outputs.MOST_PANELS)), benchmark
    )
    writers: outputs.Writers = {
        "scores.csv": outputs.Table(pd.concat(tables, names=["score"])),
        "backtest.nc": partial(write_netcdf, results),
        "cumulative_scores.png": outputs.Chart(figure),
    }
    written = outputs.write(writers, out, warnings)
    ends = results.sel(horizon=sorted({1, results.sizes["horizon"]}))
    for score, title in [("rmsfe", "RMSFE over that of"), ("log_score", "Log score less that of")]:
        table = bz.score_table(ends, score, relative_to=benchmark).drop(columns=benchmark)
        terminal.show_table(table, f"{title} {benchmark}, from {results.sizes['origin']} origins")
    releases = (
        pd.Series(results["release"].to_numpy().ravel()).value_counts().drop("", errors="ignore")
    )
    made = (f"{counted(count, 'fit')} by {release}" for release, count in releases.items())
    terminal.say(f"Releases of bvarzoo: {', '.join(made)}")
    terminal.say(written)


def _factories(
    models: list[str], contest: Recipe, data: pd.DataFrame
) -> dict[str, Callable[..., Any]]:
    """From names of models or benchmarks, or paths of recipes, whose ``[model]`` tables count."""
    shared, factories = {"lags": job.default_lags(data)} | contest.model, {}
    for entry in models:
        if entry in factories:
            raise SpecificationError(f"--models names {entry!r} twice. Give each once.")
        if entry.endswith(".toml"):
            own = Recipe.read(catalogue.find_recipe(entry)).model
            factories[entry] = partial(job.build_model, arguments=shared | own)
        elif one_of("A model", entry, [*catalogue.recipes(), *_BENCHMARKS]) in _BENCHMARKS:
            plain = {key: value for key, value in shared.items() if key != "innovations"}
            factories[entry] = partial(getattr(bz.benchmarks, entry), **plain)
        else:
            factories[entry] = partial(job.build_model, arguments=shared | {"name": entry})
    return dict(factories)
