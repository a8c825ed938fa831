"""The checks that every sampler must pass. docs/correctness.md says what each one shows."""

import numpy as np
import pymc as pm
import pytest

import bvarzoo as bz
from bvarzoo.kernels import covariance
from bvarzoo.steps import dated_scheme, sparse
from bvarzoo.steps.added_terms import heed_added_terms
from bvarzoo.steps.assignment import gibbs_steps
from bvarzoo.steps.base import GibbsStep
from bvarzoo.steps.blueprint import Reading
from tests.harness import enumeration
from tests.harness.case import SIZE
from tests.harness.joint import joint_test
from tests.harness.registry import CASES, TWINS
from tests.harness.simulation import Simulator
from tests.helpers import ROOT, all_draws, assert_same_distribution, draw, used_nuts

every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def subclasses(kind):
    return {found for child in kind.__subclasses__() for found in {child} | subclasses(child)}


def test_the_registry_holds_every_model_and_every_step():
    assert {case.factory for case in CASES.values()} == set(bz.models.__all__)
    models = [case.model() for case in CASES.values()]
    used = {
        type(step) for model in models for step in gibbs_steps(Reading(model), model.value_vars)
    }
    assert used == subclasses(GibbsStep)
    assert {kind.__name__ for kind in used} == set(TWINS)
    assert all((ROOT / "tests" / path).is_file() for paths in TWINS.values() for path in paths)


@every_case
def test_each_conditional_is_the_models_joint_density(case):
    model, rng = case.model(), np.random.default_rng(1)
    reading = Reading(model)
    # Without the indicator of stability, which steps meet as they meet a user's own terms.
    joint = model.compile_logp(model.basic_RVs, jacobian=False, mode="FAST_COMPILE")
    steps = gibbs_steps(reading, model.value_vars)
    point = reading.blueprint.scheme.start(reading, rng)
    discrete = {value.name for value in model.discrete_value_vars}
    choices = {name: pm.draw(model[name], 50, rng, mode="FAST_COMPILE") for name in discrete}

    def shake(key, value):
        if key in discrete:
            return rng.choice([each for each in choices[key] if (each != value).any()])
        # A root whose entries are tiny would be shaken into a singular one.
        size = np.minimum(np.abs(value), 1) if "step_cov" in key else 1
        return np.asarray(value + 0.05 * size * rng.normal(size=value.shape))

    for step in steps * 3:
        step.start_chain(rng)
        point |= step.draw(point)
        # Off the step's own path too, and with whatever NUTS would move in a new place.
        shaken = {key: shake(key, value) for key, value in point.items()}
        other, trials = dict(shaken), [step.draw(shaken) for _ in range(20)]
        for key in (value.name for value in step.vars):
            # A step may hold some of a variable still, such as the coefficients that are included.
            moves = np.any([trial[key] != shaken[key] for trial in trials], axis=0)
            moves |= key in discrete
            other[key] = np.where(
                moves, shake(key, (shaken if key in discrete else point)[key]), shaken[key]
            )
        expected = joint(other) - joint(shaken)
        assert abs(expected) > 1e-3
        assert step.log_density(other) - step.log_density(shaken) == pytest.approx(
            expected, rel=1e-7
        )


@every_case
def test_the_graph_the_record_and_the_reduced_form_are_the_model_as_written(case, uncompiled):
    model = case.model()
    posterior = (idata := draw(model, 2, tune=2, chains=1)).posterior
    names = [variable.name for variable in model.free_RVs + model.deterministics]
    assert sorted(posterior) == sorted(names)
    values = {rv: posterior[rv.name].values[0, -1] for rv in model.free_RVs}
    for variable in model.deterministics:
        expected = variable.eval(values, mode="FAST_COMPILE", on_unused_input="ignore")
        np.testing.assert_array_equal(posterior[variable.name][0, -1], expected)

    simulator, y = Simulator(reading := Reading(model)), reading.sample.y
    last = {name: array.values[0, -1] for name, array in posterior.items()}
    declared = pm.logp(model["y"], y).eval(values, on_unused_input="ignore")
    np.testing.assert_allclose(declared, simulator.log_likelihood(last, y))
    for t, date in enumerate(reading.sample.time):
        form, root = bz.reduced_form(idata, date).isel(chain=0, draw=-1), simulator.roots(last)[t]
        table = simulator.coefficients(last)[t]
        np.testing.assert_allclose(form["error_cov"], root @ root.T, atol=1e-12)
        np.testing.assert_allclose(np.hstack(list(form["lag_coefs"])), table[:, : case.lags * SIZE])
        if "exog_coefs" in last:
            np.testing.assert_allclose(form["exog_coefs"], table[:, case.lags * SIZE :])


@pytest.mark.slow
@every_case
def test_sweeps_with_redrawn_data_keep_the_prior(case):
    if "joint" in case.exempt:
        _, substitute = case.exempt["joint"]
        substitute(case)
    else:
        joint_test(case.model(), case.sweeps)


@pytest.mark.slow
def test_the_joint_test_catches_one_degree_of_freedom_too_many(monkeypatch):
    right = covariance.bartlett_variates
    monkeypatch.setattr(covariance, "bartlett_variates", lambda df, *rest: right(df + 1, *rest))
    with pytest.raises(AssertionError, match="standard errors off"):
        joint_test(CASES["independent"].model())


@pytest.mark.slow
@every_case
def test_nuts_agrees_on_the_same_model(case):
    if "nuts" in case.exempt:
        _, substitute = case.exempt["nuts"]
        substitute(case)
        return
    model = case.model()
    names = [rv.name for rv in model.free_RVs]
    ours, nuts = draw(model, 2000), draw(model, 700, method="nuts", tune=150, cores=1)
    assert used_nuts(nuts)
    assert not any(name.endswith("_accepted") for name in nuts.sample_stats)
    assert_same_distribution(all_draws(ours, names), all_draws(nuts, names))


@pytest.mark.parametrize(
    "enumerate_models",
    [enumeration.ssvs, enumeration.variable_selection, enumeration.variable_selection_by_column],
)
@pytest.mark.slow
def test_a_system_drawn_in_several_blocks_matches_the_enumeration(monkeypatch, enumerate_models):
    monkeypatch.setattr(sparse, "_DRAWN_AT_ONCE", 4)
    monkeypatch.setattr(sparse, "_SWEPT_AT_ONCE", 4)
    enumerate_models()


@every_case
def test_an_unrelated_addition_makes_no_step_count_a_prior_twice(case):
    with case.model() as model:
        pm.Normal("unrelated")
    steps = gibbs_steps(Reading(model), model.value_vars)
    heed_added_terms(model, steps)
    heeding = [step.names[0] for step in steps if step.added or getattr(step, "_hyper_terms", None)]
    drawing = [step.names[0] for step in steps if {"lag_coefs", "slab_coefs"} & {*step.names}]
    assert heeding == drawing * ("stable" in model.named_vars)


@pytest.mark.parametrize("name", ["independent, common volatility", "independent, Student"])
def test_a_large_system_with_scaled_errors_has_the_same_conditional(monkeypatch, name):
    monkeypatch.setattr(dated_scheme, "LARGE_SYSTEM", 0)
    model = CASES[name].model()
    assert gibbs_steps(Reading(model), model.value_vars)[0].name == "coefficients"
    test_each_conditional_is_the_models_joint_density(CASES[name])
