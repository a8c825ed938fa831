"""Fixtures for the tests and for the examples in docstrings."""

import os
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

matplotlib.use("agg")

# PyTensor 2 compiles C for each distinct operation, which would take a fifth of a cold run. Unfused
# ones are shared between models, and on tiny arrays no slower. It reads this when it is imported.
if version("pytensor").startswith("2.") and "USERS_PYTENSOR_FLAGS" not in os.environ:
    _theirs = os.environ.setdefault("USERS_PYTENSOR_FLAGS", os.environ.get("PYTENSOR_FLAGS", ""))
    os.environ["PYTENSOR_FLAGS"] = (
        f"optimizer_excluding=fusion:inplace,gcc__cxxflags=-O1 -g0,{_theirs}".rstrip(",")
    )


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[None]:
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")
