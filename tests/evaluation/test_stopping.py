"""Ctrl-C ends a backtest at once, is no failed fit, and loses no origin that was finished."""

import os
import re
import signal
import tempfile
from contextlib import suppress
from functools import partial

import pytest
import xarray as xr

import bvarzoo as bz
from bvarzoo.cli import main
from bvarzoo.evaluation import origin, streaming
from bvarzoo.evaluation.store import Store
from bvarzoo.sampling.gibbs_loop import Chains
from tests.evaluation.quick import DATA, MODELS, ORIGINS, counting, ignores_rough_scores, run

pytestmark = ignores_rough_scores


@pytest.fixture(autouse=True)
def _as_in_a_terminal(monkeypatch, tmp_path):
    """A job in the background ignores Ctrl-C, and a stopped backtest may make a temporary store."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def plainly():
    signal.raise_signal(signal.SIGINT)


def in_compiled_code():
    try:
        plainly()
    except KeyboardInterrupt as interrupt:
        raise SystemError("returned a result with an exception set") from interrupt


def unnoticed():
    with suppress(KeyboardInterrupt):
        plainly()


def press_at(monkeypatch, owner, name, call, press=in_compiled_code):
    """Press Ctrl-C in one call of a function, and return the list of all its calls."""
    function, calls = getattr(owner, name), []

    def pressing(*arguments, **options):
        calls.append(arguments)
        if len(calls) == call:
            press()
        return function(*arguments, **options)

    monkeypatch.setattr(owner, name, pressing)
    return calls


def folder_named_in(text):
    return re.search("store='(.*)'", text)[1].replace("\\\\", "\\")


@pytest.mark.parametrize("press", [plainly, in_compiled_code, unnoticed])
def test_ctrl_c_in_a_fit_stops_there_and_keeps_the_earlier_ones(monkeypatch, press):
    calls = press_at(monkeypatch, origin, "score", 3, press)
    with pytest.raises(KeyboardInterrupt, match="after 2 of 6 fits"):
        run(store="store")
    assert len(calls) == 3
    assert len([name for name in os.listdir("store") if name.endswith(".npz")]) == 2


@pytest.mark.parametrize("seed", [1, None])
def test_without_a_store_the_finished_origins_are_put_into_one(monkeypatch, seed):
    models = MODELS | {"walk": lambda past: MODELS["walk"](past[["b"]])}
    press_at(monkeypatch, origin, "score", 4)
    with pytest.raises(KeyboardInterrupt, match="after 3 of 6 fits") as stop:
        run(models, random_seed=seed)
    with counting() as fits:
        results = run(models, random_seed=seed, store=folder_named_in(stop.value.__notes__[0]))
    assert fits.call_count == 3
    if seed:
        xr.testing.assert_identical(results, run(models))


def test_a_fit_whose_chains_were_cut_short_is_not_scored(monkeypatch):
    press_at(monkeypatch, Chains, "_natural", 2, plainly)
    scored = press_at(monkeypatch, origin, "score", None)
    with pytest.raises(KeyboardInterrupt):
        run({"gibbs": partial(bz.models.independent, lags=1)}, tune=5, store="store")
    assert not scored
    assert os.listdir("store") == ["backtest.json"]


def test_ctrl_c_while_a_result_is_written_waits_for_it(monkeypatch):
    press_at(monkeypatch, Store, "put", 1, plainly)
    with pytest.raises(KeyboardInterrupt, match="after 1 of 6 fits"):
        run(store="store")
    assert len(os.listdir("store")) == 2


@pytest.mark.parametrize("call", [1, 3], ids=["first-model", "stored-origin"])
def test_ctrl_c_while_models_are_built_is_neither_skipped_nor_a_refusal(monkeypatch, call):
    run(store="store", first_origin=ORIGINS[1])
    calls = press_at(monkeypatch, origin.Origin, "build", call)
    with pytest.raises(KeyboardInterrupt):
        run(store="store")
    assert len(calls) == call


def test_select_tightness_stops_and_goes_on(monkeypatch):
    select = partial(bz.select_tightness, DATA, 1, [0.1, 0.5], progressbar=False, refine=False)
    press_at(monkeypatch, origin, "score", 2)
    with pytest.raises(KeyboardInterrupt, match="after 1 of 2 fits") as stop:
        select(first_origin=ORIGINS[-1])
    with counting() as fits:
        select(first_origin=ORIGINS[-1], store=folder_named_in(stop.value.__notes__[0]))
    assert fits.call_count == 1


@pytest.mark.parametrize("press", [in_compiled_code, unnoticed])
def test_a_streamed_forecast_stops_after_the_batch_in_hand(monkeypatch, press):
    monkeypatch.setattr("bvarzoo.evaluation.draws._FLOATS_AT_ONCE", 200)
    calls = press_at(monkeypatch, streaming, "_paths", 2, press)
    with pytest.raises(KeyboardInterrupt):
        bz.sample_forecast(MODELS["var"](DATA), 2, 100, progressbar=False)
    assert len(calls) == 2


def test_the_command_says_where_the_finished_origins_are(monkeypatch, capsys):
    DATA.to_csv("mine.csv", index_label="date")
    press_at(monkeypatch, origin, "score", 2)
    options = f"--models diffuse --lags 1 --draws 20 --first-origin {ORIGINS[-1]}"
    assert main(["backtest", "mine.csv", *options.split()]) == 130
    assert len(os.listdir(folder_named_in(capsys.readouterr().err))) == 2
    assert not os.path.exists("bvarzoo-output")
