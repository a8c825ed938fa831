"""pyproject.toml declares what the package imports, and nothing else."""

import ast
import functools
import re
import sys

import pytest
from packaging.requirements import Requirement

from tests.floors import PROJECT, pins
from tests.helpers import ROOT

REQUIRED = [Requirement(each) for each in PROJECT["dependencies"]]
#: The extras for users. The others hold tools for tests and the manual.
OPTIONAL = [
    Requirement(each)
    for extra in ("dask", "nutpie", "parquet")
    for each in PROJECT["optional-dependencies"][extra]
]
#: Packages that another library imports for us, each with the text in our source that makes it so.
INDIRECT = {"h5netcdf": "h5netcdf", "h5py": "h5netcdf", "pyarrow": "parquet"}
SOURCES = [path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("bvarzoo/**/*.py"))]


def imports(source):
    """Each outside package that a module imports, and whether it does so only inside a function."""

    def walk(node, is_deferred):
        if isinstance(node, ast.Import):
            yield from ((alias.name, is_deferred) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module, is_deferred
        elif isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test):
            is_deferred = True
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from walk(child, is_deferred or isinstance(node, ast.FunctionDef))

    found = {(name.split(".")[0], deferred) for name, deferred in walk(ast.parse(source), False)}
    ours = {"bvarzoo", *sys.stdlib_module_names}
    return {(name.replace("_", "-"), deferred) for name, deferred in found if name not in ours}


@functools.cache
def imported():
    return set().union(*map(imports, SOURCES))


def names(requirements):
    return {requirement.name for requirement in requirements}


def test_imports_are_found_wherever_they_stand():
    source = "import os, a.b\nfrom c_d.e import f\nclass G:\n def h():\n  with i:\n   import j"
    assert imports(source) == {("a", False), ("c-d", False), ("j", True)}


def test_every_imported_package_is_declared():
    assert {name for name, _ in imported()} - names(REQUIRED + OPTIONAL) == set()


def test_a_package_that_may_be_missing_is_imported_only_where_it_is_needed():
    always_there = names(each for each in REQUIRED if each.marker is None)
    assert {name for name, is_deferred in imported() if not is_deferred} - always_there == set()


def test_every_declared_package_is_used():
    indirect = {name for name, sign in INDIRECT.items() if any(sign in each for each in SOURCES)}
    assert names(REQUIRED + OPTIONAL) - {name for name, _ in imported()} - indirect == set()


@pytest.mark.parametrize("requirement", REQUIRED + OPTIONAL, ids=lambda each: each.name)
def test_the_floors_run_pins_each_dependency_to_its_lower_bound(requirement):
    (floor,) = (each.version for each in requirement.specifier if each.operator == ">=")
    (pin,) = (each for each in map(Requirement, pins(PROJECT)) if each.name == requirement.name)
    assert (str(pin.specifier), str(pin.marker)) == (f"=={floor}", str(requirement.marker))


@pytest.mark.parametrize(("name", "major"), [("pymc", 7), ("pytensor", 4), ("arviz", 2)])
def test_the_next_major_release_of_pymc_and_its_companions_is_kept_out(name, major):
    (requirement,) = (each for each in REQUIRED if each.name == name)
    assert f"{major - 1}.99" in requirement.specifier
    assert f"{major}.0" not in requirement.specifier


def test_no_page_or_message_installs_bvarzoo_by_name():
    """The package is not on PyPI, where that name would find nothing or a stranger's package."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("models/**/*.md")]
    texts = SOURCES + [page.read_text(encoding="utf-8") for page in pages]
    pattern = r"pip install (?:-\S+ )*\W?bvarzoo.*"
    assert [found for text in texts for found in re.findall(pattern, text)] == []
