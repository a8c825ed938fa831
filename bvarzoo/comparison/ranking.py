"""``bz.compare``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from scipy.special import logsumexp, softmax

from bvarzoo._arguments import by_variable, generator, one_of, whole_number
from bvarzoo._interrupts import interruptible
from bvarzoo._progress import progress
from bvarzoo._typing import Array, InferenceData, Seed
from bvarzoo._warnings import keeps_warnings, warn
from bvarzoo.comparison.entrants import Entrant, about, common_dates, common_variables, line_up
from bvarzoo.comparison.leave_future_out import leave_future_out
from bvarzoo.comparison.leave_one_out import leave_one_out
from bvarzoo.comparison.marginal_likelihood import MarginalLikelihood, estimate
from bvarzoo.comparison.normalisation import require_a_proper_prior
from bvarzoo.comparison.refining import checked_refine
from bvarzoo.comparison.remedy import REMEDY
from bvarzoo.data import dates
from bvarzoo.errors import ComparisonWarning, ConvergenceWarning, SpecificationError
from bvarzoo.kernels.density_averages import is_rough
from bvarzoo.kernels.linalg import one_blas_thread
from bvarzoo.kernels.pooling import error_of_mean, stacking_weights
from bvarzoo.results.approximation import refuse_an_approximation
from bvarzoo.sampling.pointwise import has_date_densities, log_likelihood_of
from bvarzoo.sampling.rebuilding import from_date, on_fewer_rows


@keeps_warnings
@interruptible()
def compare(
    fits: Mapping[Any, InferenceData],
    by: str = "loo",
    *,
    models: Mapping[Any, pm.Model] | None = None,
    horizon: int | Sequence[int] | None = None,
    variables: Sequence[str] | None = None,
    first_origin: Any = None,
    prior_probabilities: Mapping[Any, float] | None = None,
    refine: bool | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    r"""Rank fits of the same data. Those with different lags are scored on their common dates.

    .. math::
        \text{marginal likelihood} &= \log p(y_1, \dots, y_T) \\
        \text{LOO} &= \sum_t \log \int p(y_t \mid y_{<t}, \theta)\, p_{-t}(\theta)\, d\theta \\
        \text{LFO} &= \sum_t \log p(y_{t+h} \mid y_1, \dots, y_t)

    :math:`p_{-t}` is the posterior without date :math:`t`'s density. Later dates still inform it,
    so LOO measures fit. Leave-future-out measures forecasts, and refits the models to do so.

    A conjugate model's densities have closed forms. Other models average over their draws, which
    fails at an outlier such as 2020Q2. Such a date is refined, or a ``ComparisonWarning`` names it.

    Parameters
    ----------
    fits : dict
        Fits by name.
    by : {"loo", "lfo", "marginal_likelihood"}
        The measure.
    models : dict, optional
        By the same names, the models of any fits whose description cannot build them again.
    horizon : int or list of int, optional
        For ``"lfo"``: how far ahead, by default 1. Several horizons are scored jointly.
    variables : list of str, optional
        For ``"lfo"``: score only these, so that the fits may hold different ones besides.
    first_origin : date, optional
        For ``"lfo"``: the last date of the first refit. The default is halfway through.
    prior_probabilities : dict, optional
        Of the models, by default equal. Not for ``"loo"``.
    refine : bool, optional
        Whether to compute again, by annealing, each density that rests on few draws. That takes
        seconds for each. The default does so for a fit of at most 600 coefficients and at least 400
        draws, and in LOO for its eight worst dates. Not for ``"marginal_likelihood"``.
    random_seed : int or Generator, optional
        For simulations and refits.
    progressbar : bool
        Show progress.

    Returns
    -------
    DataFrame
        A row for each name, the best first. By marginal likelihood it has
        ``log_marginal_likelihood``, ``se``, ``log_bayes_factor`` against the best, ``probability``
        and ``method``. Otherwise it has ``elpd`` and its ``se``; ``elpd_diff`` from the best
        and its ``diff_se``; the stacking ``weight``; the highest ``pareto_k`` of any importance
        weights; and the Monte Carlo error ``mc_se``, which is infinite where it is unknown. LFO
        adds the ``probability`` that its predictive likelihood gives, and its ``refits``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> fits = {p: bz.sample(bz.models.normal_wishart(data, p), progressbar=False) for p in (1, 2)}
    >>> bz.compare(fits, by="marginal_likelihood").index.tolist()
    [2, 1]
    """
    by = one_of("by", by, ("loo", "lfo", "marginal_likelihood"))
    entrants, rng, shown = line_up(fits, models), generator(random_seed), bool(progressbar)
    for_lfo = {"horizon": horizon, "variables": variables, "first_origin": first_origin}
    for name, value in for_lfo.items():
        if value is not None and by != "lfo":
            raise SpecificationError(f'{name}= goes with by="lfo". Leave it out, or use that.')
    if prior_probabilities is not None and by == "loo":
        raise SpecificationError("LOO gives no probabilities. Leave out prior_probabilities.")
    if (refine := checked_refine(refine)) is not None and by == "marginal_likelihood":
        raise SpecificationError('refine= goes with by="loo" or by="lfo". Leave it out.')
    log_prior = _log_prior(prior_probabilities, entrants)
    remedy = 'Compare their forecasts of the ones that they share, with by="lfo" and variables=.'
    names = common_variables(entrants, variables, remedy)
    time = common_dates(entrants, names)
    if by == "marginal_likelihood":
        table = evidence_table(_marginal_likelihoods(entrants, time, rng, shown), log_prior)
    elif by == "loo":
        table = _by_loo(entrants, time, refine, rng, shown)
    else:
        table = _by_lfo(entrants, time, horizon, names, first_origin, refine, rng, shown)
        table.insert(5, "probability", softmax(table["elpd"].to_numpy() + log_prior))
    table.index = pd.Index(
        [entrant.name for entrant in entrants], name="model", tupleize_cols=False
    )
    return table.sort_values(table.columns[0], ascending=False, kind="stable")


def _log_prior(given: Any, entrants: list[Entrant]) -> Array:
    names = [str(entrant.name) for entrant in entrants]
    values = by_variable("prior_probabilities", 1 if given is None else given, names, None)
    if (values <= 0).any():
        raise SpecificationError("prior_probabilities must be positive. Leave such a model out.")
    return np.log(values)


def evidence_table(results: list[MarginalLikelihood], log_prior: Array | float = 0) -> pd.DataFrame:
    """Marginal likelihoods, with the Bayes factors and probabilities that they give."""
    values = np.array([result.value for result in results])
    return pd.DataFrame(
        {
            "log_marginal_likelihood": values,
            "se": [result.se for result in results],
            "log_bayes_factor": values - values.max(),
            "probability": softmax(values + log_prior),
            "method": [result.method for result in results],
        }
    )


def _marginal_likelihoods(
    entrants: list[Entrant], time: pd.Index, rng: np.random.Generator, shown: bool
) -> list[MarginalLikelihood]:
    readings, widths = [], []
    for entrant in entrants:
        with about(entrant.name):
            require_a_proper_prior(entrant.reading)
            readings.append(reading := from_date(entrant.reading, time[0]))
            widths.append(reading.blueprint.scheme.diffuse_terms(reading.sample))
    _warn_of_diffuse_terms(entrants, widths)
    results = []
    for entrant, reading in zip(entrants, readings, strict=True):
        with about(entrant.name):
            fit = entrant.fit if reading is entrant.reading else None
            results.append(estimate(reading, fit, rng, shown))
    return results


def _warn_of_diffuse_terms(entrants: list[Entrant], widths: list[dict[str, float]]) -> None:
    for entrant, own in zip(entrants, widths, strict=True):
        for term in sorted(own.keys() | widths[0].keys()):
            if not 0.5 < own.get(term, 1) / widths[0].get(term, 1) < 2:
                warn(
                    f"{entrants[0].name!r} and {entrant.name!r} differ in their diffuse terms: the "
                    f"prior of {term!r} is far wider in one. Each tenfold width costs 2.3 for each "
                    "equation, so the ranking is partly arbitrary. Give the terms a plausible "
                    'exog_scale, or compare with by="lfo".',
                    ComparisonWarning,
                )
                return


def _predictive_table(densities: Array, overlap: int) -> pd.DataFrame:
    """From ``(model, time)`` log densities, of which each overlaps with so many neighbours."""
    totals, count = densities.sum(axis=1), densities.shape[1]
    differences = densities - densities[totals.argmax()]
    return pd.DataFrame(
        {
            "elpd": totals,
            "se": [count * error_of_mean(row, overlap) for row in densities],
            "elpd_diff": differences.sum(axis=1),
            "diff_se": [count * error_of_mean(row, overlap) for row in differences],
            "weight": stacking_weights(densities),
        }
    )


def _warn_of_rough_densities(name: Any, errors: Array, time: pd.Index, by: str) -> None:
    if len(rough := np.flatnonzero(is_rough(errors))):
        named = ", ".join(map(str, time[rough[:4]])) + ", ..." * (len(rough) > 4)
        warn(
            f"The {by} densities of {name!r} rest on few draws at {len(rough)} of {len(errors)} "
            f"dates ({named}). Its elpd may be far too {'high' if by == 'LOO' else 'low'}, and "
            f"the ranking and the weights wrong. {REMEDY}",
            ComparisonWarning,
        )


def _by_loo(
    entrants: list[Entrant],
    time: pd.Index,
    refine: bool | None,
    rng: np.random.Generator,
    shown: bool,
) -> pd.DataFrame:
    if len({entrant.fit.sample.direct for entrant in entrants}) > 1:
        raise SpecificationError(
            'The fits differ in direct, so they predict different things. Use by="lfo".'
        )
    for entrant in entrants:
        refuse_an_approximation(entrant.fit)
        if not has_date_densities(entrant.fit):
            raise SpecificationError(
                f"{entrant.name!r} has latent states that are not integrated out of its "
                'likelihood, so LOO would flatter it. Use by="lfo".'
            )
        if "y" not in entrant.fit.groups.get("log_likelihood", ()):
            raise SpecificationError(
                f"{entrant.name!r} has no log likelihood. Sample it with log_likelihood=True."
            )
    if (direct := entrants[0].fit.sample.direct) > 1:
        warn(
            f"With direct={direct} each date's error overlaps with its neighbours', which LOO "
            "keeps in the fit. So it favours drift, breaks and loose priors that do not forecast. "
            'Compare such models with by="lfo", or by a backtest.',
            ComparisonWarning,
        )
    results, in_sample = [], []
    for entrant in entrants:
        logs = np.asarray(log_likelihood_of(entrant.fit))[..., -len(time) :]
        with about(entrant.name), one_blas_thread():
            results.append(scores := leave_one_out(entrant, logs, refine, rng, shown))
        in_sample.append(logsumexp(logs, axis=(0, 1), b=1 / logs[..., 0].size).sum())
        _warn_of_rough_densities(entrant.name, scores.errors, time, "LOO")
    table = _predictive_table(np.array([each.densities for each in results]), direct - 1)
    return table.assign(
        p_loo=in_sample - table["elpd"],
        pareto_k=[each.shapes.max() for each in results],
        high_k_dates=[int((each.shapes > 0.7).sum()) for each in results],
        mc_se=[each.monte_carlo_error for each in results],
    )


def _by_lfo(
    entrants: list[Entrant],
    time: pd.Index,
    horizon: Any,
    variables: list[str],
    first_origin: Any,
    refine: bool | None,
    rng: np.random.Generator,
    shown: bool,
) -> pd.DataFrame:
    given = horizon if np.iterable(horizon) else [1 if horizon is None else horizon]
    horizons = sorted({whole_number("horizon", each) for each in given} or {1})
    first = (
        len(time) // 2
        if first_origin is None
        else dates.position(time, first_origin, "first_origin")
    )
    rows_left = range(len(time) - 1 - first, horizons[-1] - 1, -1)
    if not rows_left:
        raise SpecificationError(
            f"No outcome is {horizons[-1]} dates after {time[first]}. Give an earlier first_origin."
        )
    for entrant in entrants:
        with about(entrant.name):
            if (direct := entrant.fit.sample.direct) > 1 and horizons != [direct]:
                raise SpecificationError(f"It has direct={direct}. Pass horizon={direct}.")
            on_fewer_rows(entrant.reading, last=rows_left[0])
    results, densities = [], []
    for number, entrant in enumerate(entrants, start=1):
        with about(entrant.name), one_blas_thread():
            origins = progress(rows_left, f"Model {number} of {len(entrants)}", shown)
            scores = leave_future_out(entrant, origins, horizons, variables, refine, rng)
        values, errors = np.transpose(scores.estimates)
        results.append(scores)
        densities.append(values)
        if scores.problems:
            count = f"{len(scores.problems)} of {scores.refits} refits of {entrant.name!r}"
            warn(f"In {count}: {scores.problems[0]}", ConvergenceWarning)
        _warn_of_rough_densities(entrant.name, errors, time[first + horizons[-1] :], "LFO")
    return _predictive_table(np.array(densities), horizons[-1] - 1).assign(
        mc_se=[each.monte_carlo_error for each in results],
        pareto_k=[max(each.shapes, default=0.0) for each in results],
        refits=[each.refits for each in results],
    )
