"""Which of a backtest's figures cannot be relied on, and the warnings that say so."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bvarzoo._typing import Array
from bvarzoo._warnings import warn
from bvarzoo.comparison.remedy import REMEDY
from bvarzoo.errors import ComparisonWarning, ConvergenceWarning, ExplosionWarning
from bvarzoo.evaluation.release import UNRECORDED, release
from bvarzoo.kernels.density_averages import is_rough

_ERRORS = ("log_score_se", "joint_log_score_se")
#: Beyond this tail probability, about five deviations, an average over draws is often too low.
_FAR_TAIL = 1e-6
_MEDIANS = 'Judge them by the crps, or by point="median" in Python; or use a tighter prior.'


def log_score_errors(result: Mapping[Any, Any]) -> dict[str, Array]:
    """Return the Monte Carlo errors of a result's log scores.

    Format 1 may hold none. They are then NaN, and infinite for an outcome far in a tail.
    """
    if all(name in result for name in _ERRORS):
        return {name: np.asarray(result[name]) for name in _ERRORS}
    is_far = np.abs(np.asarray(result["pit"]) - 0.5) > 0.5 - _FAR_TAIL
    flags = is_far, is_far.any(axis=-1)
    return {name: np.where(far, np.inf, np.nan) for name, far in zip(_ERRORS, flags, strict=True)}


def has_rough_scores(result: Mapping[Any, Any]) -> bool:
    """Return whether any of a result's log scores rests on few draws."""
    return any(is_rough(errors).any() for errors in log_score_errors(result).values())


def _counts(results: xr.Dataset, flags: Array) -> str:
    """Return each model's number of flags, as in "3 for 'var'"; nothing if there are none."""
    totals = np.asarray(flags).reshape(len(flags), -1).sum(axis=1)
    pairs = zip(results.indexes["model"], totals, strict=True)
    return ", ".join(f"{total} for {name!r}" for name, total in pairs if total)


def warn_of_backtest(results: xr.Dataset, origins: pd.Index) -> None:
    """Warn of failed fits, poor mixing, log scores that rest on few draws, and exploding paths."""
    errors, models = results["error"].to_numpy(), results.indexes["model"]
    if len(failed := np.argwhere(errors != "")):
        model, origin = failed[0]
        warn(
            f"{len(failed)} of {errors.size} fits failed, and tables leave their origins out for "
            f"all models. results['error'] has each reason. The first is {models[model]!r} in "
            f"{origins[origin]}: {errors[model, origin]}",
            ComparisonWarning,
        )
    if counts := _counts(results, ~results["converged"].to_numpy() & (errors == "")):
        warn(
            f"Of {len(origins)} origins, some have a high R-hat or few effective draws: {counts}. "
            "See results['converged'], and raise draws.",
            ConvergenceWarning,
        )
    own, joint = map(is_rough, log_score_errors(results).values())
    rough = np.concatenate([own, joint[..., None]], axis=-1)
    if counts := _counts(results, rough):
        which, first = "log" if own.any() else "joint log", rough.any(axis=(0, 2, 3)).argmax()
        warn(
            f"Some {which} scores rest on few draws, and may be far too low: {counts}, the first "
            f"from the origin {origins[first]}. Their log_score_se or joint_log_score_se is above "
            f"1. {REMEDY}",
            ComparisonWarning,
        )
    if counts := _counts(results, exploded := results["exploded"].to_numpy()):
        warn(
            f"In some forecasts a few exploding paths own the mean and the deviation: {counts}, "
            f"the first from the origin {origins[exploded.any(axis=(0, 2, 3)).argmax()]}. See "
            f"results['exploded']. {_MEDIANS}",
            ExplosionWarning,
        )


def warn_of_releases(results: xr.Dataset, doubtful: list[tuple[str, Any]]) -> None:
    """Warn of results that other code made, and of those whose model a store cannot vouch for.

    ``doubtful`` has the models and origins that are built otherwise than where they were described.
    """
    releases = results["release"].to_numpy()
    remedy = "To make them again with this release, run the backtest with a new store."
    is_other = ~np.isin(releases, ["", UNRECORDED, release()])
    if counts := _counts(results, is_other):
        warn(
            f"Some fits were made by bvarzoo {', '.join(np.unique(releases[is_other]))}, and this "
            f"is {release()}: {counts}. They are kept, but lack any correction that only this "
            f"release has. results['release'] names each fit's. {remedy}",
            ComparisonWarning,
        )
    if counts := _counts(results, releases == UNRECORDED):
        doubt = ""
        if doubtful:
            doubt = (
                f" Today's model is built otherwise than at that origin for {len(doubtful)} of "
                f"them, such as {doubtful[0][0]!r} in {doubtful[0][1]}."
            )
        warn(
            f"Some fits come from a store of an earlier release, and cannot be verified: {counts}. "
            f"That release described each model at one origin only.{doubt} They are wrong if a "
            "model's function has changed since, or if jobs with different models wrote to the "
            f"store at the same time. {remedy}",
            ComparisonWarning,
        )


def warn_of_scores(results: xr.Dataset, score: str, point: str, used: xr.DataArray) -> None:
    """Warn if any of the scores that a table or a chart has ``used`` is unreliable."""
    needs_mean = score == "gaussian_log_score" or (score.endswith("fe") and point == "mean")
    if (name := f"{score}_se") in _ERRORS:
        rough = is_rough(log_score_errors(results)[name]) & used.to_numpy()
        if counts := _counts(results, rough):
            warn(
                f"Some of the {score} values behind this result rest on few draws, and may be far "
                f"too low: {counts}. Run the backtest again. {REMEDY}",
                ComparisonWarning,
            )
    elif needs_mean and "exploded" in results:
        flags = results["exploded"].astype(bool) & results["actual"].notnull()
        if counts := _counts(results, flags.to_numpy()):
            warn(
                f"Some of the {score} values behind this result come from means that a few "
                f"exploding paths own: {counts}. {_MEDIANS}",
                ExplosionWarning,
            )
