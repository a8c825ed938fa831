"""One forecast's summaries, and its scores against the outcomes."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy.special import logsumexp, ndtr

from bvarzoo._typing import Array
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.targets import Targets
from bvarzoo.kernels.predictive import normal_log_densities
from bvarzoo.results.future import Future

QUANTILES = np.arange(1, 40) / 40
#: Each result's dimensions, after the model and the origin.
DIMS = {
    **dict.fromkeys(["actual", "mean", "median", "sd", "plug_in"], ("horizon", "variable")),
    **dict.fromkeys(["log_score", "gaussian_log_score", "crps", "pit"], ("horizon", "variable")),
    **dict.fromkeys(["joint_log_score", "energy_score"], ("horizon",)),
    "quantiles": ("horizon", "variable", "quantile"),
}


def score(
    batches: Iterable[Future], targets: Targets, outcomes: Array, rng: np.random.Generator
) -> tuple[dict[str, Array], Array]:
    """Score against ``(time, variable)`` outcomes in the model's units, NaN where unknown.

    Returns the arrays of ``DIMS``; and for each draw the first date's conditional means and
    variances, whose mixing is what matters to a forecast.
    """
    import scoringrules

    linear_actual, parts = targets.linear(outcomes), []
    totals: Future | None = None
    for future in batches:
        means, covariances = targets.simulate(future), targets.covariances(future)
        gaps = np.nan_to_num(linear_actual - means).reshape(-1, means.shape[-1])
        joint = normal_log_densities(gaps.copy(), covariances.reshape(*gaps.shape, -1))
        variances = np.diagonal(covariances, axis1=2, axis2=3).copy()
        parts.append(
            (means, variances, joint.reshape(len(means), -1), targets.simulate(future, rng))
        )
        summed = future.mapped(partial(_sum_over, len(means)))
        totals = summed if totals is None else totals.mapped(np.add, summed)
    assert totals is not None
    means, variances, joint, paths = map(np.concatenate, zip(*parts, strict=True))
    with np.errstate(over="ignore"):
        paths, actual, draws = targets.reported(paths), targets.reported(linear_actual), len(paths)
    if not (np.abs(paths) < 1e150).all():
        raise SpecificationError("Some paths explode. Shorten the horizon, or use a tighter prior.")

    # Given its draw a value is normal, so averages over the draws need no simulated shocks.
    mean = np.where(targets.in_logs, paths.mean(axis=0), means.mean(axis=0))
    variance = np.where(
        targets.in_logs, paths.var(axis=0), means.var(axis=0) + variances.mean(axis=0)
    )
    shocks, stretch = (linear_actual - means) / np.sqrt(variances), linear_actual * targets.in_logs
    densities = -(shocks**2 + np.log(2 * np.pi * variances)) / 2
    at_mean = totals.mapped(lambda total: total / draws)
    ordered = np.sort(np.ascontiguousarray(paths.transpose(1, 2, 0)))
    quantiles = _quantiles(ordered)
    return {
        "actual": actual,
        "mean": mean,
        "median": quantiles[..., len(QUANTILES) // 2],
        "sd": np.sqrt(variance),
        "plug_in": targets.reported(targets.simulate(at_mean)[0]),
        "log_score": logsumexp(densities, axis=0) - np.log(draws) - stretch,
        "gaussian_log_score": -((actual - mean) ** 2 / variance + np.log(2 * np.pi * variance)) / 2,
        "crps": scoringrules.crps_ensemble(
            actual, ordered, estimator="pwm", sorted_ensemble=True, backend="numpy"
        ),
        "pit": ndtr(shocks).mean(axis=0),
        # Where an outcome is unknown the stretch is NaN, and so is this.
        "joint_log_score": logsumexp(joint, axis=0) - np.log(draws) - stretch.sum(axis=1),
        "energy_score": scoringrules.es_ensemble(
            actual, paths.swapaxes(0, 1), estimator="akr_circperm", backend="numpy"
        ),
        "quantiles": quantiles,
    }, np.hstack([means[:, 0], variances[:, 0]])


def _sum_over(draws: int, array: Array) -> Array:
    """An array with a single draw stands for all."""
    return draws * array.mean(axis=0)[None]


def _quantiles(ordered: Array) -> Array:
    """Of values that are sorted along their last axis, which ``np.quantile`` would sort again."""
    share, below = np.modf(QUANTILES * (ordered.shape[-1] - 1))
    low, high = (ordered[..., below.astype(int) + i] for i in (0, 1))
    return low + share * (high - low)
