"""The package's source holds nothing that works on Linux and is known to fail on Windows."""

import ast
import re

import pytest

from tests.helpers import ROOT

POSIX_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "termios"}
#: Calls that read or write text in the system's code page unless they are given an encoding.
TEXT_CALLS = {"open", "read_text", "write_text", "TextIOWrapper"}


def hazards(source):
    """Lines that import a POSIX module as the file loads, or leave a text's encoding open."""
    tree = ast.parse(source)
    for node in tree.body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = {getattr(node, "module", None) or alias.name for alias in node.names}
            if modules & POSIX_MODULES:
                yield node.lineno
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and uses_default_encoding(node):
            yield node.lineno


def uses_default_encoding(call):
    owner, _, name = ast.unparse(call.func).rpartition(".")
    if name not in TEXT_CALLS:
        return False
    texts = [str(each.value) for each in call.args if isinstance(each, ast.Constant)]
    # A method `open` that takes a name, and not a mode, is an archive's or `os.open`.
    takes_name = owner and call.args and not isinstance(call.args[0], ast.Constant)
    has_binary_mode = any(re.fullmatch(r"[rwax+]+b\+?", text) for text in texts)
    is_binary = name == "open" and (takes_name or has_binary_mode)
    is_in_place = len(call.args) > {"read_text": 0, "open": 3}.get(name, 1)
    return not (is_binary or is_in_place or "encoding" in {each.arg for each in call.keywords})


@pytest.mark.parametrize(
    ("source", "lines"),
    [
        ("import os\nimport resource", [2]),
        ("from fcntl import flock", [1]),
        ("archive.open(member)", []),
        ("def f():\n import resource", []),
        ("open(p)\np.open('w')\np.read_text()\np.write_text('b')", [1, 2, 3, 4]),
        ("open(p, 'rb')\np.open('r+b')\np.read_text('utf-8')\np.write_text(t, encoding=e)", []),
    ],
)
def test_hazards_are_found(source, lines):
    assert list(hazards(source)) == lines


def test_the_package_needs_no_posix_module_and_no_default_encoding():
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in sorted(ROOT.glob("bvarzoo/**/*.py"))
        for line in hazards(path.read_text(encoding="utf-8"))
    ]
    assert found == []
