"""Forecasts of a model whose draws are too large to keep."""

from collections.abc import Iterable, Iterator
from types import GeneratorType
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bvarzoo._arguments import flag, generator, whole_number
from bvarzoo._interrupts import interruptible
from bvarzoo._progress import progress
from bvarzoo._typing import Array, Seed
from bvarzoo._warnings import keeps_warnings, warn
from bvarzoo.errors import ConvergenceWarning
from bvarzoo.evaluation.draws import Draws, batch_size, diagnose, posterior_draws
from bvarzoo.forecasting import forecast
from bvarzoo.forecasting.conditional import Conditioner, learning_figures
from bvarzoo.forecasting.explosions import tail_df
from bvarzoo.forecasting.learning import every_draw, resample, warn_if_few
from bvarzoo.forecasting.pandemic import PandemicAtEdge
from bvarzoo.forecasting.plan import Plan, check_paths
from bvarzoo.forecasting.surprises import Surprise, warn_about_edge
from bvarzoo.kernels.linalg import one_blas_thread
from bvarzoo.results.future import Future
from bvarzoo.sampling.attachment import checked_reading
from bvarzoo.sampling.driver import sample as sample_model
from bvarzoo.sampling.encoding import encode
from bvarzoo.sampling.run import Run

#: Up to so many coefficients in all are kept between two passes; more are drawn twice instead.
_KEPT_FLOATS = 20_000_000


@keeps_warnings
@interruptible()
def sample_forecast(
    model: pm.Model,
    horizon: int,
    draws: int = 1000,
    *,
    chains: int = 1,
    exog: Any = None,
    units: str = "model",
    learn: bool = True,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> xr.DataArray:
    r"""Sample a model and forecast from it, keeping the paths and not the parameters.

    .. math:: \theta^{(j)} \sim p(\theta \mid Y), \qquad
              y^{(j)}_{T+1}, \dots, y^{(j)}_{T+H} \sim p(\,\cdot \mid Y, \theta^{(j)})

    A conjugate model's coefficients are dropped as soon as their path is drawn, so a system of
    any size needs the memory of a few draws. Other models are sampled whole first, and so is one
    with ``Pandemic`` errors at a ragged edge. To learn from a ragged edge, a large model is drawn
    twice: once to weigh the draws, and once to give each chosen draw paths of its own.

    Parameters
    ----------
    model : pm.Model
        From ``bz.models``.
    horizon, exog, units, learn
        As in :func:`forecast`.
    draws, chains : int
        Paths from each chain, and the number of chains.
    random_seed : int or Generator, optional
        For the parameters and the shocks.
    progressbar : bool
        Show progress.

    Returns
    -------
    DataArray
        ``(chain, draw, time, variable)``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.normal_wishart(bz.datasets.us_macro(), lags=5)
    >>> bz.sample_forecast(model, horizon=12, progressbar=False).shape
    (1, 1000, 12, 6)
    """
    shape = whole_number("chains", chains, maximum=1000), whole_number("draws", draws)
    reading, rng = checked_reading(model), generator(random_seed)
    sample, total = reading.sample, shape[0] * shape[1]
    sample.require_complete("sample_forecast")
    plan = Plan.of(sample, horizon, exog, units)
    learn, shown, edge = flag("learn", learn), bool(progressbar), plan.constraints
    check_paths(len(plan.space.calendar), total, sample)
    if PandemicAtEdge.of(encode(reading.blueprint.arguments.get("innovations"), []), plan):
        options: dict[str, Any] = {"random_seed": rng, "progressbar": shown}
        idata = sample_model(model, draws, chains=chains, cores=1, log_likelihood=False, **options)
        return forecast(idata, horizon, exog=exog, units=units, learn=learn, **options)
    seed, learned = int(rng.integers(2**63)), every_draw(total)

    def draw() -> Draws:
        run = Run(draws, chains, None, 1, 1, shown, np.random.default_rng(seed))
        return posterior_draws(reading, plan.terms, run)

    with one_blas_thread():
        drawn = draw()
        batches: Iterable[Future] = drawn.batches
        is_large = total * sample.n_variables * sample.n_regressors > _KEPT_FLOATS
        is_redrawn = is_large and isinstance(batches, GeneratorType)
        if edge and learn and not is_redrawn:
            batches = list(batches)
        means, scales, surveys, paths = [], [], [], []
        for future in _futures(batches, plan, total, "Paths", shown):
            count = len(future.lag_coefs)
            means.append(future.paths(np.zeros((count, 1, future.n_shocks))))
            scales.append(np.linalg.norm(future.cov_root[:, 0], axis=-1))
            if edge:
                surveys.append(Conditioner(rng).survey(future, count, edge))
            if not (edge and learn):
                paths.append(_paths(future, count, plan, rng))
        if edge and learn:
            learned = resample(np.concatenate([each.log_all for each in surveys]), rng)
            again = _futures(draw().batches if is_redrawn else batches, plan, total, "Edge", shown)
            paths = list(_paths_of_chosen(again, learned.source, plan, rng))
    if not (checks := diagnose(np.concatenate(means).reshape(*shape, -1), drawn))["converged"]:
        warn(
            f"The forecasts' means have an R-hat of {checks['rhat']:.3f} and {checks['ess']:.0f} "
            "effective draws, so the bands are rough. Raise draws.",
            ConvergenceWarning,
        )
    if edge:
        warn_about_edge(Surprise.of_batches([each.surprise for each in surveys]), edge)
    if edge and learn:
        warn_if_few(learned, edge.known, 0)
    errors = reading.blueprint.scheme.describe(sample)["errors"]
    return plan.label(
        np.concatenate(paths),
        {"chain": np.arange(chains), "draw": np.arange(draws)},
        figures=learning_figures(learned, edge.known, 0) if edge else None,
        source=learned.source,
        tail_df=tail_df(np.concatenate(scales)) if errors in ("constant", "student") else np.inf,
    )


def _futures(
    batches: Iterable[Future], plan: Plan, total: int, title: str, shown: bool
) -> Iterator[Future]:
    """Yield each batch on the forecast's dates, under a progress bar."""
    sample, stop, each = plan.space.sample, len(plan.terms), iter(batches)
    for _ in progress(range(0, total, batch_size(sample, stop)), title, shown):
        yield next(each).between(sample.direct - 1, stop)


def _paths(future: Future, count: int, plan: Plan, rng: np.random.Generator) -> Array:
    """Draw so many paths, which meet any ragged edge."""
    shocks = rng.standard_normal((count, len(plan.space.calendar), future.n_shocks))
    if plan.constraints:
        Conditioner(rng).meet(future, shocks, plan.constraints)
    return future.paths(shocks)


def _paths_of_chosen(
    futures: Iterable[Future], source: Array, plan: Plan, rng: np.random.Generator
) -> Iterator[Array]:
    """Yield a path with shocks of its own for each entry of the rising ``source``."""
    first = 0
    for future in futures:
        size = len(future.lag_coefs)
        chosen = source[(first <= source) & (source < first + size)] - first
        for start in range(0, len(chosen), size):
            some = chosen[start : start + size]
            yield _paths(future.pick(some), len(some), plan, rng)
        first += size
