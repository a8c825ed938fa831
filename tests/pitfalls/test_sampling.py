"""Seeds, processes and log likelihoods."""

import pickle

import arviz as az
import cloudpickle
import numpy as np
import pymc as pm
import pytest
import threadpoolctl
import xarray as xr

import bvarzoo as bz
from bvarzoo.steps.assignment import gibbs_steps
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.covariance import CovarianceStep
from tests.harness.registry import CASES
from tests.helpers import CHANGING, build, draw, fit


def test_one_seed_gives_the_same_draws_and_chains_differ(model_name, data):
    model = build(model_name, data)
    fits = [draw(model, 30, tune=10, random_seed=seed).posterior for seed in (1, 1, 2)]
    first, again, other = (each.get("slab_coefs", each["lag_coefs"]) for each in fits)
    xr.testing.assert_equal(first, again)
    assert (first != other).all()
    assert (first.values[0] != first.values[1]).all()


def test_the_number_of_cores_changes_nothing(model_name, data):
    model = build(model_name, data)
    one, two = (
        draw(model, 30, chains=3, tune=10, cores=cores).posterior["lag_coefs"] for cores in (1, 2)
    )
    xr.testing.assert_equal(one, two)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_every_step_pickles(case):
    model, rng = case.model(), np.random.default_rng(1)
    reading = Reading(model)
    point = reading.blueprint.scheme.start(reading, rng)
    for step in gibbs_steps(reading, model.value_vars):
        step.step(point)
        copy = pickle.loads(cloudpickle.dumps(step))
        np.testing.assert_equal(copy.step(point), step.step(point))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "hierarchical",
        *(
            pytest.param(n, marks=pytest.mark.release)
            for n in ("independent", "variable_selection")
        ),
    ],
)
def test_chains_run_under_spawn(name, data):
    model = build(name, data)
    spawned, here = draw(model, 20, cores=2, mp_ctx="spawn"), draw(model, 20, cores=1)
    xr.testing.assert_equal(spawned.posterior["lag_coefs"], here.posterior["lag_coefs"])


@pytest.mark.parametrize("driver", ["bz.sample", "bz.sample on one core", "pm.sample"])
@pytest.mark.posix
def test_each_chain_has_one_blas_thread(data, monkeypatch, driver):
    def report_threads(self, point):
        """Plus one, since the step's own statistic is 1."""
        pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
        return point | self.draw(point), [
            {self.statistic: max(p["num_threads"] for p in pools) + 1}
        ]

    monkeypatch.setattr(CovarianceStep, "step", report_threads)
    options = {"chains": 2, "tune": 0, "mp_ctx": "fork", "cores": 1 if "one" in driver else 2}
    model = build("independent", data, prior=bz.priors.Horseshoe())
    with threadpoolctl.threadpool_limits(2), model:
        idata = pm.sample(5, quiet=True, **options) if "pm" in driver else draw(model, 5, **options)
    assert (idata.sample_stats["covariance_accepted"] == 2).all()


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_gets_one_joint_density_for_each_date(model_name, data, uncompiled):
    model = build(model_name, data, exog=["d"])
    idata = draw(model)
    ours = idata.log_likelihood["y"]
    assert ours.dims == ("chain", "draw", "time")
    assert ours["time"][0] == np.datetime64("1990-07")
    options = {"extend_inferencedata": False, "progressbar": False}
    theirs = pm.compute_log_likelihood(idata, model=model, **options)
    # PyMC's are given the latent states, where there are any.
    has_states = model_name in (*CHANGING, "favar")
    assert np.allclose(ours, theirs["y"], rtol=1e-7, atol=0) != has_states
    assert az.loo(idata).n_data_points == 78


def test_the_log_likelihood_can_be_left_out(data):
    assert "log_likelihood" in fit("litterman", data)
    assert "log_likelihood" not in draw(bz.models.litterman(data, 2), log_likelihood=False)
