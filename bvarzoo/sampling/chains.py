"""Running the assigned steps: where chains start, in whose loop, and on how many cores."""

import time
from dataclasses import replace
from typing import Any

import xarray as xr

from bvarzoo._typing import Point
from bvarzoo.errors import SpecificationError
from bvarzoo.sampling import workers
from bvarzoo.sampling.gibbs_loop import can_run_alone, run_alone
from bvarzoo.sampling.pymc_loop import run_in_pymc
from bvarzoo.sampling.run import Run
from bvarzoo.steps.assignment import Assignment
from bvarzoo.steps.base import GibbsStep
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.stretches import stretcher

_NUTS_TUNE = 1000
#: Under pm.sample, each draw of a chain in another process costs a round trip through a pipe.
_SLOW_DRAW_SECONDS = 4e-4
_TRIAL_SWEEPS, _TRIAL_SECONDS = (2, 8, 32), 0.002


def run_chains(
    reading: Reading, assignment: Assignment, run: Run, sample_kwargs: dict[str, Any]
) -> dict[str, xr.Dataset]:
    """The groups of draws."""
    if not reading.model.free_RVs:
        raise SpecificationError("Every variable of this model is fixed. Leave one to be drawn.")
    points = _starting_points(reading, assignment, run)
    only_gibbs = assignment.is_all_gibbs(reading.model)
    is_alone = only_gibbs and can_run_alone(reading) and sample_kwargs.keys() <= {"mp_ctx"}
    scheme = reading.blueprint.scheme
    usual, sweeps = (scheme.warm_up, scheme.sweeps) if only_gibbs else (_NUTS_TUNE, 1)
    tune, thin = usual if run.tune is None else run.tune, sweeps * run.thin
    context = workers.context(sample_kwargs.get("mp_ctx"))
    cores = min(run.cores or workers.available_cores(), run.chains)
    if only_gibbs and cores > 1:
        sweep = _seconds_a_sweep(assignment.gibbs, points[0])
        saved = sweep * (tune + run.draws * thin) * run.chains * (1 - 1 / cores)
        pays = is_alone or sweep * thin > _SLOW_DRAW_SECONDS
        cores = cores if run.cores or (pays and saved > workers.seconds_to_start(context)) else 1
    run = replace(run, tune=tune, thin=thin, cores=cores)
    if is_alone:
        return run_alone(reading, assignment.gibbs, points, run, context)
    return run_in_pymc(reading, assignment, points, run, context, sample_kwargs)


def _starting_points(reading: Reading, assignment: Assignment, run: Run) -> list[Point]:
    """A different point for each chain: from one point, chains that are stuck would agree."""
    model, rng = reading.model, run.rng
    is_ours = len(reading.free) == len(model.free_RVs)
    default = {} if is_ours else model.initial_point(random_seed=0)
    points = []
    for _ in range(run.chains):
        point = default | reading.blueprint.scheme.start(reading, rng)
        if assignment.starts:
            point |= assignment.starts[rng.integers(len(assignment.starts))]
        points.append({value.name: point[value.name] for value in model.value_vars})
    return points


def _seconds_a_sweep(steps: list[GibbsStep], point: Point) -> float:
    """Time a few. That also tunes the steps and loads their kernels once, for all chains."""
    stretch = stretcher(steps)
    stretch(point, 1)
    for sweeps in _TRIAL_SWEEPS:
        began = time.perf_counter()
        stretch(point, sweeps)
        if (seconds := time.perf_counter() - began) > _TRIAL_SECONDS:
            break
    return seconds / sweeps
