"""Print each lower bound in pyproject.toml as an exact pin, for ``pip install --constraint``.

This runs before anything is installed, and so needs only the standard library.
"""

import re
import tomllib
from pathlib import Path

_PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
PROJECT = tomllib.loads(_PYPROJECT.read_text(encoding="utf-8"))["project"]


def pins(project):
    """Lines such as ``name==1.2``, for the dependencies and extras that have a lower bound."""
    extras = project["optional-dependencies"].values()
    for requirement in (*project["dependencies"], *(each for extra in extras for each in extra)):
        versions, semicolon, condition = requirement.partition(";")
        if found := re.match(r"([\w.-]+).*?>=\s*([\w.]+)", versions):
            yield f"{found[1]}=={found[2]}{semicolon}{condition}"


if __name__ == "__main__":
    print(*pins(PROJECT), sep="\n")
