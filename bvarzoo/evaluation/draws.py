"""A model's posterior as batches of its law of motion, by the quickest way that is right."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from bvarzoo._interrupts import stop_if_interrupted
from bvarzoo._typing import Array
from bvarzoo.comparison.closed_forms import conjugate_step
from bvarzoo.data.sample import Sample
from bvarzoo.results.future import Future
from bvarzoo.results.terms import ReducedTerms
from bvarzoo.sampling.diagnostics import MAX_RHAT, MIN_EFFECTIVE_DRAWS, mixing_figures
from bvarzoo.sampling.driver import fit_quietly
from bvarzoo.sampling.run import Run
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.conjugate import ConjugateStep
from bvarzoo.steps.values import split_coefs

_FLOATS_AT_ONCE = 400_000


class Draws(NamedTuple):
    """``batches`` run through the chains in turn."""

    batches: Iterator[Future]
    independent: bool
    diverged: bool = False


def batch_size(sample: Sample, horizon: int) -> int:
    """How many draws a batch holds."""
    each = sample.n_variables * (sample.n_regressors + sample.n_variables * horizon)
    return max(_FLOATS_AT_ONCE // each, 1)


def posterior_draws(reading: Reading, terms: Array, run: Run) -> Draws:
    """Over the dates with these terms."""
    sample, size = reading.sample, batch_size(reading.sample, len(terms))
    is_constant = reading.blueprint.scheme.describe(sample)["errors"] == "constant"
    if is_constant and (step := conjugate_step(reading)):
        return Draws(_conjugate_batches(reading, step, terms, size, run), step.is_exact)
    fit, independent = fit_quietly(reading, run)
    stats = fit.groups.get("sample_stats")
    diverged = stats is not None and "diverging" in stats and bool(stats["diverging"].any())
    return Draws(iter(fit.future(terms, run.rng).split(size)), independent, diverged)


def _conjugate_batches(
    reading: Reading, step: ConjugateStep, terms: Array, size: int, run: Run
) -> Iterator[Future]:
    """Each batch is dropped once it is scored, so the coefficients are never all in memory."""
    sample, total, chained = reading.sample, run.chains * run.draws, _chains(reading, step, run)
    for first in range(0, total, size):
        stop_if_interrupted()
        count = min(size, total - first)
        if step.is_exact:
            coefs, roots = step.draw_arrays(count, run.rng)
        else:
            coefs, roots = map(np.array, zip(*islice(chained, count), strict=True))
        lag_coefs, exog_coefs = split_coefs(coefs[:, None], sample.lags).values()
        yield Future.of(lag_coefs, exog_coefs, roots[:, None], ReducedTerms(sample, False), terms)


def _chains(reading: Reading, step: ConjugateStep, run: Run) -> Iterator[tuple[Array, Array]]:
    scheme = reading.blueprint.scheme
    for rng in run.rng.spawn(run.chains):
        step.start_chain(rng)
        point = scheme.start(reading, rng)
        for sweep in range(
            -(scheme.warm_up if run.tune is None else run.tune), run.draws * run.thin
        ):
            point |= step.draw(point)
            if sweep >= 0 and sweep % run.thin == 0:
                yield step.values.coefs(point), step.values.cov_root(point)


def diagnose(watched: Array, draws: Draws) -> dict[str, Array]:
    """The worst R-hat and effective size of some ``(chain, draw, entry)`` values; and a verdict."""
    rhat, effective = 1.0, float(watched[..., 0].size)
    if not draws.independent:
        entries = enumerate(np.moveaxis(watched, -1, 0))
        for own, count in mixing_figures({str(i): x for i, x in entries if np.ptp(x)}).values():
            rhat, effective = max(rhat, np.nan_to_num(own, nan=np.inf)), min(effective, count)
    is_mixed = rhat <= MAX_RHAT and effective >= MIN_EFFECTIVE_DRAWS and not draws.diverged
    converged = draws.independent or is_mixed
    return {"rhat": np.array(rhat), "ess": np.array(effective), "converged": np.array(converged)}
