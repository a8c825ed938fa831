"""Workers start in the chosen way, and neither they nor their parent outlive the other."""

import functools
import multiprocessing
import os
import platform
import signal
import sys
import threading
import types
from contextlib import suppress

import pymc as pm
import pytest

import bvarzoo as bz
from bvarzoo.sampling import workers
from bvarzoo.sampling.supervision import Supervisor
from bvarzoo.steps.base import GibbsStep
from tests.helpers import build, draw, simulated

DATA = simulated(40, 2)
IN_PYMC = {"keep_warning_stat": False}
#: Seconds after which a test gives up. A sound run never waits for them.
PATIENCE = 60


@pytest.fixture
def model():
    return build("independent", DATA, 1, prior=bz.priors.Horseshoe())


def in_workers(monkeypatch, action):
    """Have a step do this in any process but the one that times it."""
    step = GibbsStep.step

    def stepping(self, point):
        if multiprocessing.current_process().daemon:
            action()
        return step(self, point)

    monkeypatch.setattr(GibbsStep, "step", stepping)


@pytest.mark.parametrize(
    ("system", "choice", "expected"),
    [
        ("darwin", None, "spawn"),
        ("win32", None, "spawn"),
        pytest.param("darwin", "fork", "fork", marks=pytest.mark.posix),
        pytest.param("linux", None, "fork", marks=pytest.mark.posix),
    ],
)
def test_pymc_is_told_how_to_start_processes(model, monkeypatch, system, choice, expected):
    """Left to itself, PyMC 5 forks on Apple silicon."""
    monkeypatch.setattr(workers, "sys", types.SimpleNamespace(platform=system))
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(platform, "processor", lambda: "arm")

    def report(mp_ctx, **options):
        sys.exit(mp_ctx.get_start_method())

    monkeypatch.setattr("pymc.sampling.parallel.ParallelSampler", report)
    with pytest.raises(SystemExit, match=f"^{expected}$"):
        draw(model, cores=2, **IN_PYMC, **({"mp_ctx": choice} if choice else {}))


@pytest.mark.posix
def test_a_dead_worker_under_pymc_is_reported_and_none_is_left(model, monkeypatch):
    def first_dies_and_second_hangs():
        if multiprocessing.current_process().name.endswith("0"):
            os.kill(os.getpid(), signal.SIGKILL)
        threading.Event().wait(PATIENCE)

    before = set(multiprocessing.active_children())
    in_workers(monkeypatch, first_dies_and_second_hangs)
    with pytest.raises(RuntimeError, match=r"process died.*cores=1"):
        draw(model, cores=2, mp_ctx="fork", **IN_PYMC)
    assert set(multiprocessing.active_children()) <= before


class Fatal:
    """Ends the process that unpickles it, as does a script without its ``if __name__``."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_worker_that_dies_as_it_starts_does_not_hang_the_sending_of_long_work():
    with Supervisor(multiprocessing.get_context("spawn")) as supervisor:
        worker = supervisor.Process(target=print, args=(bytes(10**6),), name=Fatal())
        starting = threading.Thread(target=worker.start, daemon=True)
        starting.start()
        starting.join(PATIENCE)
        assert not starting.is_alive()


@pytest.mark.posix
@pytest.mark.parametrize("loop", ["ours", "pymc", "plain pm.sample"])
def test_workers_end_when_their_parent_is_killed(model, monkeypatch, loop):
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    in_workers(monkeypatch, lambda: (writer.send(os.getpid()), threading.Event().wait()))
    sample = {
        "ours": functools.partial(draw, model),
        "pymc": functools.partial(draw, model, **IN_PYMC),
        "plain pm.sample": functools.partial(pm.sample, model=model, chains=2, progressbar=False),
    }[loop]
    parent, ids = context.Process(target=sample, kwargs={"cores": 2, "mp_ctx": "fork"}), []
    parent.start()
    writer.close()
    try:
        ids += [reader.recv(), reader.recv()]
    finally:
        parent.kill()
    # The pipe closes once no process holds its other end.
    have_ended = reader.poll(PATIENCE)
    for worker in [] if have_ended else ids:
        with suppress(ProcessLookupError):
            os.kill(worker, signal.SIGKILL)
    parent.join()
    assert have_ended
