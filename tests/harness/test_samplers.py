"""The checks that every sampler must pass. docs/correctness.md says what each one shows."""

import numpy as np
import pytest

import bvarzoo as bz
from bvarzoo.kernels import covariance
from bvarzoo.steps.assignment import gibbs_steps
from bvarzoo.steps.base import GibbsStep
from bvarzoo.steps.blueprint import Reading
from tests.harness.joint import joint_test
from tests.harness.registry import CASES, TWINS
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
    joint = model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    steps = gibbs_steps(reading, model.value_vars)
    point = reading.blueprint.scheme.start(reading, rng)
    for step in steps * 3:
        step.start_chain(rng)
        point |= step.draw(point)
        # Off the step's own path too, and with whatever NUTS would move in a new place.
        shaken = {key: shake(value, rng) for key, value in point.items()}
        other = shaken | {value.name: shake(point[value.name], rng) for value in step.vars}
        expected = joint(other) - joint(shaken)
        assert abs(expected) > 1e-3
        assert step.log_density(other) - step.log_density(shaken) == pytest.approx(
            expected, rel=1e-7
        )


def shake(value, rng):
    return np.asarray(value + 0.05 * rng.normal(size=value.shape))


@pytest.mark.slow
@every_case
def test_sweeps_with_redrawn_data_keep_the_prior(case):
    if "joint" in case.exempt:
        _, substitute = case.exempt["joint"]
        substitute(case)
    else:
        joint_test(case.model())


@pytest.mark.slow
def test_the_joint_test_catches_one_degree_of_freedom_too_many(monkeypatch):
    right = covariance.bartlett_variates
    monkeypatch.setattr(covariance, "bartlett_variates", lambda df, *rest: right(df + 1, *rest))
    with pytest.raises(AssertionError, match="standard errors off"):
        joint_test(CASES["independent"].model())


@pytest.mark.slow
@every_case
def test_nuts_agrees_on_the_same_model(case):
    model = case.model()
    names = [rv.name for rv in model.free_RVs]
    ours, nuts = draw(model, 3000), draw(model, 1500, method="nuts", tune=600, cores=1)
    assert used_nuts(nuts)
    assert not any(name.endswith("_accepted") for name in nuts.sample_stats)
    assert_same_distribution(all_draws(ours, names), all_draws(nuts, names))
