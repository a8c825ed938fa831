"""Ctrl-C in compiled code, or in the compiler, is a plain KeyboardInterrupt."""

import ctypes
import multiprocessing
import pickle
import signal
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pytest
from numba.core.codegen import JITCodeLibrary

from bvarzoo.kernels import linalg
from bvarzoo.kernels.compiling import compiled

pytestmark = pytest.mark.filterwarnings("ignore:Cannot cache compiled function")


class Pair(NamedTuple):
    first: np.ndarray
    second: np.ndarray


@pytest.fixture(autouse=True)
def _usual_handler(monkeypatch):
    monkeypatch.setattr("bvarzoo.kernels.cache._KEY", None)  # So that they do compile.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler


@pytest.mark.posix
@pytest.mark.both_versions
@pytest.mark.floors
def test_a_signal_inside_machine_code_raises_keyboard_interrupt():
    send = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(("raise", ctypes.CDLL(None)))

    def plain(number, x):
        send(number)
        return x, x

    def named(number, x):
        send(number)
        return Pair(x, x)

    def interrupt_each():
        for kernel in map(compiled, (plain, named)):
            with pytest.raises(KeyboardInterrupt):
                kernel(int(signal.SIGINT), np.ones(2))
            assert len(kernel(0, np.ones(2))) == 2
            with pytest.raises(KeyboardInterrupt):
                kernel(int(signal.SIGINT), np.ones(2))

    # In a process of its own, since Numba alone crashes on the named tuple.
    child = multiprocessing.get_context("fork").Process(target=interrupt_each)
    child.start()
    child.join()
    assert child.exitcode == 0


@pytest.mark.both_versions
def test_a_signal_in_a_callback_of_llvm_stops_the_compiling_and_does_no_harm(monkeypatch):
    inner = compiled(lambda x: x + 1)
    outer = compiled(lambda x: 2 * inner(x))
    finalize = JITCodeLibrary._finalize_specific

    def pressed(library):
        with suppress(KeyboardInterrupt):  # As ctypes does with an error in a callback.
            signal.raise_signal(signal.SIGINT)
        finalize(library)

    with monkeypatch.context() as patch:
        patch.setattr(JITCodeLibrary, "_finalize_specific", pressed)
        with pytest.raises(KeyboardInterrupt):
            outer(1)
    assert not outer.signatures
    assert outer(1) == 4


def test_a_kernel_pickles_by_name():
    assert b"product" in (stored := pickle.dumps(linalg.product))
    assert len(stored) < 100
    assert pickle.loads(stored) is linalg.product
