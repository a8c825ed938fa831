"""Worker processes that die, and a parent that is stopped or killed."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import joblib
import psutil
import pytest
import xarray as xr

import bvarzoo as bz
from bvarzoo.evaluation import processes
from bvarzoo.evaluation.processes import TRIES, in_processes
from tests.evaluation.quick import MODELS, ORIGINS, ignores_rough_scores, only, resumed, run
from tests.helpers import ROOT

pytestmark = ignores_rough_scores


@pytest.fixture(autouse=True)
def _own_workers():
    """Workers that are kept for the next backtest would stay in another test's folder."""
    end_idle_workers()
    yield
    end_idle_workers()


def end_idle_workers():
    while worker := processes._idle_worker():
        worker.end()


@pytest.fixture
def forked(monkeypatch):
    """Copies of this process for workers, since they need not import PyMC."""
    started = []

    def copy(arguments, _):
        fork = multiprocessing.get_context("fork")
        started.append(fork.Process(target=processes._serve, args=arguments, daemon=True))
        return started[-1]

    monkeypatch.setattr(processes, "_new_process", copy)
    return started


def noting(name, deaths=0):
    """Return a task that notes its start in a file, and ends its process the first few times."""

    def task():
        with open(name, "a", encoding="utf-8") as file:
            file.write("x")
        if os.path.getsize(name) <= deaths:
            os._exit(7)
        return name

    return task


@pytest.mark.slow
def test_a_task_whose_worker_dies_is_tried_again_and_no_other_is():
    tasks = {"once": noting("once", 1), "sound": noting("sound"), "always": noting("always", 99)}
    results = dict(in_processes(tasks, 2))
    assert "died 3 times, the last with exit code 7" in results.pop("always")
    assert results == {"once": "once", "sound": "sound"}
    assert [os.path.getsize(name) for name in tasks] == [2, 1, TRIES]


@pytest.mark.posix
def test_the_last_try_waits_until_nothing_else_runs(forked, monkeypatch):
    tasks = {name: noting(name, TRIES - 1) for name in "abc"}
    held, crowds = set(), []
    send, receive = processes._Worker.send, processes._Worker.receive

    def sending(worker, task):
        held.add(worker)
        crowds.append(len(held))
        send(worker, task)

    monkeypatch.setattr(processes._Worker, "send", sending)
    monkeypatch.setattr(processes._Worker, "receive", lambda w: held.remove(w) or receive(w))
    assert dict(in_processes(tasks, 3)) == {name: name for name in tasks}
    assert max(crowds) == 3
    assert crowds[-3:] == [1, 1, 1]


@pytest.mark.slow
def test_a_worker_serves_the_next_backtest_unless_it_has_died():
    first = dict(in_processes({"id": os.getpid}, 2))
    assert dict(in_processes({"id": os.getpid}, 2)) == first
    process = processes._IDLE[os.getpid()][0].process
    process.terminate()
    process.join()
    assert dict(in_processes({"id": os.getpid}, 2))["id"] not in (first["id"], os.getpid())


@pytest.mark.posix
def test_an_origin_that_keeps_killing_its_worker_is_a_failed_fit_and_the_rest_go_on(forked):
    parent, var, fatal = os.getpid(), MODELS["var"], ORIGINS[1]

    def killer(past):
        if os.getpid() != parent and str(past.index[-1]) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        return var(past)

    expected = run(only("var"))
    with pytest.warns(bz.ComparisonWarning, match=f"1 of 3 fits failed.*{fatal}.*SIGKILL.*memory"):
        results = run({"var": killer}, n_jobs=2, store="store")
    sound = {"origin": [0, 2]}
    xr.testing.assert_equal(results.isel(sound), expected.isel(sound))
    xr.testing.assert_identical(run(only("var"), store="store"), expected)


@pytest.mark.posix
def test_ctrl_c_ends_busy_workers_and_keeps_the_finished_origins(forked):
    parent, var, endless = os.getpid(), MODELS["var"], ORIGINS[2]

    def pressing(past):
        """The third fit starts only when one of the first two has been handed in."""
        if os.getpid() != parent and str(past.index[-1]) == endless:
            for process in (os.getpid(), parent):
                os.kill(process, signal.SIGINT)
            threading.Event().wait()
        return var(past)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt, match=r"after [12] of 3 fits"):
            run({"var": pressing}, n_jobs=2, store="store")
    finally:
        signal.signal(signal.SIGINT, previous)
    assert [process.exitcode for process in forked] == [-signal.SIGTERM] * 2
    done = next(o for row, o in enumerate(ORIGINS, 36) if any(Path("store").glob(f"*-row-{row}-*")))
    resumed(only("var"), first_origin=done, last_origin=done)


@pytest.mark.posix
def test_a_store_that_fails_ends_the_workers(forked, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("bvarzoo.evaluation.store.Store.put", full)
    with pytest.raises(OSError, match="No space") as error:
        run(n_jobs=2, store="store")
    assert error.traceback
    assert [process.is_alive() for process in forked] == [False, False]


PARENT = """
import os
from bvarzoo.evaluation.processes import in_processes

def endless():
    os.write(1, b"%d\\n" % os.getpid())
    while True:
        pass

list(in_processes({1: endless, 2: endless}, 2))
"""


@pytest.mark.posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM"])
@pytest.mark.slow
def test_busy_workers_end_when_their_parent_is_killed(name):
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE, cwd=ROOT) as own:
        workers = [psutil.Process(int(own.stdout.readline())) for _ in range(2)]
        own.send_signal(getattr(signal, name))
        try:
            # The workers hold its output open for as long as they live.
            own.communicate(timeout=120)
        finally:
            for worker in workers:
                with suppress(psutil.NoSuchProcess):
                    worker.kill()
    assert own.returncode == -getattr(signal, name)


def test_a_function_that_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with pytest.raises(bz.SpecificationError, match="cannot be sent to another process"):
        run({"var": lambda past: lock and MODELS["var"](past)}, n_jobs=2)


@pytest.mark.slow
def test_another_backend_of_joblib_is_used_if_the_user_chose_it(monkeypatch):
    monkeypatch.delattr(processes, "_new_process")
    with joblib.parallel_config(backend="threading"):
        results = run(only("var"), n_jobs=2)
    xr.testing.assert_identical(results, run(only("var")))
