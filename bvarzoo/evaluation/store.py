"""A folder of finished origins, which several jobs may share and a stopped one goes on from.

Jobs need not agree on anything, so there are no locks. A result is one file, written whole, and
its name says what it is a result of: the model's name, the origin, the data and settings, and the
seed. Whichever way jobs overlap, none takes another's file for its own. The manifest serves only
to refuse a call with other settings, and to hand its seed to a call that has none.

Format 1 numbered the models in its manifest. Its files are read, and never written or removed.
"""

import errno
import hashlib
import json
import os
import re
import shutil
from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bvarzoo._files import check_writable, replacing
from bvarzoo._typing import Array
from bvarzoo.errors import DataError, SpecificationError
from bvarzoo.evaluation.origin import Settings
from bvarzoo.evaluation.recognition import frame_digest, is_digest_of
from bvarzoo.evaluation.release import UNRECORDED
from bvarzoo.evaluation.scores import QUANTILES

FORMAT = 2
_MANIFEST = "backtest.json"
_REMEDY = "Use another folder, or delete this one."
_FILE = re.compile(r"(?P<model>.+)-row-(?P<row>\d+)-(?P<run>[0-9a-f]{12})-(?P<seed>\d+)\.npz")
_FILE_OF_FORMAT_1 = re.compile(r"model-(?P<number>\d+)-row-(?P<row>\d+)\.npz")
_READS_OF_THE_MANIFEST = 5


class _Found(NamedTuple):
    """A file that holds a result of this backtest. One of format 1 has no ``seed`` in its name."""

    name: str
    seed: int | None


class Store:
    """The results in a folder that belong to these data and settings, and to any given seed."""

    def __init__(
        self,
        folder: str | os.PathLike[str],
        data: pd.DataFrame,
        exog: pd.DataFrame | None,
        settings: Settings,
        seed: int | None,
    ) -> None:
        self.folder = _as_folder(folder)
        self._run = {"data": frame_digest(data), "exog": frame_digest(exog), **asdict(settings)}
        self._run_key = _short_digest(self._run)
        names = sorted(os.listdir(self.folder)) if self.folder.exists() else []
        manifest = self._read_manifest()
        if not manifest and any(map(_FILE_OF_FORMAT_1.fullmatch, names)):
            raise DataError(f"The store {self.folder} has lost its {_MANIFEST}. {_REMEDY}")
        self._files: dict[str, dict[int, list[_Found]]] = defaultdict(lambda: defaultdict(list))
        for file in filter(None, map(_FILE.fullmatch, names)):
            if file["run"] == self._run_key and seed in (None, int(file["seed"])):
                found = _Found(file[0], int(file["seed"]))
                self._files[file["model"]][int(file["row"])].append(found)
        # Of two jobs that began together with other settings, the manifest names only one.
        if manifest and (difference := self._difference(manifest, data, exog, seed)):
            if not self._files:
                raise SpecificationError(
                    f"The store {self.folder} differs from this backtest in its {difference}. "
                    f"{_REMEDY}"
                )
            manifest = {}
        #: The seed of the stored origins, or else the one that was given.
        self.seed: int | None = manifest.get("random_seed", seed)
        #: By name, the row at which format 1 described each model, and that description.
        self.models_of_format_1: dict[str, dict[str, Any]] = manifest.get("models", {})
        self._add_files_of_format_1(names)

    def _read_manifest(self) -> dict[str, Any]:
        path = self.folder / _MANIFEST
        if (content := _read_shared(path)) is None:
            return {}
        try:
            manifest = json.loads(content)
            if is_known := manifest["format"] <= FORMAT:
                _ = int(manifest["random_seed"])
                for entry in manifest["models"].values():
                    _ = int(entry["number"]), int(entry["row"]), entry["log_density"]
                    _ = [entry["model"][key] for key in ("name", "arguments", "sample", "rows")]
        except (ValueError, KeyError, TypeError, AttributeError):
            raise DataError(f"{path} is damaged. {_REMEDY}") from None
        if not is_known:
            raise DataError(f"The store {self.folder} has a newer format. Upgrade bvarzoo.")
        return manifest

    def _difference(
        self,
        manifest: dict[str, Any],
        data: pd.DataFrame,
        exog: pd.DataFrame | None,
        seed: int | None,
    ) -> str | None:
        """Return the first of the data, the settings and the seed that is not the manifest's."""
        tables = {"data": data, "exog": exog}
        for key, value in (self._run | ({} if seed is None else {"random_seed": seed})).items():
            stored = manifest.get(key)
            if not (is_digest_of(stored, tables[key]) if key in tables else stored == value):
                return key
        return None

    def _add_files_of_format_1(self, names: list[str]) -> None:
        models = {entry["number"]: name for name, entry in self.models_of_format_1.items()}
        for file in filter(None, map(_FILE_OF_FORMAT_1.fullmatch, names)):
            if (name := models.get(int(file["number"]))) is not None:
                self._files[_file_stem(name)][int(file["row"])].append(_Found(file[0], None))

    def rows(self, name: str) -> list[int]:
        """Return the rows of the origins for which a model of this name had a file at the start."""
        return sorted(self._files.get(_file_stem(name), ()))

    def get(self, name: str, row: int) -> dict[str, Array] | None:
        """Return an origin's result; None if it is missing or damaged, and must be made again."""
        files = self._files.get(_file_stem(name), {}).get(row, [])
        # Jobs without a seed may each have made it. Format 1 comes last: it may have been refined.
        for file in sorted(files, key=lambda file: (file.seed is None, file.seed != self.seed)):
            result = _read_arrays(self.folder / file.name)
            if result and file.seed is None:
                return result | {"release": np.array(UNRECORDED)}
            # A file that somebody has renamed is not what its name says.
            if result and str(result.pop("file_name", "")) == file.name:
                del result["model"]
                return result
        return None

    def prepare(self, seed: int, size: float) -> None:
        """Make the folder and its manifest, after checking that it can take so many more bytes."""
        check_writable(self.folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self._check_room(size)
        if not (path := self.folder / _MANIFEST).exists():
            # With "models", a release that knows only format 1 asks for an upgrade.
            manifest = {"format": FORMAT, **self._run, "random_seed": seed, "models": {}}
            try:
                with replacing(path) as draft:
                    draft.write_text(json.dumps(manifest, indent=1), encoding="utf-8")
            except PermissionError:
                # Another job came first, and is reading its manifest or belongs to another user.
                if not path.exists():
                    raise

    def _check_room(self, size: float) -> None:
        total, free = 0, 0
        # Some network folders cannot say how much room they have, or say that they have no size.
        with suppress(OSError):
            total, _, free = shutil.disk_usage(self.folder)
        if total and free < size:
            error = OSError(
                f"The store {self.folder} needs {size / 1e6:,.2f} MB more, and its disk has "
                f"{free / 1e6:,.2f} MB free. Free some space, or put the store on another disk."
            )
            error.errno = errno.ENOSPC
            raise error

    def put(self, name: str, row: int, seed: int, result: dict[str, Any]) -> None:
        """Keep an origin's result."""
        path = self.folder / f"{_file_stem(name)}-row-{row}-{self._run_key}-{seed}.npz"
        try:
            with replacing(path) as draft:
                np.savez(draft, file_name=path.name, model=name, **result)
        except PermissionError:
            # Another job made it too, and has the file open or belongs to another user.
            if not _read_arrays(path):
                raise


def size_of_result(horizon: int, variables: int) -> int:
    """Return a number of bytes that the file of one result is sure to exceed."""
    return 4000 + 8 * horizon * variables * (len(QUANTILES) + 10)


def _as_folder(folder: Any) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise SpecificationError(f"store must be the path of a folder, not {folder!r}.")
    # Absolute, because a factory or another thread may change the working directory.
    path = Path(folder).expanduser().absolute()
    for each in (path, *path.parents):
        if each.exists() and not each.is_dir():
            raise SpecificationError(f"{each} is a file. Give the store a folder.")
    return path


def _short_digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:12]


def _file_stem(name: str) -> str:
    """Spell a model's name so that every file system takes it, and no two names coincide."""
    readable = "_".join(re.findall("[a-z0-9]+", name.lower()))[:24]
    return f"{readable or 'model'}-{_short_digest(name)}"


def _read_shared(path: Path) -> bytes | None:
    """Return a file's content, if it exists. A read can fail while another job replaces it."""
    for _ in range(_READS_OF_THE_MANIFEST - 1):
        with suppress(OSError):
            return path.read_bytes()
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def _read_arrays(path: Path) -> dict[str, Array] | None:
    """Return the arrays of a result's file; None if it cannot be read, or holds something else."""
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            result = dict(arrays)
    except Exception:  # A damaged archive can raise nearly anything.
        return None
    return result if {"variables", "mean", "pit"} <= result.keys() else None
