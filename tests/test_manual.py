"""The manual's examples, the notebooks and the recipes run, and the manual's links lead somewhere.

CI runs them with few draws, and ``make release-check`` as they are written.
"""

import functools
import inspect
import json
import os
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo._warnings import collected
from bvarzoo.cli import main
from tests.helpers import ROOT

PATTERNS = "README.md", "docs/*.md", "models/**/*.md", "notebooks/*.md"
PAGES = [page for pattern in PATTERNS for page in sorted(ROOT.glob(pattern))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def name(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.fixture(
    params=[
        pytest.param("few draws", marks=pytest.mark.slow),
        pytest.param("full length", marks=pytest.mark.release),
    ]
)
def length(request, monkeypatch):
    """At full length the chains must converge. At any length none of these warnings may fire."""
    kinds = [bz.SpecificationWarning, bz.ExplosionWarning, bz.ConditionWarning]
    if request.param == "few draws":
        monkeypatch.setattr(bz, "sample", shortened(bz.sample, draws=100, chains=2))
        monkeypatch.setattr(bz, "backtest", shortened(bz.backtest, draws=100, chains=1))
        monkeypatch.setattr(bz, "select_rank", shortened(bz.select_rank, draws=400))
    else:
        kinds.append(bz.ConvergenceWarning)
    # The command and some examples set filters of their own, so these are gathered beneath them.
    with collected() as notices:
        yield request.param
    assert [each for each in notices if each.kind in {kind.__name__ for kind in kinds}] == []


def shortened(verb, **limits):
    """The verb, with these arguments cut down to their limits."""
    signature = inspect.signature(verb)

    @functools.wraps(verb)
    def short(*arguments, **options):
        bound = signature.bind(*arguments, **options)
        for name, limit in limits.items():
            given = bound.arguments.get(name, signature.parameters[name].default)
            bound.arguments[name] = min(given, limit)
        return verb(*bound.args, **bound.kwargs)

    return short


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_examples_run(page, length):
    exec(compile("\n".join(blocks(page, "python")), str(page), "exec"), {})


def test_the_manuals_recipe_runs(length):
    (recipe,) = blocks(ROOT / "docs/command-line.md", "toml")
    Path("recipe.toml").write_text(recipe, encoding="utf-8")
    assert main(["run", "recipe.toml"]) == 0


def test_each_recipe_of_the_catalogue_runs_without_a_warning(model_name, length, capsys):
    with warnings.catch_warnings(action="default"), collected() as notices:
        assert main(["run", model_name]) == 0
    excused = [each for each in notices if each.kind == "ConvergenceWarning"]
    assert notices == (excused if length == "few draws" else [])
    assert capsys.readouterr().err.count("Warning:") <= len(notices)
    assert np.isfinite(pd.read_csv("bvarzoo-output/forecast.csv", index_col=[0, 1])).all().all()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_the_cells_of_a_notebook_run(path, length):
    space = {}
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec(compile("".join(cell["source"]), str(path), "exec"), space)


@pytest.mark.release
@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_a_notebook_runs_in_jupyter(path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    nbclient.NotebookClient(nbformat.read(path, 4), timeout=900).execute()
