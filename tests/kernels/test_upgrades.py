"""An upgrade reaches every compiled function, and old compiled code does not pile up."""

import ast
import os
import shutil
import subprocess
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from bvarzoo.kernels import cache
from bvarzoo.kernels.compiling import compiled
from tests.helpers import ROOT

PACKAGE = ROOT / "bvarzoo"
INNER = """
from bvarzoo.kernels.compiling import compiled
@compiled
def inner():
    return {}
"""
OUTER = """
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.inner import inner
@compiled
def outer():
    return inner()
"""
SCRIPT = "from bvarzoo.kernels.outer import outer; print(outer(), len(outer.stats.cache_misses))"


def install(folder, result):
    """Write a small release. Releases differ in one byte of a file, and not in its date."""
    kernels = folder / "bvarzoo/kernels"
    kernels.mkdir(parents=True, exist_ok=True)
    for name in ("_interrupts.py", "_typing.py", "kernels/cache.py", "kernels/compiling.py"):
        shutil.copy2(PACKAGE / name, folder / "bvarzoo" / name)
    texts = {"../__init__.py": "", "inner.py": INNER.format(result), "outer.py": OUTER}
    for name, text in texts.items():
        (kernels / name).write_text(text, encoding="utf-8")
        os.utime(kernels / name, (10**9, 10**9))
    return kernels


def run(folder, **variables):
    """Return the outer kernel's result in a new process, and whether it had to be compiled."""
    environment = os.environ | {"NUMBA_CACHE_DIR": ""} | variables
    output = subprocess.check_output(
        [sys.executable, "-B", "-c", SCRIPT], cwd=folder, env=environment
    )
    return tuple(map(int, output.split()))


def cached_files(folder):
    return {file.name for file in folder.rglob("*.nb[ic]")}


@pytest.mark.slow
@pytest.mark.both_versions
@pytest.mark.floors
def test_a_corrected_kernel_reaches_its_caller_in_another_file(tmp_path):
    kernels = install(tmp_path, 1)
    assert run(tmp_path) == (1, True)
    old = cached_files(tmp_path)
    (kernels / "__pycache__/outer.outer-4.py311.1.nbc").touch()  # As Numba itself names them.
    (kernels / "__pycache__/theirs.function-4.py311.nbi").touch()
    install(tmp_path, 2)
    assert run(tmp_path) == (2, True)
    assert len(cached_files(tmp_path)) == len(old) + 1
    assert "theirs.function-4.py311.nbi" in cached_files(tmp_path) - old
    os.utime(kernels / "outer.py")
    assert run(tmp_path) == (2, False)


@pytest.mark.release
def test_an_upgrade_reaches_the_folder_that_the_user_chose_for_numba(tmp_path):
    chosen = {"NUMBA_CACHE_DIR": str(tmp_path / "chosen")}
    for result in (1, 2):
        kernels = install(tmp_path, result)
        assert run(tmp_path, **chosen) == (result, True)
    assert len(cached_files(tmp_path / "chosen")) == 4
    assert not cached_files(kernels)


def imports(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_key_covers_every_compiled_function_and_what_it_imports():
    keyed = set(cache.sources())
    for file in PACKAGE.rglob("*.py"):
        if file not in keyed:
            text = file.read_text(encoding="utf-8")
            assert not any(word in text for word in ("import numba", "from numba", "@compiled"))
        elif file.name != "compiling.py":
            ours = {name.split(".")[1] for name in imports(file) if name.startswith("bvarzoo")}
            assert ours <= {"kernels", "_typing"}, file


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def test_other_functions_are_cached_as_before(folder):
    assert numba.njit(cache=True)(double)(1) == compiled(double)(1) == 2
    theirs = numba.njit(cache=True)(double)
    assert theirs(1) == 2
    assert theirs.stats.cache_hits
    assert type(theirs._cache._cache_file) is IndexDataCacheFile


def test_files_that_are_mixed_up_or_cut_short_are_compiled_again(folder):
    kernel = compiled(double)
    assert (kernel(1), kernel(0.25)) == (2, 0.5)
    whole, real = sorted(folder.rglob("*.nbc"))
    shutil.copy(whole, real)  # Two processes that compile at once may take one name.
    assert compiled(double)(0.25) == 0.5
    for pattern in ("*.nbc", "*.nbi"):
        for file in folder.rglob(pattern):
            file.write_bytes(file.read_bytes()[:40])
        assert compiled(double)(1) == 2


def test_a_full_disk_does_not_stop_a_kernel(folder, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert compiled(double)(1) == 2


def test_a_process_that_outlives_an_upgrade_stores_nothing(folder, monkeypatch):
    monkeypatch.setattr(cache, "sources_key", lambda: "another")
    assert compiled(double)(1) == 2
    assert not cached_files(folder)
