"""Chains under ``pm.sample``, for a model with more than our steps and variables."""

import time
from collections.abc import Callable
from multiprocessing.context import BaseContext
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.backends.ndarray import NDArray
from pymc.sampling.mcmc import _sample_return
from pymc.step_methods.compound import CompoundStep

from bvarzoo._compat import steps_already_chosen, to_groups
from bvarzoo._interrupts import until_interrupted, was_interrupted
from bvarzoo._text import tolerant_streams
from bvarzoo._typing import Array, InferenceData, Point
from bvarzoo.distributions.transforms import array_backward
from bvarzoo.sampling.run import Derived, Run, finished_part
from bvarzoo.sampling.supervision import WORKER_DIED, Supervisor
from bvarzoo.steps.assignment import Assignment
from bvarzoo.steps.blueprint import Reading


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


class Traces:
    """The callback of ``pm.sample``. It holds each chain's trace, whatever becomes of that call."""

    def __init__(self, users_callback: Callable[..., None] | None) -> None:
        self.users_callback = users_callback
        self.by_chain: dict[int, Recorder] = {}

    def __call__(self, trace: Recorder, draw: Any) -> None:
        """Note the trace, and stop after a Ctrl-C."""
        self.by_chain[draw.chain] = trace
        if was_interrupted():
            # After a KeyboardInterrupt PyMC would only go on to the next chain.
            raise InterruptedError
        if self.users_callback:
            self.users_callback(trace=trace, draw=draw)

    def so_far(
        self, model: pm.Model, tune: int, seconds: float, options: dict[str, Any]
    ) -> InferenceData:
        """Return what ``pm.sample`` would have, had the chains ended where they were stopped."""
        traces = [self.by_chain[chain] for chain in sorted(self.by_chain)]
        for trace in traces:
            trace.close()
        chains, _ = finished_part(np.array([max(len(trace) - tune, 0) for trace in traces]))
        return _sample_return(
            run=None,
            traces=[traces[chain] for chain in np.arange(len(traces))[chains]],
            tune=tune,
            t_sampling=seconds,
            discard_tuned_samples=options.get("discard_tuned_samples", True),
            compute_convergence_checks=False,
            return_inferencedata=True,
            keep_warning_stat=options.get("keep_warning_stat", False),
            idata_kwargs=options.get("idata_kwargs") or {},
            model=model,
            quiet=True,
        )


def run_in_pymc(
    reading: Reading,
    assignment: Assignment,
    points: list[Point],
    run: Run,
    context: BaseContext,
    sample_kwargs: dict[str, Any],
) -> dict[str, xr.Dataset]:
    """The groups that ``pm.sample`` returns, for chains that start at these points."""
    model, steps, cores = reading.model, assignment.gibbs + assignment.others, run.cores or 1
    recorder = _recorder(reading, points[0])
    starts = [dict(zip(recorder.varnames, recorder.fn(*p.values()), strict=True)) for p in points]
    options = {
        "initvals": [{name: np.array(start[name]) for name in reading.free} for start in starts],
        "compute_convergence_checks": False,
        "quiet": not run.progressbar,
    }
    traces, began = Traces(sample_kwargs.get("callback")), time.perf_counter()
    with (
        until_interrupted(),
        steps_already_chosen(model, assignment.is_all_gibbs(model)),
        tolerant_streams(),
        Supervisor(context) as supervisor,
    ):
        try:
            idata = pm.sample(
                run.draws,
                tune=run.tune,
                chains=run.chains,
                cores=cores,
                step=Thinned(steps, run.thin) if run.thin > 1 and steps else steps,
                trace=recorder,
                random_seed=int(run.rng.integers(2**63)),
                progressbar=run.progressbar,
                blas_cores=None,  # This process and its workers are capped already.
                model=model,
                **(options | sample_kwargs | {"mp_ctx": supervisor, "callback": traces}),
            )
        except (EOFError, ConnectionError) as error:
            if not supervisor.workers:
                raise
            raise RuntimeError(WORKER_DIED) from error
        groups = to_groups(idata)
        drawn = groups["posterior"].sizes["chain"] * groups["posterior"].sizes["draw"]
        # PyMC hides a KeyboardInterrupt. One from a user's callback is a rule for stopping.
        if drawn < run.chains * run.draws and not traces.users_callback:
            raise KeyboardInterrupt
    if was_interrupted():
        seconds = time.perf_counter() - began
        return to_groups(traces.so_far(model, run.tune or 0, seconds, sample_kwargs))
    return groups


def _recorder(reading: Reading, point: Point) -> Recorder:
    """The trace; without compiling, where NumPy can give every variable."""
    model = reading.model
    backward = [array_backward(model.rvs_to_transforms[rv]) for rv in model.free_RVs]
    derived = reading.blueprint.derived if reading.suits_steps else []
    shown = [variable.name for variable in model.deterministics]
    if None in backward or not all(name in reading.fixed or name in derived for name in shown):
        return Recorder(model=model, test_point=point)
    names, with_derived = [rv.name for rv in model.free_RVs], Derived(reading)

    def natural_values(*values: Array) -> list[Any]:
        free = (function(value) for function, value in zip(backward, values, strict=True))
        return list(with_derived(dict(zip(names, free, strict=True))).values())

    variables = model.free_RVs + model.deterministics
    values = {v.name: x for v, x in zip(variables, natural_values(*point.values()), strict=True)}
    return Recorder(
        model=model,
        vars=variables,
        fn=natural_values,
        var_shapes={name: value.shape for name, value in values.items()},
        var_dtypes={name: value.dtype for name, value in values.items()},
    )
