import json
import os
from functools import partial
from pathlib import Path

import pymc as pm
import pytest
import xarray as xr

import bvarzoo as bz
from bvarzoo.evaluation.origin import Origin
from bvarzoo.priors import Minnesota
from tests.helpers import simulated

DATA = simulated(50, 3)
FACTORIES = {
    "conjugate": lambda past: bz.models.normal_wishart(past, 2),
    "gibbs": partial(bz.models.independent, lags=1),
}
SETTINGS = {"first_origin": "2001Q2", "horizon": 2, "draws": 40, "tune": 10, "random_seed": 1}


def run(factories=FACTORIES, data=DATA, **options):
    return bz.backtest(data, factories, progressbar=False, **SETTINGS | options)


@pytest.mark.slow
def test_processes_give_the_serial_result():
    # By value, since a worker cannot import this file.
    factories = {
        name: lambda past, name=name: getattr(bz.models, name)(past, 1)
        for name in ("hierarchical", "independent")
    }
    xr.testing.assert_identical(run(factories, n_jobs=2), run(factories))


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_midway_gives_the_serial_result():
    from distributed import Client, LocalCluster

    parent, victim = os.getpid(), Path("victim").resolve()

    def fatal_once(past):
        """The first worker that comes to this origin dies, so the test waits for no clock."""
        if os.getpid() != parent and str(past.index[-1]) == "2002Q1" and not victim.exists():
            victim.write_text(str(os.getpid()))
            os._exit(1)
        return bz.models.independent(past, 2)

    factories = {"conjugate": partial(bz.models.normal_wishart, lags=2), "gibbs": fatal_once}
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        results = run(factories, first_origin="2000Q3", client=client, store="store")
        assert int(victim.read_text()) not in client.run(os.getpid).values()
    xr.testing.assert_identical(results, run(factories, first_origin="2000Q3"))


@pytest.fixture
def calls(monkeypatch):
    """The origins that are worked out. The run is stopped at the fourth."""
    evaluate, made = Origin.evaluate, []

    def counted(origin):
        made.append(origin)
        if len(made) == 4:
            raise KeyboardInterrupt
        return evaluate(origin)

    monkeypatch.setattr(Origin, "evaluate", counted)
    return made


@pytest.mark.parametrize("seed", [1, None])
def test_a_stopped_run_goes_on_and_damaged_origins_are_made_again(calls, seed):
    with pytest.raises(KeyboardInterrupt):
        run(store="kept/store", random_seed=seed)
    resumed = run(store="kept/store", random_seed=seed)
    assert len(calls) == 4 + 5
    damaged = sorted(Path("kept/store").glob("*.npz"))[0]
    damaged.write_bytes(damaged.read_bytes()[:500])
    xr.testing.assert_identical(run(store="kept/store", random_seed=seed), resumed)
    assert len(calls) == 10
    if seed:
        xr.testing.assert_identical(run(), resumed)


def test_a_store_takes_more_origins_and_more_models():
    run({"gibbs": FACTORIES["gibbs"]}, first_origin="2001Q4", last_origin="2001Q4", store="store")
    xr.testing.assert_identical(run(store="store"), run())


def with_belief(past, strength):
    with bz.models.normal_wishart(past, 1) as model:
        pm.Potential("belief", -strength * model["lag_coefs"].sum() ** 2)
    return model


def test_a_store_from_other_data_or_models_is_refused_and_left_alone():
    one = {"last_origin": "2001Q2", "store": "store"}
    run(FACTORIES | {"extended": partial(with_belief, strength=0.1)}, **one)
    before = {path: path.read_bytes() for path in Path("store").iterdir()}
    tight = partial(bz.models.independent, lags=1, prior=Minnesota(0.1))
    for options, message in [
        ({"data": DATA.assign(b=DATA["b"] + 1e-9)}, "in its data"),
        ({"horizon": 3}, "in its horizon"),
        ({"window": 30}, "in its window"),
        ({"draws": 60}, "in its draws"),
        ({"random_seed": 2}, "in its random_seed"),
        ({"factories": {"new": tight, "gibbs": tight}}, "another model under the name 'gibbs'"),
        ({"factories": {"gibbs": partial(bz.models.independent, lags=2)}}, "another model"),
        ({"factories": {"extended": partial(with_belief, strength=0.2)}}, "another model"),
        ({"store": "store/backtest.json"}, "is a file"),
    ]:
        with pytest.raises(bz.SpecificationError, match=message):
            run(**one | options)
    assert {path: path.read_bytes() for path in Path("store").iterdir()} == before

    manifest = Path("store/backtest.json")
    for text, message in [
        (json.dumps(json.loads(before[manifest]) | {"format": 9}), "Upgrade"),
        ("{", "damaged"),
    ]:
        manifest.write_text(text)
        with pytest.raises(bz.DataError, match=message):
            run(**one)


def test_progress_is_shown_on_request(capsys):
    run()
    assert capsys.readouterr() == ("", "")
    bz.backtest(DATA, FACTORIES, **SETTINGS)
    assert "Backtest" in capsys.readouterr().err
