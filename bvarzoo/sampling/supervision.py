"""Starting worker processes so that none outlives its work, and none can hang its parent."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.context import BaseContext
from typing import Any

from bvarzoo._interrupts import interruptible, postpone, resume
from bvarzoo._processes import follow_parent
from bvarzoo.kernels.linalg import one_blas_thread

WORKER_DIED = (
    "A process died, perhaps for lack of memory. Pass cores=1. On macOS "
    "and Windows, put a script's work under if __name__ == '__main__'."
)


class Worker:
    """A process with one BLAS thread, which leaves Ctrl-C to its parent and ends with it."""

    def __init__(
        self, context: Any, target: Callable[..., None], args: tuple[Any, ...], **options: Any
    ) -> None:
        self._context, self._target, self._args, self._options = context, target, args, options
        self._process: Any = None

    def start(self) -> None:
        """Start the process, without waiting for it to import anything."""
        method = self._context.get_start_method()
        # Python waits for ever to hand long arguments to a new process that dies as it starts.
        # So pickled work follows through a pipe, which that death breaks.
        later = {i: a for i, a in enumerate(self._args) if isinstance(a, bytes)}
        args = [None if i in later else argument for i, argument in enumerate(self._args)]
        reader, writer = self._context.Pipe(duplex=False) if later else (None, None)
        process = self._context.Process(
            target=_work, args=(os.getpid(), self._target, args, reader), **self._options
        )
        with _starting(method):
            process.start()
            self._process = process
        if reader is not None:
            reader.close()
            threading.Thread(target=_send, args=(writer, later), daemon=True).start()

    def join(self, timeout: float | None = None) -> None:
        """Wait for the process to end. PyMC gives a timeout only to chains that it has given up."""
        if timeout is None:
            self._process.join()
        else:
            self.terminate()

    def terminate(self) -> None:
        """End the process at once, if it runs."""
        if self._process is not None:
            self._process.kill()
            self._process.join()


class Supervisor(BaseContext):
    """A multiprocessing context whose processes are ``Worker``s. They end with its block."""

    def __init__(self, context: BaseContext) -> None:
        self._context = context
        self.workers: list[Worker] = []

    def get_start_method(self, allow_none: bool = False) -> Any:
        """Return the name of the way that processes start."""
        return self._context.get_start_method()

    def Process(self, **options: Any) -> Worker:
        """Return a worker that is yet to be started."""
        self.workers.append(Worker(self._context, **options))
        return self.workers[-1]

    def __enter__(self) -> "Supervisor":
        return self

    def __exit__(self, *error: object) -> None:
        for worker in self.workers:
            worker.terminate()


@contextmanager
def _starting(method: str) -> Iterator[None]:
    """Keep Ctrl-C from losing track of a new process, and from reaching it before it is ready."""
    blocks = method == "spawn" and hasattr(signal, "pthread_sigmask")
    postpone()
    try:
        if blocks:
            from multiprocessing import resource_tracker

            resource_tracker.ensure_running()  # Its own start would lift the block.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            yield
        finally:
            if blocks:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    finally:
        resume()


def _send(writer: Any, arguments: dict[int, bytes]) -> None:
    with suppress(OSError), writer:
        writer.send(arguments)


def _work(parent_id: int, target: Callable[..., None], args: list[Any], reader: Any) -> None:
    follow_parent(parent_id)
    # A broken pipe means that the parent has gone, and nobody is left to tell.
    with suppress(EOFError, ConnectionError), interruptible(), one_blas_thread():
        later = reader.recv() if reader else {}
        target(*(later.get(i, argument) for i, argument in enumerate(args)))
