"""Capping the threads of BLAS, in a program that may run several fits in threads of its own."""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import scipy.linalg  # noqa: F401  It loads a BLAS of its own, which must be among those found.
from threadpoolctl import ThreadpoolController


class _SharedCap:
    """The cap on libraries with one setting for the whole process: the last block lifts it."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.blocks: set[object] = set()
        self.limiter: Any = None

    def enter(self, block: object, libraries: ThreadpoolController) -> None:
        with self.lock:
            self.blocks.add(block)
            limiter = libraries.limit(limits=1)
            self.limiter = self.limiter or limiter
            # threadpoolctl ignores other threads until the one that set a limit has left a block.
            with libraries.limit(limits=1):
                pass

    def leave(self, block: object) -> None:
        with self.lock:
            self.blocks.discard(block)
            if self.limiter and not self.blocks:
                with self.limiter:  # Leaving it restores what the first block found.
                    self.limiter = None

    def renew_lock(self) -> None:
        """Replace the lock in a forked process, where the thread that held it does not exist."""
        self.lock = threading.RLock()


_CAP = _SharedCap()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_CAP.renew_lock)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Cap BLAS at one thread: on small matrices more are slower, and change the rounding.

    Blocks in different threads may overlap. The cap holds until the last of them ends.
    """
    block, (every, by_thread) = object(), _libraries()
    own = by_thread.limit(limits=None)
    try:
        _CAP.enter(block, every)
        yield
    finally:
        with _CAP.lock:
            own.restore_original_limits()
            _CAP.leave(block)


@functools.cache
def _libraries() -> tuple[ThreadpoolController, ThreadpoolController]:
    """Return all BLAS libraries, and those among them where each thread has its own setting."""
    every = ThreadpoolController().select(user_api="blas")
    by_thread = [
        library["filepath"]
        for library in every.info()
        if library["internal_api"] == "mkl" or library.get("threading_layer") == "openmp"
    ]
    return every, every.select(filepath=by_thread)
