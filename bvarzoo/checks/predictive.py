"""Histories that a model could have produced, beside the one that happened."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from bvarzoo._arguments import check_memory, generator, whole_number
from bvarzoo._compat import from_groups, to_groups
from bvarzoo._interrupts import interruptible
from bvarzoo._typing import Array, InferenceData, Seed
from bvarzoo.data.dates import to_coordinate
from bvarzoo.data.univariate import autocorrelations
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.tables import unpack_histories
from bvarzoo.results.fit import Fit
from bvarzoo.results.future import Future
from bvarzoo.results.record import known_rows
from bvarzoo.structural.system import System

if TYPE_CHECKING:
    import pymc as pm

_FEWEST_CHANGES = 8


def posterior_predictive(
    idata: InferenceData, *, draws: int = 500, periods: int | None = None, random_seed: Seed = None
) -> xr.DataArray:
    r"""Simulate the sample again from its first rows, with new shocks.

    .. math:: y^*_t = A_{1t} y^*_{t-1} + \dots + A_{pt} y^*_{t-p} + C_t x_t + u^*_t, \qquad
              u^*_t \sim N(0, \Sigma_t)

    Each history follows its own lags, where ``pm.sample_posterior_predictive`` takes the observed
    ones. Coefficients and variances that change are as the draw has them at each date.

    Parameters
    ----------
    idata : ArviZ object
        A fit.
    draws : int
        About the most histories to simulate. The chains are thinned to that.
    periods : int, optional
        Simulate only so many of the first dates.
    random_seed : int or Generator, optional
        Makes it repeatable.

    Returns
    -------
    DataArray
        ``(chain, draw, time, variable)`` in the model's units, with the data as the coordinate
        ``observed``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> idata = bz.sample(bz.models.diffuse(data, 2), progressbar=False)
    >>> bz.checks.posterior_predictive(idata).shape
    (4, 125, 201, 2)
    """
    fit = Fit(idata).thinned(whole_number("draws", draws))
    return _histories(fit, periods, generator(random_seed)).rename("posterior_predictive")


@interruptible()
def prior_predictive(
    model: "pm.Model", *, draws: int = 500, periods: int | None = 12, random_seed: Seed = None
) -> xr.DataArray:
    r"""Simulate the start of the sample from the prior alone.

    .. math:: \theta \sim p(\theta), \qquad y^*_{1:n} \sim p(y_{1:n} \mid \theta, y_{1-p:0})

    The default prior on the constant is so wide that it hides the rest. To see what the lags' prior
    implies, narrow it with ``Minnesota(exog_scale=1)``.

    Parameters
    ----------
    model : pm.Model
        From ``bz.models``, with a proper prior.
    draws : int
        The number of histories.
    periods : int or None
        So many of the first dates, or all. A prior allows explosive draws, which swamp a long run.
    random_seed : int or Generator, optional
        Makes it repeatable.

    Returns
    -------
    DataArray
        As from :func:`posterior_predictive`.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> model = bz.models.litterman(data, 2, prior=bz.priors.Minnesota(exog_scale=1))
    >>> bz.checks.prior_predictive(model, draws=100).shape
    (1, 100, 12, 2)
    """
    import pymc as pm

    from bvarzoo.sampling.attachment import checked_reading, standalone_groups

    reading, rng = checked_reading(model), generator(random_seed)
    reading.sample.require_complete("A prior predictive check")
    if improper := reading.blueprint.scheme.improper:
        raise SpecificationError(
            f"{improper[0]} has an improper prior, with no draws. Give a proper one."
        )
    for term in [*model.potentials, *model.observed_RVs]:
        if term in model.potentials or term.name in reading.foreign_terms:
            raise SpecificationError(
                f"Draws from the prior would ignore the term {term.name!r}. Leave it out."
            )
    size = reading.sample.n_variables * reading.sample.n_regressors
    check_memory("The draws", float(whole_number("draws", draws)) * size, "Ask for fewer.")
    names = [variable.name for variable in model.free_RVs + model.deterministics]
    prior = pm.sample_prior_predictive(draws, model=model, var_names=names, random_seed=rng)
    groups = standalone_groups({"posterior": to_groups(prior)["prior"]}, reading, None)
    return _histories(Fit(from_groups(groups)), periods, rng).rename("prior_predictive")


def predictive_table(histories: xr.DataArray) -> pd.DataFrame:
    r"""Features of each series, beside their spread over simulated histories.

    .. math:: p = P(T(y^*) \ge T(y))

    A ``p_value`` near 0 or 1 marks a feature that the model cannot produce. High kurtosis, or
    clustering (the autocorrelation of the changes' sizes), calls for stochastic volatility or t
    errors, and a wrong autocorrelation for more lags.

    Parameters
    ----------
    histories : DataArray
        From :func:`posterior_predictive` or :func:`prior_predictive`.

    Returns
    -------
    DataFrame
        A row for each variable and statistic. All but the mean are of the changes from one date to
        the next. Dates that were not observed are left out, as is a series with under 8 changes.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.diffuse(bz.datasets.us_macro(), 2), progressbar=False)
    >>> table = bz.checks.predictive_table(bz.checks.posterior_predictive(idata))
    >>> bool(table.loc[("rate", "kurtosis"), "p_value"] < 0.01)
    True
    """
    values, observed, _, names = unpack_histories(histories)
    rows = {}
    for column, name in enumerate(names):
        series = np.vstack([observed[:, column], values[..., column]])
        is_seen = np.isfinite(series[0])
        changes = np.diff(series)[:, is_seen[1:] & is_seen[:-1]]
        if changes.shape[1] >= _FEWEST_CHANGES and np.ptp(changes[0]) > 0:
            for label, figures in _statistics(series[:, is_seen], changes).items():
                actual, simulated = figures[0], figures[1:]
                band = np.quantile(simulated, [0.05, 0.5, 0.95])
                rows[name, label] = [actual, *band, np.mean(simulated >= actual)]
    if not rows:
        raise SpecificationError(
            f"No series has {_FEWEST_CHANGES} changes that vary. Raise periods."
        )
    index = pd.MultiIndex.from_tuples(list(rows), names=["variable", "statistic"])
    return pd.DataFrame(list(rows.values()), index, ["observed", "5%", "median", "95%", "p_value"])


def _statistics(levels: Array, changes: Array) -> dict[str, Array]:
    scores = stats.zscore(changes, axis=1)
    return {
        "mean": levels.mean(axis=1),
        "sd": changes.std(axis=1),
        "autocorrelation": autocorrelations(scores.T),
        "skewness": (scores**3).mean(axis=1),
        "kurtosis": (scores**4).mean(axis=1),
        "clustering": autocorrelations(np.abs(scores.T)),
    }


def _histories(fit: Fit, periods: int | None, rng: np.random.Generator) -> xr.DataArray:
    system, sample, coefficients = System(fit), fit.sample, fit.coefficients
    dates = slice(None if periods is None else whole_number("periods", periods))
    time, size = sample.time[dates], system.size
    each = sample.n_variables + size * (size + fit.states.n_regressors * coefficients.moves)
    check_memory("The histories", 3.0 * system.count * len(time) * each, "Lower draws or periods.")
    lag_coefs, exog_coefs = coefficients.split(coefficients.at(dates))
    terms = fit.regressors[dates, fit.states.n_lagged :]
    law = Future(
        lag_coefs,
        np.einsum("dhet,ht->dhe", exog_coefs, terms),
        fit.errors.at(dates).root,
        fit.rows()[:, : sample.lags],
        fit.panel.readout if fit.panel else None,
    )
    with np.errstate(over="ignore", invalid="ignore"):
        values = law.paths(rng.standard_normal((system.count, len(time), law.n_shocks)))
    if not np.abs(values).max() < 1e140:
        raise SpecificationError(f"Some draws explode within {len(time)} dates. Lower periods.")
    labels = {"time": to_coordinate(time), "variable": sample.variables}
    observed = known_rows(sample)[dates]
    return system.labelled("", labels, values).assign_coords(observed=(tuple(labels), observed))
