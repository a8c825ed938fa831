"""The files that a command writes: all of them or none, and never over the user's own work."""

import itertools
import re
import tempfile
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

import bvarzoo as bz
from bvarzoo._files import check_not_in_use, check_writable, replace_together
from bvarzoo._text import enumerated, printable
from bvarzoo.cli.earlier import DPI, IDENTIFIED, is_result, may_be_replaced
from bvarzoo.errors import SpecificationError

Writer: TypeAlias = Callable[[Path], Any]
Writers: TypeAlias = dict[str, Writer]
#: The files of one job, and what prints its tables.
Result: TypeAlias = tuple[Writers, Callable[[], None]]
#: The names of a run's files, and its warnings as lines of the warnings file.
_Run: TypeAlias = tuple[list[str], list[str]]

MOST_PANELS = 24
WARNINGS_FILE = "warnings.txt"
_PARAGRAPH = re.compile(r"^About (.+):\n((?:- .*\n)+)\n", re.MULTILINE)


def check_folder(out: Path, names: Sequence[str] = (), inputs: Sequence[Path] = ()) -> None:
    """Refuse, before any work, a folder in which the files with these names cannot be written."""
    for path in (out, *out.parents):
        if path.exists() and not path.is_dir():
            raise SpecificationError(f"{path} is a file. Give --out a folder.")
    for name in names:
        # A fit may be identified again in place. The earlier file is then set aside.
        if name != IDENTIFIED and _is_among(out / name, inputs):
            raise SpecificationError(
                f"This run reads {out / name}, and would write a result over it. Rename that "
                "file, or give --out another folder."
            )
    check_writable(out)
    check_not_in_use(out / name for name in [*names, WARNINGS_FILE])


@dataclass(frozen=True)
class Table:
    """Writes CSV or Excel, as the name has it. A report shows the ``note`` too."""

    frame: pd.DataFrame
    note: str = ""

    def __call__(self, path: Path) -> None:
        """Write it."""
        bz.write(self.frame, path)


@dataclass(frozen=True)
class Chart:
    """Writes a picture."""

    figure: Any

    def __call__(self, path: Path) -> None:
        """Write it."""
        self.figure.savefig(path, dpi=DPI)


def write(
    writers: Writers,
    out: Path,
    warnings: Sequence[str] | None = None,
    outdated: Sequence[str] = (),
    inputs: Sequence[Path] = (),
) -> str:
    """Write a command's files, and return a line that names them and any that were set aside.

    All take their places together, so that a failure leaves an earlier run whole; this run's files
    then go to another folder, which the error names. ``warnings`` go into a file beside them.
    Earlier results with the ``outdated`` names move to a new subfolder, unless they are ``inputs``.
    """
    lines = [f"- {printable(message)}" for message in dict.fromkeys(warnings or ())]
    run = None if warnings is None else (list(writers), lines)
    others = [
        name
        for name in dict.fromkeys(outdated)
        if name not in writers and (out / name).is_file() and not _is_among(out / name, inputs)
    ]
    stale = [name for name in others if is_result(out / name)]
    precious = [
        name
        for name in writers
        if (out / name).is_file()
        and (_is_among(out / name, inputs) or not may_be_replaced(out / name))
    ]
    try:
        aside, moved = _replace(writers, out, run, stale + precious)
    except OSError as error:
        if not (refuge := _write_elsewhere(writers | _warnings_writer([run] if run else []), out)):
            raise
        raise type(error)(
            f"{error} The earlier files are unchanged, and this run's results are in {refuge}."
        ) from None
    said = [f"Wrote {enumerated([*writers, *[WARNINGS_FILE] * bool(lines)])} to {out}"]
    if stale:
        said.append(f"Moved {enumerated(stale)}, from an earlier run, to {aside}")
    if own := [name for name in moved if name not in stale]:
        said.append(f"Kept the earlier {enumerated(own)}, which may hold your own work, in {aside}")
    if foreign := [name for name in others if name not in stale]:
        said.append(f"Left {enumerated(foreign)}, which this run did not write, in place")
    return ". ".join(said)


def unused_path(folder: Path, stem: str, suffix: str = "") -> Path:
    """Return the first of ``stem``, ``stem-2``, ``stem-3`` and so on that is not in the folder."""
    stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(path for each in stems if not (path := folder / f"{each}{suffix}").exists())


def _replace(
    writers: Writers, out: Path, run: _Run | None, moved: list[str]
) -> tuple[Path, list[str]]:
    """Put the new files in place. Return the folder for those that are moved, and their names.

    Commands share a folder, so an earlier run's warnings stay with its files, wherever these go.
    """
    aside, log = unused_path(out, "earlier"), out / WARNINGS_FILE
    moves: dict[Path, Path | None] = {}
    earlier_warnings = Writers()
    if run:
        text = log.read_text(encoding="utf-8", errors="replace") if log.is_file() else ""
        runs = [(a.split(", "), b.splitlines()) for a, b in _PARAGRAPH.findall(text)]
        staying = {path.name for path in out.glob("*")} - {*writers, *moved}
        writers = writers | _warnings_writer([*_about(runs, staying), run])
        if not _PARAGRAPH.sub("", text).strip():
            moves, earlier_warnings = {log: None}, _warnings_writer(_about(runs, moved))
        elif runs or WARNINGS_FILE in writers:
            moved = [*moved, WARNINGS_FILE]
    files = {out / name: writer for name, writer in writers.items()}
    files |= {aside / name: writer for name, writer in earlier_warnings.items()}
    (aside if moved else out).mkdir(parents=True, exist_ok=True)
    try:
        replace_together(files, moves | {out / name: aside / name for name in moved})
    finally:
        with suppress(OSError):
            aside.rmdir()  # This succeeds only if nothing was moved there.
    return aside, moved


def _write_elsewhere(writers: Writers, out: Path) -> Path | None:
    """Try to write the files to a new folder: in ``out``, or else among the temporary files."""
    for parent in (out, None):
        with suppress(OSError):
            refuge = Path(tempfile.mkdtemp(prefix="bvarzoo-results-", dir=parent))
            try:
                replace_together({refuge / name: writer for name, writer in writers.items()}, {})
                return refuge
            except BaseException:
                refuge.rmdir()
                raise
    return None


def _about(runs: list[_Run], names: Collection[str]) -> list[_Run]:
    return [([name for name in files if name in names], lines) for files, lines in runs]


def _warnings_writer(runs: list[_Run]) -> Writers:
    """Return the warnings file, if any: a paragraph for each run, under the names of its files."""
    text = "".join(
        "\n".join([f"About {', '.join(files)}:", *lines]) + "\n\n"
        for files, lines in runs
        if files and lines
    )
    return {WARNINGS_FILE: lambda path: path.write_text(text, encoding="utf-8")} if text else {}


def _is_among(path: Path, others: Sequence[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)
