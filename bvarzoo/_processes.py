"""What every worker process does first, so that its life is in its parent's hands."""

import functools
import multiprocessing
import os
import signal
import threading
import time
from contextlib import suppress

import psutil

_SECONDS_BETWEEN_LOOKS = 0.25


def follow_parent(parent_id: int) -> None:
    """Make this worker leave Ctrl-C to its parent, and end when the parent ends, even by a kill.

    ``parent_id`` is ``os.getpid()`` in the process that hands out the work. Nothing happens in a
    process that it did not start, such as that process itself, and nothing on a second call.
    """
    parent = multiprocessing.parent_process()
    if parent is None or parent.pid != parent_id:
        return
    # A terminal sends Ctrl-C to every process of the job. The parent then ends its workers.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent()


def end_with_parent() -> None:
    """Make a process that multiprocessing or joblib started end when its parent does."""
    if parent := multiprocessing.parent_process():
        _start_watching(parent.pid)


@functools.cache
def _start_watching(parent_id: int) -> None:
    threading.Thread(target=_end_after, args=(parent_id,), daemon=True).start()


def _end_after(parent_id: int) -> None:
    # A pipe would not tell: forked workers hold their parent's ends of each other's pipes open.
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)
