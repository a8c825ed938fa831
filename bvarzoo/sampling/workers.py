"""Work in other processes, which send their results back a stretch at a time."""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from multiprocessing.connection import wait
from multiprocessing.context import BaseContext
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from bvarzoo._arguments import one_of
from bvarzoo._interrupts import stop_if_interrupted
from bvarzoo._progress import progress
from bvarzoo._typing import Array
from bvarzoo.sampling.supervision import WORKER_DIED, Supervisor

Item = TypeVar("Item")

#: A copy of this process starts at once. A new one must import PyMC.
_FORK_SECONDS, _SPAWN_SECONDS = 0.3, 6.0
_ROWS_AT_ONCE = 50
#: Windows does not wake a process that waits on pipes for a Ctrl-C.
_SECONDS_TO_WAIT = 0.1


def context(choice: Any = None) -> BaseContext:
    """The user's way to start processes; else by copying, on the one system where that is safe."""
    if isinstance(choice, BaseContext):
        return choice
    choice = choice or ("fork" if sys.platform == "linux" else "spawn")
    methods = multiprocessing.get_all_start_methods()
    return multiprocessing.get_context(one_of("mp_ctx", choice, methods))


def seconds_to_start(context: BaseContext) -> float:
    """What more processes must save to be worth starting."""
    return _FORK_SECONDS if context.get_start_method() == "fork" else _SPAWN_SECONDS


def available_cores() -> int:
    """Those that this process may use. A pool's worker may start no process."""
    if multiprocessing.current_process().daemon:
        return 1
    affinity: Callable[[int], Any] | None = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def shared_out(
    work: Callable[[range], Generator[Item]], tasks: int, cores: int, context: Any
) -> Iterator[Generator[Item]]:
    """What ``work`` yields for all tasks, as it comes. No process outlives the block."""
    if cores == 1:
        yield work(range(tasks))
        return
    job = work if context.get_start_method() == "fork" else cloudpickle.dumps(work)
    readers = []
    try:
        with Supervisor(context) as supervisor:
            for first in range(cores):
                reader, writer = context.Pipe(duplex=False)
                readers.append(reader)
                with writer:
                    arguments = job, range(first, tasks, cores), writer
                    supervisor.Process(target=_serve, args=arguments, daemon=True).start()
            yield _received(list(readers))
    finally:
        for reader in readers:
            reader.close()


@dataclass(frozen=True)
class EachDraw:
    """Works out each draw's log likelihoods: in copies of this process too, where that pays."""

    shown: bool = False
    cores: int | None = 1
    context: BaseContext = field(default_factory=context)

    def __call__(self, row: Callable[[int], Array], draws: int) -> Array:
        """The rows."""
        rows, firsts = np.empty((draws, len(row(0)))), range(0, draws, _ROWS_AT_ONCE)
        began = time.perf_counter()
        row(draws - 1)
        is_long = (time.perf_counter() - began) * draws / 2 > _FORK_SECONDS
        is_shared = is_long and self.context.get_start_method() == "fork"

        def work(tasks: range) -> Generator[tuple[int, list[Array]]]:
            for first in map(firsts.__getitem__, tasks):
                yield first, [row(d) for d in range(first, min(first + firsts.step, draws))]

        cores = min(self.cores or available_cores(), len(firsts)) if is_shared else 1
        with shared_out(work, len(firsts), cores, self.context) as parts:
            for first, part in progress(parts, "Log likelihood", self.shown, len(firsts)):
                rows[first : first + len(part)] = part
                stop_if_interrupted()
        return rows


def _serve(job: Any, tasks: range, writer: Any) -> None:
    """Send each item, then None; or else the error."""
    try:
        for item in (cloudpickle.loads(job) if isinstance(job, bytes) else job)(tasks):
            writer.send(item)
        writer.send(None)
    except Exception as error:
        writer.send(error)


def _received(readers: list[Any]) -> Generator[Any]:
    while readers:
        stop_if_interrupted()
        reader: Any
        for reader in wait(readers, _SECONDS_TO_WAIT):
            try:
                item = reader.recv()
            except (EOFError, OSError):
                raise RuntimeError(WORKER_DIED) from None
            if isinstance(item, Exception):
                raise item
            if item is None:
                readers.remove(reader)
            else:
                yield item
