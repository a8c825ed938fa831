"""Running the assigned steps under ``pm.sample``."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.backends.ndarray import NDArray
from pymc.step_methods.compound import CompoundStep

from bvarzoo._compat import steps_already_chosen, to_groups
from bvarzoo._typing import Array, Point
from bvarzoo.distributions.transforms import array_backward
from bvarzoo.errors import SpecificationError
from bvarzoo.steps.assignment import Assignment
from bvarzoo.steps.blueprint import Reading

_NUTS_TUNE = 1000
# Each draw of a chain in another process costs a round trip through a pipe.
_SLOW_DRAW_SECONDS, _SLOW_RUN_SECONDS = 4e-4, 2.0


@dataclass(frozen=True)
class Run:
    """The checked arguments of ``bz.sample``."""

    draws: int
    chains: int
    tune: int | None
    thin: int
    cores: int | None
    progressbar: bool
    rng: np.random.Generator


class Thinned(CompoundStep):
    """Sweeps ``thin`` times for each draw after warm-up, so that the others are never stored."""

    def __init__(self, methods: list[Any], thin: int) -> None:
        super().__init__(methods)
        self.thin = thin

    def stop_tuning(self) -> None:
        """End the warm-up."""
        super().stop_tuning()
        self.tune = False

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        """The last sweep's point and statistics, which own up to any divergence on the way."""
        point, stats = super().step(point)
        for _ in range(0 if self.tune else self.thin - 1):
            before, (point, stats) = stats, super().step(point)
            for old, new in zip(before, stats, strict=True):
                if old.get("diverging"):
                    new["diverging"] = True
        return point, stats


class Recorder(NDArray):
    """A trace that all chains can copy, so that its function is made once."""

    def setup(self, *args: Any, **kwargs: Any) -> None:
        """Start with arrays of its own."""
        self.samples: dict[str, Array] = {}
        super().setup(*args, **kwargs)


def run_chains(
    reading: Reading, assignment: Assignment, run: Run, sample_kwargs: dict[str, Any]
) -> dict[str, xr.Dataset]:
    """The groups that ``pm.sample`` returns."""
    model, steps = reading.model, assignment.gibbs + assignment.others
    if not model.free_RVs:
        raise SpecificationError("Every variable of this model is fixed. Leave one to be drawn.")
    points = _starting_points(reading, assignment, run)
    recorder = _recorder(reading, points[0])
    starts = [dict(zip(recorder.varnames, recorder.fn(*p.values()), strict=True)) for p in points]
    options = {
        "initvals": [{name: np.array(start[name]) for name in reading.free} for start in starts],
        "compute_convergence_checks": False,
        "quiet": not run.progressbar,
    }
    only_gibbs = set(model.value_vars) == {v for step in assignment.gibbs for v in step.vars}
    cores = _cores(assignment, points[0], run) if only_gibbs else _available_cores()
    cores = min(run.cores or cores, run.chains)
    tune = reading.blueprint.scheme.warm_up if only_gibbs else _NUTS_TUNE
    with steps_already_chosen(model, only_gibbs):
        idata = pm.sample(
            run.draws,
            tune=tune if run.tune is None else run.tune,
            chains=run.chains,
            cores=cores,
            step=Thinned(steps, run.thin) if run.thin > 1 and steps else steps,
            trace=recorder,
            random_seed=int(run.rng.integers(2**63)),
            progressbar=run.progressbar,
            blas_cores=cores if cores > 1 else None,  # One each; this process is capped.
            model=model,
            **(options | sample_kwargs),
        )
    return to_groups(idata)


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


def _recorder(reading: Reading, point: Point) -> Recorder:
    """The trace; without compiling, where NumPy can give every variable."""
    model = reading.model
    backward = [array_backward(model.rvs_to_transforms[rv]) for rv in model.free_RVs]
    derived = reading.blueprint.derived if reading.suits_steps else []
    shown = [variable.name for variable in model.deterministics]
    if None in backward or not all(name in reading.fixed or name in derived for name in shown):
        return Recorder(model=model, test_point=point)
    names, scheme = [rv.name for rv in model.free_RVs], reading.blueprint.scheme

    def natural_values(*values: Array) -> list[Any]:
        free = [function(value) for function, value in zip(backward, values, strict=True)]
        if not shown:
            return free
        known = reading.fixed | dict(zip(names, free, strict=True))
        known |= scheme.derive(known) if derived else {}
        return free + [known[name] for name in shown]

    variables = model.free_RVs + model.deterministics
    values = {v.name: x for v, x in zip(variables, natural_values(*point.values()), strict=True)}
    return Recorder(
        model=model,
        vars=variables,
        fn=natural_values,
        var_shapes={name: value.shape for name, value in values.items()},
        var_dtypes={name: value.dtype for name, value in values.items()},
    )


def _cores(assignment: Assignment, point: Point, run: Run) -> int:
    """Time a few sweeps. That also tunes the steps and loads their kernels once, for all chains."""
    seconds = []
    for _ in range(4):
        began = time.perf_counter()
        for step in assignment.gibbs:
            point, _ = step.step(point)
        seconds.append(time.perf_counter() - began)
    draw = float(np.median(seconds[1:])) * run.thin
    is_slow = draw > _SLOW_DRAW_SECONDS and draw * run.draws * run.chains > _SLOW_RUN_SECONDS
    return _available_cores() if is_slow else 1


def _available_cores() -> int:
    affinity: Callable[[int], Any] | None = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
