"""The warning about a huge outlier in a fit that has no room for one."""

from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo._warnings import warn
from bvarzoo.errors import OutlierWarning
from bvarzoo.results.fit import Fit

#: In standard deviations. The funds rate's swings of 1980 come to about this in quarterly data.
HUGE = 10.0
#: The limit for a FAVAR's measured series, whose outliers hardly touch the others, and for the
#: dates before a ``Pandemic``, whose user has thought about outliers already.
_GROSS = 20.0
#: The models that take ``StudentT``, and those that do not even take ``Pandemic``.
TAKE_STUDENT_T = (
    "breaks",
    "independent",
    "spike_and_slab",
    "ssvs",
    "steady_state",
    "tvp",
    "variable_selection",
)
REFUSE_PANDEMIC = ("favar", "litterman", "stochastic_volatility", "svar")
_LEAST_DATES, _SET_ASIDE, _DRAWS = 20, 3, 200
#: The most dates that one episode of outliers is taken to last.
_EPISODE = 8


def warn_about_outliers(fit: Fit, y: Array) -> None:
    """Name the largest error at the posterior mean, if it is huge beside the others."""
    if fit.law["errors"] not in ("constant", "pandemic") or len(y) < _LEAST_DATES:
        return
    errors = _errors(fit.thinned(_DRAWS), y)
    # Outliers come in runs, and must not hide each other.
    is_usual = errors.abs().rank(method="first", ascending=False) > _SET_ASIDE
    usual = np.sqrt(np.square(errors)[is_usual].mean()).clip(lower=1e-300)
    sizes = (errors.abs() / usual).loc[:, errors.count() >= _LEAST_DATES].fillna(0)
    limits = pd.DataFrame(HUGE, sizes.index, sizes.columns)
    limits.loc[:, ~sizes.columns.isin(fit.states.variables)] = _GROSS
    limits.iloc[: fit.law.get("calm_dates", 0)] = _GROSS
    if len(huge := np.flatnonzero((sizes > limits).any(axis=1))):
        date, series = np.unravel_index(sizes.to_numpy().argmax(), sizes.shape)
        first = min(huge[huge > date - _EPISODE], default=date)
        warn(
            f"In {fit.sample.time[date]} the error of {sizes.columns[series]!r} is "
            f"{sizes.iloc[date, series]:.0f} times its usual size. With a constant variance such a "
            "date pulls the coefficients and widens every band. Check the data. "
            + _remedy(fit, min(first, date)),
            OutlierWarning,
        )


def _errors(fit: Fit, y: Array) -> pd.DataFrame:
    """The one-step errors of the VAR and of a FAVAR's other series; NaN where nothing was seen."""
    sample, x, y = fit.sample, fit.regressors, fit.states.y if fit.panel else y
    if sample.gaps:
        rows = fit.rows().mean(axis=0)
        y, x[:, : sample.n_lagged] = rows[sample.span :], rows[sample.lag_rows].reshape(len(x), -1)
    errors = _unabsorbed(fit.coefficients.mean_by_date(), x, y)
    scales = np.median(fit.errors.at(slice(None)).sd, axis=0)
    table = pd.DataFrame(errors / scales, sample.time, fit.states.variables)
    if fit.panel:
        loadings, intercepts, _ = (part.mean(axis=0) for part in fit.panel.readout)
        left = sample.data.loc[sample.time] - intercepts - (y - errors) @ loadings.T
        return table.join(left.iloc[:, fit.panel.measured])
    return table.where(sample.gaps.is_informed.loc[sample.time]) if sample.gaps else table


def _unabsorbed(coefs: Array, x: Array, y: Array) -> Array:
    """The errors; but where coefficients jump to fit an outlier, those that they would have left.

    A date counts as such only if neither earlier nor later coefficients fit it, so that a lasting
    break is no outlier.
    """

    def under(table: Array) -> Array:
        return y - (table @ x[..., None])[..., 0]

    if len(coefs) == 1:
        return under(coefs)
    dates, distances = np.arange(len(coefs)), np.arange(1, 2 * _EPISODE)
    before, after = (
        np.median([under(coefs[np.clip(dates + k, 0, dates[-1])]) for k in side], axis=0)
        for side in (-distances, distances)
    )
    # At the end of the sample nothing shows yet that a jump will last.
    after[-_SET_ASIDE:] = before[-_SET_ASIDE:]
    around, own = np.where(np.abs(before) < np.abs(after), before, after), under(coefs)
    return np.where(np.abs(around) > np.abs(own), around, own)


def _remedy(fit: Fit, first: int) -> str:
    """What this model accepts for outliers that begin at this position in its dates."""
    name, date = fit.model["name"], fit.sample.time[first]
    if first == 0:
        return "If they are right, start the sample later."
    student = "innovations=bz.innovations.StudentT() (on the command line, --errors t)"
    if name not in TAKE_STUDENT_T:
        student = f"the model independent with {student}"
    if fit.law["errors"] == "pandemic":
        return f"Pandemic does not cover that date. Move its start, or use {student}."
    start = _as_argument(date)
    bare = start.strip('"')
    pandemic = (
        f"innovations=bz.innovations.Pandemic({start}) (on the command line, --errors "
        f"pandemic={bare}; in a recipe's [model], innovations = "
        f'{{ type = "Pandemic", start = {start} }})'
    )
    if name in REFUSE_PANDEMIC:
        return (
            f"If they are right, end them before {date}, since {name} has no room for outliers; or "
            f"use the model hierarchical with {pandemic}."
        )
    return f"If they are right, pass {pandemic}. For outliers at any date, use {student}."


def _as_argument(date: Any) -> str:
    """A date of the sample as it is written in both Python and TOML."""
    return f'"{date}"' if isinstance(date, pd.Period) else str(date)
