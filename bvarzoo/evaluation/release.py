"""The name of the code that is running, which every result of a backtest records."""

import hashlib
from pathlib import Path

from bvarzoo import _version

#: What a store of format 1 says of the release that made its results.
UNRECORDED = "unrecorded"


def source_digest(package: Path) -> str:
    """Return a short digest of a package's Python files, whatever their line endings are."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        # Editors and notebooks leave hidden copies, which are never imported.
        if all(part.isidentifier() for part in name.removesuffix(".py").split("/")):
            digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


# Read on import, because an upgrade changes the files but not the code that is already loaded.
_SOURCE = source_digest(Path(__file__).parents[1])


def release() -> str:
    """Return the version and a digest of the source, since checkouts share a version number."""
    return f"{_version.__version__}+{_SOURCE}"
