"""Chains of Gibbs steps alone, without PyMC's loop, which takes longer than most of our sweeps."""

import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from multiprocessing.context import BaseContext
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from bvarzoo._interrupts import stop_if_interrupted, until_interrupted
from bvarzoo._progress import progress
from bvarzoo._typing import Point
from bvarzoo.distributions.transforms import array_backward
from bvarzoo.sampling import workers
from bvarzoo.sampling.run import Derived, Run, empty_posterior, finished_part, is_all_ours, labelled
from bvarzoo.steps.base import GibbsStep
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.stretches import stretcher

#: A stretch stays small, and short enough for the progress bar to move.
_FLOATS_AT_ONCE, _SWEEPS_AT_ONCE = 100_000, 250
#: Compiled sweeps cannot be interrupted, and the work of one can be the cube of the coefficients.
_WORK_AT_ONCE = 10**12


class Kept(NamedTuple):
    """What one stretch of a chain adds: its places among the draws, and their values."""

    chain: int
    draws: slice
    values: Point


def can_run_alone(reading: Reading) -> bool:
    """Whether NumPy can give every variable from a point."""
    transforms = (reading.blueprint.transforms[name] for name in reading.free)
    return is_all_ours(reading) and None not in map(array_backward, transforms)


@dataclass(frozen=True)
class Chains:
    """All that a process needs to run some of the chains. It holds no graph but the steps'.

    Attributes
    ----------
    free : dict
        Each free variable's key in a point, and the function that gives its natural value.
    firsts : range
        Where each stretch starts. Sweeps count from the end of the warm-up.
    """

    steps: list[GibbsStep]
    free: dict[str, tuple[str, Any]]
    derived: Derived
    starts: list[tuple[Point, np.random.Generator]]
    firsts: range
    thin: int

    def run(self, chains: range) -> Generator[Kept]:
        """Run these, one after another."""
        stretch, firsts, thin = stretcher(self.steps), self.firsts, self.thin
        for chain in chains:
            point, rng = self.starts[chain]
            for step, stream in zip(self.steps, rng.spawn(len(self.steps)), strict=True):
                step.start_chain(stream)
            for first in firsts:
                stop = min(first + firsts.step, firsts.stop)
                swept = stretch(point, stop - first)
                point = {key: swept[key][-1, ...].copy() for key in point}
                draws = slice(max(first, 0) // thin, max(stop, 0) // thin)
                kept = slice((draws.start + 1) * thin - 1 - first, None, thin)
                yield Kept(chain, draws, self._natural(swept, kept))

    def _natural(self, swept: Point, kept: slice) -> Point:
        if not len(swept[self.steps[0].statistic][kept]):
            return {}
        free = {name: backward(swept[key][kept]) for name, (key, backward) in self.free.items()}
        return self.derived(free) | {s.statistic: swept[s.statistic][kept] for s in self.steps}


def run_alone(
    reading: Reading, steps: list[GibbsStep], points: list[Point], run: Run, context: BaseContext
) -> dict[str, xr.Dataset]:
    """The posterior and the steps' statistics. An interrupt keeps the draws made so far."""
    model, transforms, tune = reading.model, reading.blueprint.transforms, run.tune or 0
    chains = Chains(
        steps,
        {name: (v.name, array_backward(transforms[name])) for name, v in reading.free.items()},
        Derived(reading),
        list(zip(points, run.rng.spawn(run.chains), strict=True)),
        range(-tune, run.draws * run.thin, _sweeps_at_once(reading, points[0])),
        run.thin,
    )
    posterior, began = empty_posterior(model, run), time.perf_counter()
    stats = {step.statistic: np.empty((run.chains, run.draws)) for step in steps}
    arrays, lengths = posterior | stats, np.zeros(run.chains, int)
    with (
        until_interrupted(),
        workers.shared_out(chains.run, run.chains, run.cores or 1, context) as stretches,
    ):
        total = len(chains.firsts) * run.chains
        shown = iter(progress(stretches, "Sampling", run.progressbar, total, stays=True))
        with closing(shown):  # type: ignore[type-var]
            for chain, draws, values in shown:
                for name in arrays if values else ():
                    arrays[name][chain, draws] = values[name]
                lengths[chain] = draws.stop
                stop_if_interrupted()
    whole = finished_part(lengths)
    attrs = {"tuning_steps": tune, "sampling_time": time.perf_counter() - began}
    return {
        name: labelled(model, {key: array[whole] for key, array in group.items()}, **attrs)
        for name, group in (("posterior", posterior), ("sample_stats", stats))
    }


def _sweeps_at_once(reading: Reading, point: Point) -> int:
    """Return the length of a stretch. It depends on sizes alone, so that one seed is one result."""
    floats = sum(value.size for value in point.values())
    work = (reading.sample.n_variables * reading.sample.n_regressors) ** 3
    return min(_FLOATS_AT_ONCE // floats + 1, _WORK_AT_ONCE // work + 1, _SWEEPS_AT_ONCE)
