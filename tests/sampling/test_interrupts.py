"""Ctrl-C, as a real signal at a chosen call, in each kind of sampler and at each stage of a fit."""

import itertools
import multiprocessing
import os
import signal
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bvarzoo as bz
from bvarzoo._compat import to_groups
from bvarzoo._interrupts import interruptible
from bvarzoo.results.fit import Fit
from bvarzoo.sampling import attachment, exact, gibbs_loop, nutpie_loop, pointwise
from bvarzoo.sampling.pymc_loop import Recorder
from bvarzoo.sampling.run import Derived
from bvarzoo.steps import stretches
from tests.helpers import build, draw, simulated, used_nuts

pytestmark = pytest.mark.usefixtures("usual_handler")

DATA = simulated(40, 2)
IN_PYMC = {"keep_warning_stat": False}


@pytest.fixture
def usual_handler():
    """A job in the background starts with Ctrl-C ignored. No fit may leave its own handler."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler


def plainly():
    signal.raise_signal(signal.SIGINT)


def dropped():
    """As in a destructor, or in a callback from C."""
    with suppress(KeyboardInterrupt):
        plainly()


def garbled():
    """As in a function that PyTensor has compiled with Numba."""
    dropped()
    raise SystemError("returned a result with an exception set")


def press_at(monkeypatch, owner, name, call, press=plainly):
    """Press Ctrl-C as this call of a function begins. Return the list of its calls."""
    calls, function = [], getattr(owner, name)

    def counted(*args, **kwargs):
        calls.append(None)
        if len(calls) == call:
            press()
        return function(*args, **kwargs)

    monkeypatch.setattr(owner, name, counted)
    return calls


def cut_short(model, draws, **options):
    try:
        with pytest.warns(bz.ConvergenceWarning, match="stopped after"):
            return draw(model, draws, **options)
    except KeyboardInterrupt:
        pytest.fail("The draws were lost.")


def assert_is_the_start_of(idata, whole):
    kept = idata.posterior["lag_coefs"].values
    for chain in kept:
        assert any(np.array_equal(chain, own[: len(chain)]) for own in whole["lag_coefs"].values)
    assert bz.forecast(idata, 2).shape == (*kept.shape[:2], 2, 2)


def small(name):
    if name == "horseshoe":  # Its steps are not fused.
        return build("independent", DATA, 1, prior=bz.priors.Horseshoe())
    return build(name, DATA, 1)


def messages(idata):
    return " ".join(notice.message for notice in Fit(idata).warnings)


@pytest.fixture
def short_stretches(monkeypatch):
    monkeypatch.setattr(gibbs_loop, "_SWEEPS_AT_ONCE", 10)
    monkeypatch.setattr(exact, "_FLOATS_AT_ONCE", 60)


#: The model, its options, a function that runs once for so many draws, and that number.
SAMPLERS = {
    "exact": ("normal_wishart", {}, (Derived, "__call__"), 10),
    "steps": ("horseshoe", {}, (stretches, "one_by_one"), 10),
    "fused": ("independent", {}, (stretches, "_at_once"), 10),
    "pymc": ("independent", IN_PYMC, (Recorder, "record"), 1),
}


@pytest.mark.usefixtures("short_stretches")
@pytest.mark.parametrize("press", [plainly, dropped, garbled])
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_each_sampler_stops_and_keeps_its_draws(sampler, press, monkeypatch):
    name, options, place, each = SAMPLERS[sampler]
    model, options = small(name), options | {"tune": 0, "chains": 3}
    whole = draw(model, 40, log_likelihood=False, **options).posterior
    calls = press_at(monkeypatch, *place, 70 // each, press)
    idata = cut_short(model, 40, **options)
    assert len(calls) <= 70 // each + 1
    chains, draws = idata.posterior["lag_coefs"].shape[:2]
    assert 40 <= chains * draws <= 60
    assert_is_the_start_of(idata, whole)
    assert f"after {chains * draws} of 120 draws" in messages(idata)


@pytest.mark.usefixtures("short_stretches")
@pytest.mark.parametrize("sampler", ["steps", "fused", "pymc"])
def test_warm_up_stops_too_and_is_never_taken_for_draws(sampler, monkeypatch):
    name, options, place, _ = SAMPLERS[sampler]
    if sampler == "pymc":
        options = options | {"discard_tuned_samples": False}
    calls = press_at(monkeypatch, *place, 2, dropped if sampler == "fused" else plainly)
    with pytest.raises(KeyboardInterrupt):
        draw(small(name), tune=100, **options)
    assert len(calls) <= 3


@pytest.mark.slow
@pytest.mark.both_versions
def test_nuts_keeps_its_draws_and_starts_no_further_chain(monkeypatch):
    calls = press_at(monkeypatch, Recorder, "record", 31)
    idata = cut_short(small("litterman"), 100, tune=10, chains=4, method="nuts")
    assert used_nuts(idata)
    assert len(calls) == 32
    assert to_groups(idata)["sample_stats"]["diverging"].shape == (1, 20)


@pytest.mark.slow
def test_nutpie_keeps_its_draws_without_the_filling_of_short_chains(monkeypatch):
    pytest.importorskip("nutpie", reason="nutpie is optional: pip install nutpie")

    def press_once_there_are_draws(sampler):
        with warnings.catch_warnings(action="ignore"), suppress(KeyError):
            if to_groups(sampler.inspect())["posterior"].sizes["draw"] > 10:
                plainly()

    monkeypatch.setattr(nutpie_loop, "_is_finished", press_once_there_are_draws)
    options = {"method": "nuts", "nuts_sampler": "nutpie", "tune": 50, "chains": 3, "cores": 2}
    idata = cut_short(small("litterman"), 10**6, **options)
    assert idata.posterior.sizes["draw"] > 5
    assert np.isfinite(idata.posterior["lag_coefs"]).all()


@pytest.mark.posix
@pytest.mark.usefixtures("short_stretches")
@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "fork"),
        (IN_PYMC, "fork"),
        pytest.param({}, "spawn", marks=pytest.mark.slow),
        pytest.param(IN_PYMC, "spawn", marks=pytest.mark.release),
    ],
)
def test_parallel_chains_keep_their_draws_when_every_process_gets_the_signal(
    options, method, monkeypatch, capfd
):
    model, others = small("independent"), set(multiprocessing.active_children())
    options = options | {"tune": 0, "mp_ctx": method}
    whole = draw(model, 400, log_likelihood=False, **options).posterior

    def as_a_terminal_does():
        for worker in set(multiprocessing.active_children()) - others:
            os.kill(worker.pid, signal.SIGINT)
        plainly()

    place = (Recorder, "record") if len(options) > 2 else (gibbs_loop, "stop_if_interrupted")
    press_at(monkeypatch, *place, 12, as_a_terminal_does)
    assert_is_the_start_of(cut_short(model, 400, cores=2, **options), whole)
    assert set(multiprocessing.active_children()) <= others
    assert "Traceback" not in capfd.readouterr().err


def test_the_log_likelihood_stops_and_can_be_added_later(monkeypatch):
    model = small("stochastic_volatility")
    whole = draw(model, 20, tune=0)
    calls = press_at(monkeypatch, pointwise.volatility_grid, "deletion_densities", 9)
    with pytest.warns(bz.ConvergenceWarning, match=r"bz.attach\(idata, model\) adds it"):
        idata = draw(model, 20, tune=0)
    assert len(calls) == 9
    assert "log_likelihood" not in to_groups(idata)
    assert "interrupted" in messages(idata)
    xr.testing.assert_equal(bz.attach(idata, model).log_likelihood["y"], whole.log_likelihood["y"])
    assert "interrupted" not in messages(idata)


@pytest.mark.usefixtures("short_stretches")
def test_the_warning_follows_the_fit(monkeypatch):
    model = small("independent")
    press_at(monkeypatch, stretches, "_at_once", 3)
    bz.save(bz.attach(cut_short(model, 50, tune=0), model), "fit.nc")
    assert "stopped after 20 of 100 draws" in str(bz.summary(bz.load("fit.nc")))


@pytest.mark.usefixtures("short_stretches")
def test_a_second_press_does_not_lose_the_draws(monkeypatch):
    press_at(monkeypatch, stretches, "_at_once", 3)
    press_at(monkeypatch, gibbs_loop, "labelled", 1)
    press_at(monkeypatch, attachment, "warn_about_fit", 1)
    assert cut_short(small("independent"), 50, tune=0).posterior.sizes["draw"] == 20


@pytest.mark.parametrize("options", [{}, IN_PYMC])
def test_a_press_after_the_last_draw_loses_none(options, monkeypatch):
    press_at(monkeypatch, *((pm, "to_inference_data") if options else (gibbs_loop, "labelled")), 1)
    idata = draw(small("independent"), 20, tune=0, **options)
    assert idata.posterior["lag_coefs"].shape[:2] == (2, 20)
    assert "stopped" not in messages(idata)


@pytest.mark.floors
def test_a_callback_may_still_end_each_chain_early():
    def enough(trace, draw):
        if len(trace) == 15:
            raise KeyboardInterrupt

    idata = cut_short(small("independent"), 50, tune=0, callback=enough)
    assert idata.log_likelihood["y"].shape[:2] == (2, 15)


@interruptible()
def sample_inside_a_verb(model):
    draw(model)


def compare_by_refits(model):
    models = {"one": model, "two": build("independent", DATA, 2)}
    bz.compare({name: draw(each, 20, tune=0) for name, each in models.items()}, by="lfo")


INNER_FITS = {
    "bz.sample": sample_inside_a_verb,
    "bridge": lambda model: bz.log_marginal_likelihood(model, method="bridge"),
    "lfo": compare_by_refits,
    "sample_forecast": lambda model: bz.sample_forecast(model, 2),
}


@pytest.mark.usefixtures("short_stretches")
@pytest.mark.parametrize("press", [plainly, dropped])
@pytest.mark.parametrize("verb", INNER_FITS)
def test_an_inner_fit_raises_and_nothing_goes_on(verb, press, monkeypatch):
    # Past the warm-up, so that there are draws which could be taken for the whole.
    calls = press_at(monkeypatch, Derived, "__call__", 10, press)
    monkeypatch.setattr("bvarzoo.sampling.workers.available_cores", lambda: 1)
    with pytest.raises(KeyboardInterrupt):
        INNER_FITS[verb](small("independent"))
    assert len(calls) == 10


def test_a_fit_in_another_thread_is_whole_while_the_main_one_is_interrupted(monkeypatch):
    model, function, turns = small("independent"), stretches._at_once, itertools.count()

    def another_fit_after_a_press(*args):
        if next(turns) == 1:
            dropped()
            with ThreadPoolExecutor(1) as pool:
                fits.append(pool.submit(draw, model, 300, tune=0).result())
        return function(*args)

    fits = []
    monkeypatch.setattr(stretches, "_at_once", another_fit_after_a_press)
    assert cut_short(model, 300, tune=0).posterior.sizes["chain"] == 1
    assert fits[0].log_likelihood["y"].shape[:2] == (2, 300)


@pytest.mark.parametrize("ignores", [False, True])
def test_a_program_keeps_its_own_way_with_the_signal(ignores, monkeypatch):
    seen = []
    handler = signal.SIG_IGN if ignores else lambda *_: seen.append(None)
    press_at(monkeypatch, stretches, "_at_once", 1)
    signal.signal(signal.SIGINT, handler)
    idata = draw(small("independent"), 20)
    assert signal.signal(signal.SIGINT, signal.default_int_handler) is handler
    assert len(seen) == (not ignores)
    assert idata.log_likelihood["y"].shape[:2] == (2, 20)


def test_large_models_run_few_sweeps_between_looks_at_the_keyboard(monkeypatch):
    seen = []

    def at_once(fused, steps, point, sweeps):
        seen.append(sweeps)
        raise KeyboardInterrupt

    monkeypatch.setattr(stretches, "_at_once", at_once)
    with pytest.raises(KeyboardInterrupt):
        draw(build("independent", simulated(120, 26), 15))
    assert seen == [1]
