"""Worker processes on this machine, which outlast each other's deaths and not their parent's.

A joblib pool ends all its workers when one dies, and cannot say which task was to blame. So each
of joblib's processes is given one task at a time here, over a pipe of its own.
"""

import multiprocessing
import os
import signal
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

import cloudpickle

from bvarzoo._processes import follow_parent
from bvarzoo.errors import SpecificationError

Key = TypeVar("Key", bound=Hashable)

#: How often a task is started before it counts as failed. The last time, nothing else is running.
TRIES = 3
#: A worker takes seconds to import PyMC, so it waits this long for another backtest.
_IDLE_SECONDS = 300
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
#: By the id of the process that started them, since a forked copy must not use the original's.
_IDLE: dict[int, list["_Worker"]] = defaultdict(list)


def packed(task: Callable[[], Any]) -> bytes:
    """Return a task in the form in which another process can receive it."""
    try:
        return cloudpickle.dumps(task)
    except Exception as error:
        raise SpecificationError(
            f"A model's function cannot be sent to another process: {error}. Make it use nothing "
            "like an open file or connection, or run the backtest in one process."
        ) from error


def in_processes(tasks: Mapping[Key, Callable[[], Any]], count: int) -> Iterator[tuple[Key, Any]]:
    """Yield each task's result as it comes; or, if it keeps killing its worker, a text on that."""
    waiting, suspects, deaths = deque(tasks), deque[Key](), Counter[Key]()
    busy: dict[_Worker, Key] = {}
    try:
        while waiting or suspects or busy:
            # A suspect runs alone, since the others may have taken the memory that it lacked.
            while (waiting and len(busy) < count) or (suspects and not busy):
                key = (waiting or suspects).popleft()
                task, worker = packed(tasks[key]), _idle_worker() or _Worker(count)
                busy[worker] = key
                worker.send(task)
            wait([worker.pipe for worker in busy], timeout=1)
            for worker in [worker for worker in busy if worker.is_done()]:
                has_answered, result = worker.receive()
                key = busy.pop(worker)
                if has_answered:
                    _IDLE[os.getpid()].append(worker)
                    if isinstance(result, BaseException):
                        raise result
                    yield key, result
                    continue
                deaths[key] += 1
                if deaths[key] == TRIES:
                    yield key, _obituary(worker.process.exitcode)
                else:
                    (suspects if deaths[key] == TRIES - 1 else waiting).append(key)
    except BaseException:
        for worker in busy:
            worker.end()
        while idle := _idle_worker():
            idle.end()
        raise


class _Worker:
    """One process, and this end of the pipe to it."""

    def __init__(self, count: int) -> None:
        self.pipe, theirs = multiprocessing.Pipe()
        self.process = _new_process((theirs, os.getpid()), count)
        self.process.start()
        theirs.close()

    def send(self, task: bytes) -> None:
        """Hand over a task. If the process has died, ``receive`` will say so."""
        with suppress(OSError):
            self.pipe.send_bytes(task)

    def is_done(self) -> bool:
        """Whether the process has answered or died. Its own children may keep the pipe open."""
        return bool(wait([self.pipe], timeout=0)) or not self.process.is_alive()

    def receive(self) -> tuple[bool, Any]:
        """Return whether the process has answered, and its answer."""
        with suppress(EOFError, OSError):
            if self.pipe.poll():
                return True, self.pipe.recv()
        self.end()
        return False, None

    def end(self) -> None:
        """End the process, whatever it is doing."""
        self.pipe.close()
        self.process.terminate()
        self.process.join()


def _new_process(arguments: tuple[Any, ...], count: int) -> Any:
    """Return one of ``count`` fresh interpreters, which does not run the user's script again."""
    from joblib import cpu_count
    from joblib.externals.loky.backend import get_context

    names = [*(f"{library}_NUM_THREADS" for library in _THREAD_LIMITS), "VECLIB_MAXIMUM_THREADS"]
    limits = {name: os.environ.get(name, str(max(cpu_count() // count, 1))) for name in names}
    return get_context("loky").Process(target=_serve, args=arguments, daemon=True, env=limits)


def _idle_worker() -> _Worker | None:
    """Take a worker that is waiting for a task, if one is still alive."""
    with suppress(IndexError):
        while not (worker := _IDLE[os.getpid()].pop()).process.is_alive():
            worker.end()
        return worker
    return None


def _serve(pipe: Any, parent_id: int) -> None:
    """Answer each task with its result, or with the error that it raised."""
    follow_parent(parent_id)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # The parent ends a daemon when it exits; but a model's function may start processes too.
    multiprocessing.current_process().daemon = False
    with suppress(EOFError, OSError):
        while pipe.poll(_IDLE_SECONDS):
            task = pipe.recv_bytes()
            try:
                answer = cloudpickle.loads(task)()
            except (Exception, KeyboardInterrupt) as error:
                answer = error
            pipe.send_bytes(cloudpickle.dumps(answer))


def _obituary(exit_code: int) -> str:
    """Say why a task has no result."""
    signals = {-number.value: number.name for number in signal.Signals}
    return (
        f"Its worker process died {TRIES} times, the last with "
        f"{signals.get(exit_code, f'exit code {exit_code}')} while no other fit was running. If "
        "it ran out of memory, use fewer draws, lags or variables."
    )
