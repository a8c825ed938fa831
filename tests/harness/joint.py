"""Geweke's (2004) test: a right sampler, with the data redrawn at each sweep, keeps the prior."""

import copy

import numpy as np
import pymc as pm

from bvarzoo.steps.assignment import assign, gibbs_steps
from bvarzoo.steps.blueprint import Reading
from tests.helpers import assert_same_distribution, largest_root

WARM_UP = 300


def means_and_intercepts(values, sample):
    """The steady state from the first initial row on, and the intercepts after those rows."""
    terms = sample.term_values.to_numpy()[sample.initial_rows - sample.lags :]
    none = np.zeros((terms.shape[1], sample.n_variables))
    intercepts = terms[sample.lags :] @ values.get("exog_coefs", none.T).T
    return terms @ values.get("steady_state", none), intercepts


def redraw_data(values, sample, rng):
    """Simulate the VAR from its initial rows."""
    means, intercepts = means_and_intercepts(values, sample)
    rows, root = (
        list(sample.initial - means[: sample.lags]),
        np.linalg.cholesky(values["error_cov"]),
    )
    for intercept in intercepts:
        lagged = sum(coefs @ rows[-lag] for lag, coefs in enumerate(values["lag_coefs"], start=1))
        rows.append(intercept + lagged + root @ rng.normal(size=len(root)))
    return (rows + means)[sample.lags :]


def shocks(values, y, sample):
    """The standardised errors, ``(equation, time)``."""
    means, intercepts = means_and_intercepts(values, sample)
    rows = np.vstack([sample.initial, y]) - means
    fitted = intercepts + np.einsum("lev,tlv->te", values["lag_coefs"], rows[sample.lag_rows])
    residuals = rows[sample.lags :] - fitted
    return np.linalg.solve(np.linalg.cholesky(values["error_cov"]), residuals.T)


def features(values, y, sample):
    """The parameters, the last row of data, and each equation's misfit, which ties the two."""
    misfit = np.square(shocks(values, y, sample)).sum(axis=1)
    return np.hstack([*map(np.ravel, values.values()), y[-1], misfit])


def with_data(reading, y):
    """The reading after ``pm.set_data``, without comparing the graphs again at every sweep."""
    reading.model.set_data("series", y)
    new = copy.copy(reading)
    new.fixed = reading.fixed | {"series": y, "y": y}
    for derived in ("sample", "data_factor"):
        vars(new).pop(derived, None)
    return new


def joint_test(model, sweeps=6000):
    rng, reading = np.random.default_rng(1), Reading(model)
    sample, variables = reading.sample, model.free_RVs + model.deterministics
    names = [variable.name for variable in variables]

    from_prior = []
    for drawn in zip(*pm.draw(variables, sweeps, random_seed=rng), strict=True):
        values = dict(zip(names, drawn, strict=True))
        if "stable" not in model.named_vars or largest_root(values["lag_coefs"]) < 1:
            from_prior.append(features(values, redraw_data(values, sample, rng), sample))

    natural = model.compile_fn(
        model.replace_rvs_by_values(variables), inputs=model.value_vars, on_unused_input="ignore"
    )
    first = assign(reading, model.value_vars)
    for step in first.others:
        step.rng = step.potential.rng = rng
    point, from_chain = model.initial_point(), []
    values = dict(zip(names, natural(point), strict=True))
    for sweep in range(WARM_UP + sweeps):
        y = redraw_data(values, sample, rng)
        reading = with_data(reading, y)
        steps = gibbs_steps(reading, model.value_vars)
        for step, original in zip(steps, first.gibbs, strict=True):
            step.start_chain(rng)
            step.added, step.tries = original.added, original.tries
            # Any fixed proposal is valid, and tailoring a new one would take most of the time.
            if hasattr(original, "proposal"):
                step.proposal = original.proposal
        for step in steps + first.others:
            if sweep == WARM_UP:
                step.stop_tuning()
            point, _ = step.step(point)
        values = dict(zip(names, map(np.array, natural(point)), strict=True))
        from_chain.append(features(values, y, sample))
    afresh = Reading(model)
    np.testing.assert_equal(reading.fixed, afresh.fixed)
    np.testing.assert_allclose(reading.data_factor, afresh.data_factor)
    assert_same_distribution([from_chain[WARM_UP:]], [from_prior])
