"""Backtests on a Dask cluster that these tests start, in threads of their own process."""

import signal
import socket
import sys
from pathlib import Path

import pytest
import xarray as xr

import bvarzoo as bz
from bvarzoo import _version
from bvarzoo.cli import main
from bvarzoo.evaluation import cluster as on_dask
from bvarzoo.evaluation.release import release
from bvarzoo.evaluation.store import Store
from tests.evaluation.quick import DATA, ORIGINS, counting, ignores_rough_scores, only, run

distributed = pytest.importorskip("distributed")
pytestmark = ignores_rough_scores


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    options |= {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as own,
    ):
        yield own


def test_a_client_need_not_be_the_default(client):
    with pytest.raises(ValueError, match="No clients found"):
        distributed.default_client()
    xr.testing.assert_identical(run(client=client), run())


@pytest.mark.parametrize("joins_later", [False, True])
def test_a_worker_with_another_release_makes_no_fit(client, monkeypatch, joins_later):
    monkeypatch.setattr(on_dask, "release", lambda: "9.9.9+abc")
    if joins_later:
        monkeypatch.setattr(client, "run", lambda *_, **__: {})
    worker = "that has joined the cluster" if joins_later else r"tcp://127\.0\.0\.1:\d+"
    message = rf"worker {worker} has bvarzoo {_version.__version__}\+.* has bvarzoo 9\.9\.9"
    with counting() as fits, pytest.raises(bz.SpecificationError, match=message):
        run(client=client)
    assert fits.call_count == 0


@pytest.mark.parametrize(
    ("module", "answer"),
    [("bvarzoo", "no bvarzoo"), ("bvarzoo.evaluation.release", "an earlier bvarzoo 0.")],
)
def test_a_worker_that_lacks_this_code_can_still_say_so(monkeypatch, module, answer):
    import cloudpickle

    sent = cloudpickle.dumps(on_dask._worker_functions()[1])
    for name in (module, on_dask.__name__):
        monkeypatch.setitem(sys.modules, name, None)
    found, result = cloudpickle.loads(sent)(b"never opened", f"bvarzoo {release()}")
    assert found.startswith(answer)
    assert result is None


@pytest.mark.slow
def test_fits_that_dask_blames_for_a_death_get_a_run_of_their_own(client, monkeypatch):
    submitted, runs = on_dask._submitted, []

    def with_a_killer(tasks, client):
        """One origin kills its worker, and Dask gives up on it and on the one beside it."""
        runs.append(len(tasks))
        victims = [("var", 37), ("var", 38)] if ("var", 37) in tasks else []
        for key, result in submitted(tasks, client):
            worker = next(iter(client.cluster.scheduler.workers.values()))
            yield key, distributed.KilledWorker("fit", worker, 3) if key in victims else result

    monkeypatch.setattr(on_dask, "_submitted", with_a_killer)
    with pytest.warns(bz.ComparisonWarning, match=f"1 of 3 fits failed.*{ORIGINS[1]}: Killed"):
        run(only("var"), client=client)
    assert runs == [3, 1, 1]


def test_ctrl_c_withdraws_the_fits_that_are_left(client, monkeypatch):
    put, submit, futures = Store.put, client.submit, []
    monkeypatch.setattr(
        Store, "put", lambda *given: put(*given) or signal.raise_signal(signal.SIGINT)
    )
    monkeypatch.setattr(
        client,
        "submit",
        lambda *given, **more: futures.append(submit(*given, **more)) or futures[-1],
    )
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt, match="after 1 of 6 fits"):
            run(client=client, store="store")
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(futures) == 6
    assert all(future._cleared for future in futures)
    assert len(list(Path("store").glob("*.npz"))) == 1
    assert client.submit(abs, -1).result() == 1


@pytest.fixture
def command():
    DATA.to_csv("mine.csv", index_label="date")
    options = f"--models diffuse --lags 1 --horizon 1 --draws 20 --first-origin {ORIGINS[1]}"
    return ["backtest", "mine.csv", *options.split()]


@pytest.mark.slow
def test_the_command_gives_its_fits_to_a_scheduler_and_leaves_it_running(client, command, capsys):
    worker = next(iter(client.cluster.workers.values()))
    before = worker.state.executed_count
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert worker.state.executed_count >= before + 4
    output = capsys.readouterr().out
    assert "has 1 worker." in output
    assert f"4 fits by {release()}" in output
    assert client.submit(abs, -1).result() == 1


@pytest.mark.slow
def test_a_scheduler_that_cannot_be_used_takes_one_line(command, capsys, monkeypatch):
    import dask

    def refusal(*options):
        assert main([*command, "--scheduler", *options]) == 2
        assert not Path("bvarzoo-output").exists()
        error = capsys.readouterr().err
        assert error.count("\n") == 1
        return error

    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "50ms"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"No Dask scheduler answers at '{address}'" in refusal(address)
        assert "No Dask scheduler answers" in refusal(address.replace("tcp", "typo"))
        assert "Leave out --jobs" in refusal(address, "--jobs", "2")
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "pip install distributed" in refusal(address)
        assert "address is empty" in refusal(" ")
