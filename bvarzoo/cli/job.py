"""Running a recipe."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import matplotlib
import numpy as np
import pandas as pd

import bvarzoo as bz
from bvarzoo._argument_types import check_type
from bvarzoo._arguments import generator, one_of, whole_number
from bvarzoo._files import check_not_in_use
from bvarzoo._interrupts import call_whole, interruptible, keeping_work, was_interrupted
from bvarzoo._text import counted
from bvarzoo._typing import InferenceData
from bvarzoo._warnings import repeat
from bvarzoo.checks.pages import warnings_of
from bvarzoo.cli import earlier, terminal
from bvarzoo.cli.analysis import Analysis
from bvarzoo.cli.catalogue import recipes
from bvarzoo.cli.inputs import account_of, data_and_instrument, read_beside, read_data
from bvarzoo.cli.outlook import Outlook
from bvarzoo.cli.outputs import Table, Writers, check_folder, unused_path, write
from bvarzoo.cli.recipe import DEFAULT_MODEL, Recipe
from bvarzoo.cli.recipe_types import check_table
from bvarzoo.data import dates
from bvarzoo.data.sample import Sample
from bvarzoo.errors import IdentificationWarning
from bvarzoo.results.fit import Fit

__all__ = ["build_model", "default_lags", "load_fit", "read_data", "run_recipe"]


def run_recipe(
    recipe: Recipe, out: Path, forecasts: bool = True, as_page: bool = False, is_whole: bool = False
) -> None:
    """Fit, or load a fit; forecast, or analyse the shocks, or both; and write files or one page.

    A recipe that ``is_whole`` could have asked for every kind of result, so any other is outdated.
    """
    with terminal.warnings_afterwards() as warned:
        with interruptible():
            job = _Job.of(recipe, out, forecasts, as_page, is_whole)
        idata, is_cut_short = job.saved, False
        if idata is None:
            with keeping_work():
                idata, is_cut_short = job.draw(), was_interrupted()
        try:
            if is_cut_short:
                raise KeyboardInterrupt
            with interruptible():
                job.finish(idata, warned)
        except (KeyboardInterrupt, Exception) as stop:
            # After an OSError, the results have been written elsewhere if that was possible.
            if job.saved is None and not isinstance(stop, OSError):
                # An impatient second Ctrl-C must not lose the draws.
                with suppress(KeyboardInterrupt):
                    call_whole(_keep_draws, idata, out, stop)
            raise


@dataclass(frozen=True)
class _Job:
    """A recipe in which every mistake that needs no draws has been looked for."""

    recipe: Recipe
    out: Path
    as_page: bool
    rng: np.random.Generator
    #: Either the model to sample, or a fit that was loaded.
    model: Any
    saved: InferenceData | None
    sample: Sample
    outlook: Outlook | None
    analysis: Analysis | None
    #: What was read from the files, and what was left out.
    account: list[str]
    #: The files that this command could write. Those that it does not are of an earlier run.
    own_names: list[str]

    @classmethod
    def of(cls, recipe: Recipe, out: Path, forecasts: bool, as_page: bool, is_whole: bool) -> Self:
        """Check the folder and the recipe, read the files, and build the model."""
        is_structural = not forecasts or recipe.identify is not None or recipe.irf is not None
        names = [*earlier.FORECAST, *earlier.SCENARIO * (recipe.scenario is not None)] * forecasts
        names += [*earlier.RESPONSES * is_structural, *[earlier.FIT] * (not recipe.saved_fit)]
        check_folder(out, [earlier.REPORT] if as_page else names, recipe.files)
        check_type("seed", recipe.seed, int)
        for name in ("identify", "irf", *("forecast", "scenario") * forecasts):
            check_table(name, getattr(recipe, name))
        model = saved = data = None
        if recipe.saved_fit:
            fit = Fit(saved := bz.load(recipe.saved_fit))
            sample, variables, file = fit.sample, fit.states.variables, recipe.instrument
            instrument = None if file is None else read_beside(Path(file), sample.time)
            _warn_again(fit, keeps_shocks=not recipe.identify)
        else:
            data, instrument = data_and_instrument(recipe)
            with terminal.working("Building the model"):
                check_table("sample", recipe.sample)
                model = build_model(data, recipe.model)
            from bvarzoo.steps.blueprint import Reading

            sample, variables = Reading(model).sample, list(model.coords["variable"])
            if sample.gaps and not as_page:
                check_folder(out, [earlier.IMPUTED], recipe.files)
        outlook = Outlook.of(recipe, sample) if forecasts else None
        analysis = Analysis.of(recipe, instrument, sample, variables) if is_structural else None
        own = [*earlier.FORECAST, *earlier.SCENARIO] * forecasts + [earlier.IMPUTED] * (
            saved is None
        )
        own += [*earlier.RESPONSES, earlier.IDENTIFIED] * (is_structural or is_whole)
        if not as_page:
            check_not_in_use(out / name for name in own if earlier.is_result(out / name))
        account = account_of(data, instrument, *(outlook.tables if outlook else ()))
        rng = generator(recipe.seed)
        return cls(recipe, out, as_page, rng, model, saved, sample, outlook, analysis, account, own)

    def draw(self) -> InferenceData:
        """Sample the model."""
        sample, options = self.sample, self.recipe.sample
        size = f"{counted(sample.n_variables, 'variable')}, {counted(sample.lags, 'lag')}"
        name = self.recipe.model.get("name", DEFAULT_MODEL)
        terminal.say(f"{name}: {size}, {sample.time[0]} to {sample.time[-1]}")
        shown = terminal.is_interactive()
        return bz.sample(self.model, random_seed=self.rng, progressbar=shown, **options)

    def finish(self, idata: InferenceData, warned: Callable[[], list[str]]) -> None:
        """Compute the results from the fit, write them and print them."""
        outlook, analysis, fit_writers = self.outlook, self.analysis, Writers()
        if self.saved is None:
            if self.sample.gaps:
                imputed = bz.imputed(idata, units="original")
                fit_writers[earlier.IMPUTED] = Table(bz.forecast_table(imputed))
            fit_writers[earlier.FIT] = partial(bz.save, idata)
        matplotlib.use("agg")
        identified = analysis.identify(idata, self.rng) if analysis else idata
        results = [outlook.run(idata, identified, self.rng)] if outlook else []
        results += [analysis.run(identified)] if analysis else []
        writers = {name: writer for own, _ in results for name, writer in own.items()} | fit_writers
        with terminal.working("Writing"):
            if self.as_page:
                from bvarzoo.cli.report import report_writer

                page = report_writer(idata, writers, warned(), self.account)
                written, results = write({earlier.REPORT: page}, self.out), []
            else:
                outdated = self.own_names + earlier.of_other_fits(self.out, Fit(idata).record)
                written = write(writers, self.out, warned(), outdated, self.recipe.files)
        for _, show in results:
            show()
        terminal.say(written)


def _keep_draws(idata: InferenceData, out: Path, stop: BaseException) -> None:
    """Save the draws of a run that did not finish, and say where in a note on ``stop``."""
    sizes, path = Fit(idata).posterior.sizes, unused_path(out, "interrupted_fit", ".nc")
    try:
        out.mkdir(parents=True, exist_ok=True)
        bz.save(idata, path)
    except OSError as error:
        stop.add_note(f"The draws so far could not be saved. {error}")
    else:
        stop.add_note(
            f"The run did not finish. Its draws so far, {sizes['draw']:,} from each of "
            f"{counted(sizes['chain'], 'chain')}, are in {path}."
        )


def load_fit(path: Path, name: str | None = None) -> InferenceData:
    """Load a saved fit, and repeat the warnings that it holds, each after any ``name``."""
    _warn_again(Fit(idata := bz.load(path)), prefix=f"{name}: " if name else "")
    return idata


def _warn_again(fit: Fit, prefix: str = "", keeps_shocks: bool = True) -> None:
    """Repeat a saved fit's warnings; those about its shocks only if these are still used."""
    dropped = () if keeps_shocks else (IdentificationWarning.__name__,)
    repeat([notice for notice in warnings_of(fit) if notice.kind not in dropped], prefix)


def default_lags(data: pd.DataFrame) -> int:
    """Just over a year, so that a year-on-year change is among the regressors."""
    return {"Y": 2, "Q": 5, "M": 13}.get((dates.frequency_name(data.index) or " ")[0], 4)


def build_model(data: pd.DataFrame, arguments: dict[str, Any]) -> Any:
    """From a ``[model]`` table."""
    # Only now: PyMC takes seconds to load, and a mistake in the data should not wait for it.
    from bvarzoo.sampling.encoding import call_by_keywords, decode

    check_table("model", arguments)
    arguments = dict(arguments)
    name = one_of("The model", arguments.pop("name", DEFAULT_MODEL), recipes())
    lags = whole_number("lags", arguments.pop("lags", default_lags(data)))
    # A variable may be called "type", and a transform's name is text like a class's.
    parts = {key: decode(value) for key, value in arguments.items() if key != "transform"}
    given = arguments | parts | {"data": data, "lags": lags}
    return call_by_keywords(name, getattr(bz.models, name), given)
