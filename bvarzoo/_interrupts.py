"""Ctrl-C, which must stop the work whatever the code that it lands in makes of it.

Python raises ``KeyboardInterrupt`` wherever it happens to be. Compiled code turns that into a
``SystemError`` or a crash, a destructor drops it, and PyMC takes it for the end of one chain. So
inside the blocks of this module a Ctrl-C is also noted, and the note decides how the block ends.
"""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class _State(threading.local):
    """What one thread knows of Ctrl-C. Only the main thread ever receives the signal."""

    #: Whether a block is open, and whether the outermost one returns the work done so far.
    is_watching = keeps_work = False
    was_pressed = False
    #: Whether there is work to hand over, so that a Ctrl-C is only noted.
    is_finishing = False
    #: How many open sections must not be broken off.
    postponements = 0


_STATE = _State()
#: Code that opens and closes blocks. Raised there, a KeyboardInterrupt would leave one open.
_BOOKKEEPING = __file__, contextlib.__file__


@contextmanager
def interruptible() -> Iterator[None]:
    """Make a block, or a decorated function, end in ``KeyboardInterrupt`` after any Ctrl-C in it.

    A ``bz.sample`` inside it raises too, instead of returning the draws so far.
    """
    with _watching(keeps_work=False):
        yield
        stop_if_interrupted()


@contextmanager
def keeping_work() -> Iterator[None]:
    """Let a block go on to its end after a Ctrl-C in one of its ``until_interrupted`` loops.

    Inside another block of this module it keeps nothing, since that caller wants a whole result.
    """
    with _watching(keeps_work=True):
        yield


@contextmanager
def until_interrupted() -> Iterator[None]:
    """Run a loop that a Ctrl-C ends early inside ``keeping_work``, and that raises anywhere else.

    From the end of the loop to the end of ``keeping_work``, Ctrl-C breaks off only other such
    loops, so that a late or repeated one cannot lose the work.
    """
    with interruptible():
        try:
            _STATE.is_finishing = False
            yield
        except BaseException as error:
            _STATE.was_pressed |= isinstance(error, KeyboardInterrupt)
            if not (_STATE.was_pressed and _STATE.keeps_work) or isinstance(error, SystemExit):
                raise
        _STATE.is_finishing = _STATE.keeps_work


def was_interrupted() -> bool:
    """Whether Ctrl-C has been pressed since the outermost open block began."""
    return _STATE.was_pressed


def stop_if_interrupted() -> None:
    """Raise ``KeyboardInterrupt`` for a Ctrl-C that was dropped or postponed."""
    if _STATE.was_pressed and not _STATE.is_finishing:
        raise KeyboardInterrupt


def postpone() -> None:
    """Begin a section that Ctrl-C breaks off only where it calls ``stop_if_interrupted``."""
    _STATE.postponements += 1


def resume() -> None:
    """End the section that ``postpone`` began, and act on any Ctrl-C that came during it."""
    _STATE.postponements = max(_STATE.postponements - 1, 0)
    if not _STATE.postponements:
        stop_if_interrupted()


def call_whole(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """Call a function that Ctrl-C must not break off, and act on any Ctrl-C once it returns."""
    if not _STATE.is_watching:
        with _watching(keeps_work=False):
            return call_whole(function, *args, **kwargs)
    _STATE.postponements += 1
    try:
        return function(*args, **kwargs)
    finally:
        resume()


@contextmanager
def _watching(keeps_work: bool) -> Iterator[None]:
    """Note any Ctrl-C, and put ``KeyboardInterrupt`` in the place of an error that follows one."""
    is_outermost, previous = not _STATE.is_watching, signal.getsignal(signal.SIGINT)
    is_main = threading.current_thread() is threading.main_thread()
    takes_signal = is_outermost and is_main and callable(previous)

    def note(number: int, frame: FrameType | None) -> None:
        # A program's own handler still decides whether the signal is to stop anything.
        try:
            previous(number, frame)  # type: ignore[misc, operator]
        except KeyboardInterrupt:
            is_repeat, _STATE.was_pressed = _STATE.was_pressed and _STATE.keeps_work, True
            is_midway = frame is not None and frame.f_code.co_filename in _BOOKKEEPING
            if not (is_repeat or is_midway or _STATE.is_finishing or _STATE.postponements):
                raise

    try:
        if is_outermost:
            _STATE.is_watching, _STATE.keeps_work = True, keeps_work
        if takes_signal:
            signal.signal(signal.SIGINT, note)
        yield
    except Exception:
        if _STATE.was_pressed and not _STATE.is_finishing:
            raise KeyboardInterrupt from None
        raise
    finally:
        if is_outermost:
            _STATE.is_finishing = True  # No Ctrl-C may break off the next lines.
            try:
                if takes_signal and signal.getsignal(signal.SIGINT) is note:
                    signal.signal(signal.SIGINT, previous)
            finally:
                is_due = _STATE.was_pressed and not keeps_work
                _STATE.is_watching = _STATE.keeps_work = False
                _STATE.was_pressed = _STATE.is_finishing = False
    if is_outermost and is_due:
        raise KeyboardInterrupt
