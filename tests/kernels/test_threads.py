"""Blocks that cap BLAS may overlap in threads: each is capped, and the last one lifts the cap."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import threadpoolctl

from bvarzoo.kernels import threads
from bvarzoo.kernels.threads import one_blas_thread

pytestmark = [pytest.mark.both_versions, pytest.mark.floors]


def counts():
    return {library["num_threads"] for library in threads._libraries()[0].info()}


@pytest.fixture(params=["as installed", "one setting for each thread"])
def _three_threads(request, monkeypatch):
    libraries = threads._libraries()[0]
    if request.param != "as installed":  # As in MKL, and in OpenBLAS built on OpenMP.
        for library in libraries.lib_controllers:
            own = threading.local()
            monkeypatch.setattr(library, "threading_layer", "openmp", raising=False)
            monkeypatch.setattr(library, "get_num_threads", lambda o=own: getattr(o, "n", 3))
            monkeypatch.setattr(library, "set_num_threads", lambda n, o=own: setattr(o, "n", n))
        monkeypatch.setattr(threadpoolctl.ThreadpoolController, "select", _keeping(libraries))
        monkeypatch.setattr(threads, "_libraries", lambda f=threads._libraries.__wrapped__: f())
    limiter = libraries.limit(limits=3)
    with libraries.limit(limits=3):  # Leaving it lets other threads set limits.
        pass
    yield
    with limiter:
        pass


def _keeping(libraries, select=threadpoolctl.ThreadpoolController.select):
    return lambda self, **filters: select(libraries, **filters)


@pytest.mark.usefixtures("_three_threads")
@pytest.mark.parametrize("first_to_leave", [0, 1])
def test_overlapping_blocks(first_to_leave):
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as two:
        pools, blocks = [one, two], [ExitStack(), ExitStack()]
        for pool, block in zip(pools, blocks, strict=True):
            pool.submit(block.enter_context, one_blas_thread()).result()
        for index in (first_to_leave, 1 - first_to_leave):
            assert pools[index].submit(counts).result() == {1}
            pools[index].submit(blocks[index].close).result()
        assert [pool.submit(counts).result() for pool in pools] == [{3}, {3}]
    assert counts() == {3}


@pytest.mark.usefixtures("_three_threads")
def test_nested_blocks_and_errors():
    with one_blas_thread():
        with pytest.raises(KeyboardInterrupt), one_blas_thread():
            raise KeyboardInterrupt
        assert counts() == {1}
    assert counts() == {3}
