"""Our own loop beside PyMC's, and the processes that it starts."""

import multiprocessing
import os

import numpy as np
import pytest
import xarray as xr

import bvarzoo as bz
from bvarzoo._compat import to_groups
from bvarzoo.sampling import chains, workers
from bvarzoo.steps.shrinkage import ScaleStep
from tests.helpers import build, draw


@pytest.fixture
def stepwise(data):
    """A model whose steps are not fused."""
    return build("independent", data, prior=bz.priors.Horseshoe())


def failing_at(monkeypatch, sweep, fail):
    count, right = iter(range(1, 10**6)), ScaleStep.draw
    monkeypatch.setattr(ScaleStep, "draw", lambda *a: fail() if next(count) == sweep else right(*a))


def raising(error):
    def fail():
        raise error

    return fail


@pytest.mark.parametrize("name", ["favar", "hierarchical", "spike_and_slab", "vecm"])
def test_both_loops_label_their_draws_alike(name, data):
    model = build(name, data)
    ours, pymcs = (
        to_groups(draw(model, 3, tune=2, **extra)) for extra in ({}, {"keep_warning_stat": False})
    )
    assert "inference_library" in pymcs["posterior"].attrs.keys() - ours["posterior"].attrs
    assert ours.keys() == pymcs.keys()
    for group in ("posterior", "sample_stats", "observed_data", "log_likelihood"):
        xr.testing.assert_equal(*(xr.zeros_like(each[group]) for each in (ours, pymcs)))
        assert ours[group].dtypes == pymcs[group].dtypes


@pytest.mark.parametrize(("tune", "thin"), [(0, 1), (7, 3), (260, 2), (5, 300)])
@pytest.mark.parametrize("name", ["hierarchical", "ssvs"])
def test_warm_up_and_thinning_pick_from_one_chain(name, tune, thin, data):
    model, draws = build(name, data[["a", "b"]], 1), 600 // thin
    whole = draw(model, tune + 600, tune=0).posterior["lag_coefs"]
    some = draw(model, draws, tune=tune, thin=thin).posterior["lag_coefs"]
    np.testing.assert_allclose(some, whole[:, tune + thin - 1 :: thin], rtol=1e-9, atol=1e-12)


def test_an_interrupt_keeps_the_whole_stretches_and_says_so(stepwise, monkeypatch):
    whole = draw(stepwise, 600, tune=0).posterior["lag_coefs"]
    failing_at(monkeypatch, 1150, raising(KeyboardInterrupt))
    with pytest.warns(bz.ConvergenceWarning, match="stopped after 1000 of 1200 draws"):
        idata = draw(stepwise, 600, tune=0)
    np.testing.assert_array_equal(idata.posterior["lag_coefs"], whole[:, :500])
    assert bz.forecast(idata, 2).shape == (2, 500, 2, 4)


def test_an_interrupt_before_any_draw_is_passed_on(stepwise, monkeypatch):
    failing_at(monkeypatch, 280, raising(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        draw(stepwise, tune=300)


@pytest.mark.parametrize(
    ("fail", "error", "message"),
    [
        (raising(bz.SpecificationError("Too tight.")), bz.SpecificationError, "Too tight"),
        (lambda: os._exit(9), RuntimeError, "process died.*cores=1"),
    ],
)
@pytest.mark.posix
def test_a_failing_process_is_reported_and_none_is_left(
    stepwise, monkeypatch, fail, error, message
):
    before = set(multiprocessing.active_children())
    failing_at(monkeypatch, 100, fail)
    with pytest.raises(error, match=message):
        draw(stepwise, cores=2, mp_ctx="fork")
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.posix
def test_log_likelihoods_are_the_same_from_other_processes(data, monkeypatch):
    model, seen, share = build("stochastic_volatility", data[["a", "b"]], 1), [], workers.shared_out
    monkeypatch.setattr(workers, "_FORK_SECONDS", 0)
    monkeypatch.setattr(workers, "shared_out", lambda *a: seen.append(a[2]) or share(*a))
    one, two = (draw(model, 60, cores=cores, mp_ctx="fork") for cores in (1, 2))
    assert seen == [1, 1, 2, 2]
    xr.testing.assert_equal(one.log_likelihood["y"], two.log_likelihood["y"])


@pytest.mark.parametrize(("sweep", "expected"), [(2e-5, 1), (2e-3, 2)])
@pytest.mark.posix
def test_only_a_long_fit_starts_processes(stepwise, monkeypatch, sweep, expected):
    seen, share = [], workers.shared_out
    monkeypatch.setattr(chains, "_seconds_a_sweep", lambda *_: sweep)
    monkeypatch.setattr(workers, "available_cores", lambda: 2)
    monkeypatch.setattr(workers, "shared_out", lambda *a: seen.append(a[2]) or share(*a))
    draw(stepwise, cores=None, mp_ctx="fork")
    assert seen == [expected]
