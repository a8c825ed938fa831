"""Independent draws from a posterior that has a closed form."""

import numpy as np
import xarray as xr

from bvarzoo._interrupts import stop_if_interrupted, until_interrupted
from bvarzoo._progress import progress
from bvarzoo.sampling.run import Derived, Run, empty_posterior, finished_part, is_all_ours, labelled
from bvarzoo.steps.assignment import Assignment
from bvarzoo.steps.base import GibbsStep
from bvarzoo.steps.blueprint import Reading

_FLOATS_AT_ONCE = 50_000


def exact_step(reading: Reading, assignment: Assignment) -> GibbsStep | None:
    """The step that draws the whole posterior without a chain, if there is one."""
    if len(assignment.gibbs) != 1 or reading.additions:
        return None
    (step,) = assignment.gibbs
    is_whole = len(step.names) == len(reading.model.free_RVs)
    return step if step.is_exact and is_whole and is_all_ours(reading) else None


def draw_exactly(reading: Reading, step: GibbsStep, run: Run) -> dict[str, xr.Dataset]:
    """Return the posterior group: after a Ctrl-C, with the draws made so far."""
    sample, derived, arrays = reading.sample, Derived(reading), empty_posterior(reading.model, run)
    size = max(_FLOATS_AT_ONCE // (sample.n_variables * sample.n_regressors), 1)
    batches = [
        (chain, rng, slice(first, min(first + size, run.draws)))
        for chain, rng in enumerate(run.rng.spawn(run.chains))
        for first in range(0, run.draws, size)
    ]
    lengths = np.zeros(run.chains, int)
    with until_interrupted():
        for chain, rng, kept in progress(batches, "Drawing", run.progressbar, stays=True):
            drawn = derived(step.draw_many(kept.stop - kept.start, rng))
            for name, array in arrays.items():
                array[chain, kept] = drawn[name]
            lengths[chain] = kept.stop
            stop_if_interrupted()
    whole = finished_part(lengths)
    return {"posterior": labelled(reading.model, {name: a[whole] for name, a in arrays.items()})}
