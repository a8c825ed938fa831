"""Compiled code on disk, which is used only by the very kernels that it was compiled from.

A compiled function holds the code of every kernel that it calls, but Numba's cache looks only at
the function's own file. After an upgrade it would go on running the old code of the others.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

_KERNELS = Path(__file__).parent
_PREFIX = "bvarzoo-"


def sources() -> list[Path]:
    """Return the files that compiled code is made from: the kernels, and what they import."""
    return [*sorted(_KERNELS.rglob("[a-z_]*.py")), _KERNELS.parent / "_typing.py"]


def sources_key() -> str | None:
    """Return a hash of the sources' contents; None if they cannot be read, as in a frozen app."""
    try:
        contents = [(file.name, file.read_bytes()) for file in sources()]
    except OSError:
        return None
    return hashlib.sha256(repr(contents).encode()).hexdigest()[:12]


_KEY = sources_key()


class KernelCache(FunctionCache):
    """One kernel's cache, in the folder that Numba chooses, under the key of all the kernels.

    Raises ``RuntimeError``, as Numba's does, where nothing can be cached.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        if _KEY is None:
            raise RuntimeError("The kernels' source files cannot be read.")
        super().__init__(function)
        # Numba writes the index before the code. Were the key only inside the index, a process
        # that read in between, or after a crash, would take the old code for the new.
        name = f"{_PREFIX}{_KEY}.{self._impl.filename_base}.{numba.__version__}"
        self._cache_file = _Files(self.cache_path, name, _KEY)

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store newly compiled code and drop other releases', unless the disk refuses."""
        # The files may have been upgraded under a running process, which then mixes two releases.
        if sources_key() == _KEY:
            with suppress(OSError):
                super().save_overload(sig, data)
                _remove_other_releases(Path(self.cache_path))


class _Files(IndexDataCacheFile):
    """A kernel's index and code files. Those that are damaged or mixed up count as missing."""

    def save(self, key: Any, data: Any) -> None:
        # Processes that compile for different types of arguments at once may pick the same file.
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        with suppress(EOFError, pickle.UnpicklingError):
            stored_key, data = super().load(key) or (None, None)
            if stored_key == key:
                return data
        return None

    def _load_index(self) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return super()._load_index()
        return {}


def _remove_other_releases(folder: Path) -> None:
    """Delete our files with another key, and those with none, which start with a module's name."""
    ours = (_PREFIX, *(f"{file.stem}." for file in sources()))
    for file in folder.glob("*.nb[ic]*"):
        if file.name.startswith(ours) and not file.name.startswith(f"{_PREFIX}{_KEY}."):
            file.unlink(missing_ok=True)
