"""Kernels compile once, and run wherever the package is installed."""

import os
import shutil
import subprocess
import sys

from tests.helpers import ROOT

SCRIPT = """
import numpy as np
from bvarzoo.kernels import linalg

assert linalg.__file__.startswith(r"{}")
assert linalg.transposed(np.eye(2, 3)).shape == (3, 2)
print(len(linalg.transposed.stats.cache_misses))
"""


def compilations(folder, home):
    """In two processes, one after the other, from a copy that has nowhere to write."""
    copy = folder / "bvarzoo"
    shutil.copytree(ROOT / "bvarzoo", copy, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not bind every user, but nobody can make a folder in a file's place.
    (copy / "kernels/__pycache__").touch()
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(home))
    environment = os.environ | {"NUMBA_CACHE_DIR": ""} | places
    command = [sys.executable, "-c", SCRIPT.format(copy.resolve())]
    return [int(subprocess.check_output(command, cwd=folder, env=environment)) for _ in range(2)]


def test_a_read_only_installation_keeps_its_kernels_in_the_home_folder(tmp_path):
    assert compilations(tmp_path, tmp_path / "home") == [1, 0]


def test_it_runs_even_without_one(tmp_path):
    (tmp_path / "home").touch()
    assert compilations(tmp_path, tmp_path / "home") == [1, 1]
