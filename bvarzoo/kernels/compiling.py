"""The decorator that compiles a kernel with Numba, and lets Ctrl-C stop it cleanly."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

from bvarzoo import _interrupts
from bvarzoo.kernels.cache import KernelCache

_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the code on disk if any folder can be written to."""
    if numba.config.DISABLE_JIT:
        return function
    kernel = Kernel(function, locals={}, targetoptions=dict(_OPTIONS))
    # The last two would come from a Numba whose cache is built in another way.
    with suppress(RuntimeError, AttributeError, TypeError):
        kernel.enable_caching()
    return kernel


class Kernel(CPUDispatcher):
    """What ``numba.njit`` returns, with our cache, and with Ctrl-C as a ``KeyboardInterrupt``."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run the machine code, and compile it first if need be."""
        # Python first gets to see a signal while Numba wraps the results. Numba overlooks what the
        # handler raises, so that a tuple ends in a SystemError, and a named tuple in a crash.
        return _interrupts.call_whole(CPUDispatcher.__call__, self, *args, **kwargs)

    def __reduce__(self) -> str:
        """Pickle by name, so that another process uses its own kernel and that kernel's cache."""
        return str(self.py_func.__qualname__)

    def enable_caching(self) -> None:
        """Keep the compiled code on disk."""
        self._cache = KernelCache(self.py_func)


class _Listener(event.Listener):
    """Calls two functions, as one kind of Numba's events starts and as it ends."""

    def __init__(self, start: Callable[[], None], end: Callable[[], None]) -> None:
        self.start, self.end = start, end

    def on_start(self, _: Any) -> None:
        self.start()

    def on_end(self, _: Any) -> None:
        self.end()


# LLVM calls back into Python, where a KeyboardInterrupt is lost and leaves the compiler broken. So
# Ctrl-C waits for the compiler's next pass. Outside the blocks of _interrupts this changes nothing.
event.register("numba:compiler_lock", _Listener(_interrupts.postpone, _interrupts.resume))
event.register("numba:run_pass", _Listener(_interrupts.stop_if_interrupted, lambda: None))
