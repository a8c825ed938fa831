"""Fixtures for the tests and for the examples in docstrings."""

import gc
import os
import sys
from collections.abc import Iterator
from pathlib import Path

# One BLAS thread for each of pytest's workers. NumPy reads this as it is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import matplotlib.pyplot as plt
import pytest

from tests import compilation

matplotlib.use("agg")

compilation.set_flags()

#: The quick tests under these paths count as marked ``both_versions``.
_BOTH_VERSIONS = (
    "tests/distributions/",
    "tests/steps/",
    "tests/sampling/",
    "tests/results/",
    "tests/stored/",
    "tests/comparison/test_compare.py",
    "tests/pitfalls/test_sampling.py",
)
#: Where such a test runs over every model, only its runs on these models count.
_MODELS_ON_BOTH = (
    "favar",
    "hierarchical",
    "independent",
    "normal_wishart",
    "stochastic_volatility",
)
#: The quick tests under these paths count as marked ``floors``. They reach every dependency, and
#: compile few kernels. One that runs over every model counts only for ``normal_wishart``.
_FLOORS = (
    "tests/checks/test_pages.py::test_a_report_is_one_page",
    "tests/cli/test_commands.py",
    "tests/cli/test_inputs.py",
    "tests/cli/test_terminal.py",
    "tests/comparison/test_marginal_likelihood.py",
    "tests/data/",
    "tests/distributions/",
    "tests/evaluation/test_cluster.py",
    "tests/evaluation/test_shared_store.py",
    "tests/evaluation/test_tables.py",
    "tests/plots/test_fonts.py",
    "tests/plots/test_structural.py",
    "tests/results/test_storage.py::test_a_fit_",
    "tests/sampling/test_memory.py",
    "tests/sampling/test_standard_calls.py::test_a_fit_extended",
    "tests/steps/test_changed_models.py::test_a_potential_on_the_covariance[normal_wishart]",
    "tests/stored/",
    "tests/test_files.py",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Mark the tests that run on other versions because of their place, before ``-m`` selects."""
    on_both = (None, *_MODELS_ON_BOTH)
    for item in items:
        given = item.callspec.params if hasattr(item, "callspec") else {}
        model = given.get("model_name") or getattr(given.get("case"), "factory", None)
        is_quick = not item.get_closest_marker("slow")
        if is_quick and item.nodeid.startswith(_BOTH_VERSIONS) and model in on_both:
            item.add_marker("both_versions")
        if is_quick and item.nodeid.startswith(_FLOORS) and model in (None, "normal_wishart"):
            item.add_marker("floors")
        if item.get_closest_marker("posix") and sys.platform == "win32":
            reason = "needs fork, signals, resource limits or permission bits, which Windows lacks"
            item.add_marker(pytest.mark.skip(reason=reason))


def pytest_configure() -> None:
    """Give each worker a core, so that the chains of examples do not fight over the others'."""
    gc.set_threshold(50_000)  # Graphs are many small objects, and live long.
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if not worker:
        compilation.precompile_headers()
    if worker and hasattr(os, "sched_setaffinity"):
        cores, count = sorted(os.sched_getaffinity(0)), int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
        os.sched_setaffinity(0, cores[int(worker.removeprefix("gw")) :: count] or cores)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[None]:
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")
