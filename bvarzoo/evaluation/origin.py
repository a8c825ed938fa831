"""One model at one origin: all that a worker is sent, and all that it does."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pymc as pm

from bvarzoo._interrupts import interruptible
from bvarzoo._typing import Array
from bvarzoo._warnings import collected
from bvarzoo.comparison.refining import refines
from bvarzoo.data.sample import Sample
from bvarzoo.data.transforms import TRANSFORMS
from bvarzoo.errors import SpecificationError
from bvarzoo.evaluation.draws import diagnose, posterior_draws
from bvarzoo.evaluation.log_scores import LogScores
from bvarzoo.evaluation.plain_calls import plain_call
from bvarzoo.evaluation.recognition import describe
from bvarzoo.evaluation.release import release
from bvarzoo.evaluation.scores import DIMS, score
from bvarzoo.forecasting.plan import future_terms
from bvarzoo.forecasting.targets import Targets
from bvarzoo.kernels.linalg import one_blas_thread
from bvarzoo.sampling.attachment import checked_reading
from bvarzoo.sampling.run import Run
from bvarzoo.steps.blueprint import Reading

Result = TypeVar("Result")


@dataclass(frozen=True)
class Settings:
    """What every origin shares. ``draws`` is for one chain."""

    horizon: int
    window: int | None
    variables: list[str] | None
    units: str
    draws: int
    chains: int
    tune: int | None
    thin: int


@dataclass(frozen=True, eq=False)
class Origin:
    """The factory sees ``past`` alone; ``later`` holds the outcomes, NaN past the data."""

    factory: Callable[[pd.DataFrame], pm.Model]
    past: pd.DataFrame
    later: pd.DataFrame
    exog: pd.DataFrame | None
    settings: Settings
    seed: tuple[int, int]
    refine: bool | None = None
    is_for_store: bool = False

    def build(self) -> Reading:
        """Call the factory."""
        return checked_reading(self.factory(self.past.copy()))

    def plan(self, sample: Sample) -> tuple[Array, Targets, list[str]]:
        """Check the model against the backtest; give the future terms, and what is scored."""
        self._check_it_models_the_past(sample)
        settings, wanted = self.settings, self.settings.variables
        names = [name for name in wanted or self.past.columns if name in sample.variables]
        if not names:
            raise SpecificationError(f"The model holds none of the variables {wanted}. Add one.")
        if sample.direct > settings.horizon:
            raise SpecificationError(f"direct={sample.direct} is past the horizon. Raise that.")
        horizon = settings.horizon if sample.direct == 1 else sample.direct
        exog = self.exog if sample.exog.size else None
        outcome_dates = self.later.index[:horizon]
        calendar, terms = future_terms(sample, horizon, exog, settings.units, outcome_dates)
        return terms, Targets(sample, names, len(calendar), settings.units), names

    def _check_it_models_the_past(self, sample: Sample) -> None:
        source, origin = sample.source, self.past.index[-1]
        if sample.data.index[-1] != origin:
            raise SpecificationError(
                f"Given data up to {origin}, the factory built a model that ends in "
                f"{sample.data.index[-1]}. Build it from the DataFrame that it is passed."
            )
        for name in sample.variables:
            if (
                source is None
                or name not in self.past
                or not np.array_equal(source[name], self.past[name].reindex(source.index))
            ):
                raise SpecificationError(
                    f"The model's {name!r} is not the data's column, so its outcomes are unknown. "
                    "Use the factory's transform=, or change the data before the backtest."
                )

    def _outcomes(self, sample: Sample) -> Array:
        """In the model's units, ``(horizon, variable)``."""
        assert sample.source is not None
        series = np.vstack([sample.source, self.later[sample.variables]]).T
        # A later value that the transform cannot take is no outcome, and no fault of this origin.
        with np.errstate(all="ignore"):
            columns = [
                TRANSFORMS[sample.transform[name]].apply(values, sample.source.index)[
                    -len(self.later) :
                ]
                for name, values in zip(sample.variables, series, strict=True)
            ]
        return np.where(np.isfinite(columns), columns, np.nan).T

    def evaluate(self) -> dict[str, Array]:
        """Return the scores by horizon and ``variables``, the diagnostics, and what made them."""
        # The backtest has shown the factory's warnings once, and they would repeat at each origin.
        with collected(silent=True):
            reading = self.build()
        settings, rng = self.settings, np.random.default_rng(self.seed)
        terms, targets, names = self.plan(reading.sample)
        description = describe(reading, self.is_for_store)
        description["call"] = plain_call(self.factory, self.past)
        covered = slice(reading.sample.direct - 1, len(terms))
        run = Run(settings.draws, settings.chains, settings.tune, settings.thin, 1, False, rng)
        outcomes, count = self._outcomes(reading.sample)[covered], settings.draws * settings.chains
        refine = refines(self.refine, reading.sample, count)
        with one_blas_thread():
            draws = posterior_draws(reading, terms, run)
            batches = (future.between(covered.start, covered.stop) for future in draws.batches)
            kept = list(batches) if refine else []
            scores, watched = score(kept or batches, targets, outcomes, rng)
            checks = diagnose(watched.reshape(settings.chains, settings.draws, -1), draws)
            for name in ("log_score_se", "joint_log_score_se"):
                scores[name] *= np.sqrt(count / np.fmin(np.fmax(checks["ess"], 1), count))
            better = LogScores(
                scores, reading, terms[covered], outcomes, names, settings.units, rng
            )
            better.use_closed_forms(refine)
            if refine:
                better.anneal(kept, every_one=bool(self.refine))
        result = {
            name: np.full((settings.horizon, *scores[name].shape[1:]), np.nan) for name in DIMS
        }
        for name, array in result.items():
            array[covered] = scores[name]
        result["exploded"] = result["exploded"] == 1
        labels: dict[str, Any] = {"variables": names, "release": release()}
        labels["description"] = json.dumps(description).encode()
        return result | checks | {name: np.array(label) for name, label in labels.items()}


def try_origin(origin: Origin) -> dict[str, Array] | str:
    """Return an origin's result, or the reason why its fit failed."""
    return attempt(origin.evaluate)


def attempt(task: Callable[[], Result]) -> Result | str:
    """Return a task's result, or its error, which must not end the backtest. Ctrl-C does end it."""
    try:
        with interruptible():
            return task()
    except Exception as error:
        return f"{type(error).__name__}: {error}"
