"""Geweke's (2004) test: a right sampler, with the data redrawn at each sweep, keeps the prior."""

import numpy as np
import pymc as pm

from bvarzoo.steps.assignment import assign, gibbs_steps
from bvarzoo.steps.blueprint import Reading
from tests.helpers import assert_same_distribution

WARM_UP = 300


def redraw_data(values, sample, rng):
    """Simulate the VAR from its initial rows."""
    rows, size = list(sample.initial), sample.n_variables
    root = np.linalg.cholesky(values["error_cov"])
    intercepts = sample.x[:, sample.n_lagged :] @ values.get("exog_coefs", np.zeros((size, 0))).T
    for intercept in intercepts:
        lagged = sum(coefs @ rows[-lag] for lag, coefs in enumerate(values["lag_coefs"], start=1))
        rows.append(intercept + lagged + root @ rng.normal(size=size))
    return np.array(rows[sample.lags :])


def features(values, y, sample):
    """The parameters, the last row of data, and each equation's misfit, which ties the two."""
    lagged = np.vstack([sample.initial, y])[sample.lag_rows]
    residuals = y - np.einsum("lev,tlv->te", values["lag_coefs"], lagged)
    if "exog_coefs" in values:
        residuals -= sample.x[:, sample.n_lagged :] @ values["exog_coefs"].T
    shocks = np.linalg.solve(np.linalg.cholesky(values["error_cov"]), residuals.T)
    return np.hstack([*map(np.ravel, values.values()), y[-1], np.square(shocks).sum(axis=1)])


def joint_test(model, sweeps=6000):
    rng, reading = np.random.default_rng(1), Reading(model)
    sample, variables = reading.sample, model.free_RVs + model.deterministics
    names = [variable.name for variable in variables]

    from_prior = []
    for drawn in zip(*pm.draw(variables, sweeps, random_seed=rng), strict=True):
        values = dict(zip(names, drawn, strict=True))
        from_prior.append(features(values, redraw_data(values, sample, rng), sample))

    natural = model.compile_fn(
        model.replace_rvs_by_values(variables), inputs=model.value_vars, on_unused_input="ignore"
    )
    first = assign(reading, model.continuous_value_vars)
    for step in first.others:
        step.rng = step.potential.rng = rng
    point, from_chain = model.initial_point(), []
    values = dict(zip(names, natural(point), strict=True))
    for sweep in range(WARM_UP + sweeps):
        y = redraw_data(values, sample, rng)
        model.set_data("series", y)
        steps = gibbs_steps(Reading(model), model.value_vars)
        for step, original in zip(steps, first.gibbs, strict=True):
            step.start_chain(rng)
            # Any fixed proposal is valid, and tailoring a new one would take most of the time.
            if hasattr(original, "proposal"):
                step.proposal = original.proposal
        for step in steps + first.others:
            if sweep == WARM_UP:
                step.stop_tuning()
            point, _ = step.step(point)
        values = dict(zip(names, map(np.array, natural(point)), strict=True))
        from_chain.append(features(values, y, sample))
    assert_same_distribution([from_chain[WARM_UP:]], [from_prior])
