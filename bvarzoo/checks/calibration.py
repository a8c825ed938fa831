"""Whether each series' outcomes fall where a model that has not seen them expects."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from scipy import special

from bvarzoo._arguments import generator
from bvarzoo._compat import pareto_smoothed
from bvarzoo._text import counted
from bvarzoo._typing import Array, InferenceData, Seed
from bvarzoo._warnings import keeps_warnings, warn
from bvarzoo.data.dates import frequency_name, to_coordinate
from bvarzoo.errors import ComparisonWarning, SpecificationError
from bvarzoo.kernels.error_laws import student_log_densities
from bvarzoo.kernels.left_out import left_out_probabilities
from bvarzoo.kernels.linalg import log_diagonal, one_blas_thread
from bvarzoo.results.approximation import refuse_an_approximation
from bvarzoo.results.error_laws import StudentErrors
from bvarzoo.results.fit import Fit
from bvarzoo.structural.system import System

if TYPE_CHECKING:
    from bvarzoo.steps.conjugate import ConjugateStep

#: Above this Pareto k, importance weights rest on a few draws.
_HIGHEST_K = 0.7
_HYPERPARAMETER_DRAWS, _DATES_NAMED = 400, 5


@keeps_warnings
def loo_pit(idata: InferenceData, *, random_seed: Seed = None) -> xr.DataArray:
    r"""The probability of a lower value than each observed one, with its date left out of the fit.

    .. math:: \text{PIT}_{t,i} = \int P(Y_{t,i} \le y_{t,i} \mid y_{<t}, \theta)\,
              p_{-t}(\theta)\, d\theta

    :math:`p_{-t}` is the posterior without date :math:`t`'s density, as in ``bz.compare``. If the
    model is right, each series' values are uniform between 0 and 1. A hump in the middle means
    bands that are too wide, and many values near 0 and 1 bands that are too narrow.

    Conjugate models have a closed form, which holds for outliers too. In the others the draws are
    reweighted, and a ``ComparisonWarning`` names any dates where a few draws take the weight.
    ``az.loo_pit`` cannot serve, as a VAR has one density for all series of a date.

    Parameters
    ----------
    idata : ArviZ object
        A fit, but not of a FAVAR, a direct model or data with gaps.
    random_seed : int or Generator, optional
        For the hyperparameters of a conjugate model, which are drawn anew.

    Returns
    -------
    DataArray
        ``(time, variable)``. The coordinate ``pareto_k`` rates each date's weights, and is 0 where
        none are needed; ``is_reliable`` is False on the dates that the warning is about.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> pit = bz.checks.loo_pit(bz.sample(bz.models.normal_wishart(data, 2), progressbar=False))
    >>> covered = (abs(pit - 0.5) < 0.25).mean("time")  # By the central 50% band.
    >>> bool(covered.sel(variable="rate") > 0.6)
    True
    """
    fit, rng = Fit(idata), generator(random_seed)
    refuse_an_approximation(fit)
    system = System(fit)
    if fit.panel or fit.sample.gaps:
        raise SpecificationError(
            "A date cannot be left out of a FAVAR or of data with gaps by reweighting the draws. "
            'Check the bands with bz.backtest and bz.score_table(results, "coverage").'
        )
    with one_blas_thread():
        step = _conjugate_step(fit)
        values, shapes = _reweighted(system) if step is None else _in_closed_form(fit, step, rng)
    is_reliable = (shapes <= _HIGHEST_K) & np.isfinite(values).all(axis=1)
    if len(doubtful := fit.sample.time[~is_reliable]):
        named = ", ".join(map(str, doubtful[:_DATES_NAMED])) + ", ..." * (
            len(doubtful) > _DATES_NAMED
        )
        warn(
            f"The LOO-PIT of {counted(len(doubtful), 'date')} ({named}) cannot be trusted: such a "
            "date sways the fit so much that few draws stand for a fit without it. The coordinate "
            "is_reliable marks them. Raise draws, or allow for outliers with t errors, or check "
            "the bands with bz.backtest.",
            ComparisonWarning,
        )
    coords = {"time": to_coordinate(fit.sample.time), "variable": np.array(system.variables, str)}
    attrs = {"frequency": frequency_name(fit.sample.time) or ""}
    result = xr.DataArray(values, coords, tuple(coords), "loo_pit", attrs)
    return result.assign_coords(pareto_k=("time", shapes), is_reliable=("time", is_reliable))


def _reweighted(system: System) -> tuple[Array, Array]:
    """Return the values and each date's Pareto k. Any latent states count as parameters."""
    fit, size = system.fit, system.size
    df = fit.draws["error_df"] if isinstance(fit.errors, StudentErrors) else None
    values, shapes = np.empty((system.last + 1, size)), np.empty(system.last + 1)
    for date in range(system.last + 1):
        errors, root = (
            system.errors(date),
            system.root(date) if df is None else fit.errors.mixing[:, 0],
        )
        distances = np.square(np.linalg.solve(root, errors[..., None])).sum(axis=(1, 2))
        scores = errors / np.linalg.norm(root, axis=2)
        if df is None:
            densities, below = -distances / 2, special.ndtr(scores)
        else:
            densities = student_log_densities(distances, df, size)
            below = special.stdtr(df[:, None], scores)
        log_weights, shapes[date] = pareto_smoothed(log_diagonal(root) - densities)
        values[date] = np.exp(log_weights) @ below
    return values, shapes


def _conjugate_step(fit: Fit) -> "ConjugateStep | None":
    """Return the model's step, if it is conjugate and each series alone has a t density."""
    if not fit.model["rebuilds_exactly"] or fit.law["errors"] not in ("constant", "pandemic"):
        return None
    from bvarzoo.comparison.closed_forms import Conjugate, closed_form
    from bvarzoo.sampling.rebuilding import reading_of

    form = closed_form(reading_of(fit, None))
    return form.step if isinstance(form, Conjugate) and not form.posterior.is_by_equation else None


def _in_closed_form(
    fit: Fit, step: "ConjugateStep", rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the same with only any hyperparameters reweighted."""
    from bvarzoo.steps.collapsed import CollapsedStep

    posterior, sample = step.posterior, fit.sample
    rows, dates = np.hstack([sample.x, sample.y]), np.arange(-len(sample.y), 0)

    def given(hyper: dict[str, Array], factors: Array) -> tuple[Array, Array]:
        scales = posterior.scales_at(hyper, dates)
        scaled = np.broadcast_to(rows / scales[..., None], (len(factors), *rows.shape))
        densities = posterior.left_out_densities(factors, scaled) - sample.n_variables * np.log(
            scales
        )
        law = posterior.counts.posterior_df, posterior.cov_root
        return left_out_probabilities(factors, *law, scaled, sample.n_regressors), densities

    if not isinstance(step, CollapsedStep):
        return given(posterior.prior.fixed, step.factor_at({})[None])[0][0], np.zeros(len(rows))
    positions, below, log_ratios = step.proposal.draw(_HYPERPARAMETER_DRAWS, rng), [], []
    for batch in np.split(positions, range(posterior.batch, len(positions), posterior.batch)):
        heights, factors = posterior.evaluate(batch)
        with np.errstate(all="ignore"):
            own, densities = given(posterior.values_at(batch), factors)
            log_ratios.append((heights - step.proposal.log_density(batch))[:, None] - densities)
        below.append(own)
    # A far-fetched draw may lose every digit, and has no weight to speak of.
    ratios = np.concatenate(log_ratios).T
    log_weights, shapes = pareto_smoothed(np.where(np.isfinite(ratios), ratios, -np.inf))
    return np.einsum(
        "td,dtv->tv", np.exp(log_weights), np.nan_to_num(np.concatenate(below))
    ), shapes
