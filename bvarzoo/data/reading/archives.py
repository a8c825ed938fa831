"""Unpacking downloads: gzip, bzip2, xz and zip."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from bvarzoo._arguments import choices
from bvarzoo.data.frames import listed
from bvarzoo.data.reading import cells
from bvarzoo.data.reading.workbooks import is_workbook
from bvarzoo.errors import DataError

_STREAMS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_NO_DATA = re.compile(
    r"__MACOSX/.*|(.*/)?\..*|.*(meta_?data|read_?me|licen[cs]e).*|.*\.(pdf|docx?|md|json|png)", re.I
)


class Unpacked(NamedTuple):
    """A file's bytes and name once unpacked, any ``sheet`` still to choose, and what was left."""

    content: bytes
    name: str
    sheet: str | int | None
    left_out: tuple[str, ...] = ()


def unpack(content: bytes, name: str, sheet: str | int | None) -> Unpacked:
    """Return the one table in a packed file, or the one that ``sheet`` names; else the file."""
    try:
        for signature, opener in _STREAMS.items():
            if re.match(signature, content):
                content = _whole(opener(io.BytesIO(content)), name)
                return Unpacked(content, re.sub(r"(?i)(\.dta)\.\w+$", r"\1", name), sheet)
        if content.startswith(b"PK\x03\x04") and not is_workbook(content):
            return _from_zip(zipfile.ZipFile(io.BytesIO(content)), name, sheet)
    # An encrypted member is a RuntimeError, and so is one that is packed by an unknown method.
    except (OSError, EOFError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile) as why:
        raise DataError(
            f"{name} is not a readable workbook or archive ({why}). Save or download it again."
        ) from None
    return Unpacked(content, name, sheet)


def _whole(stream: Any, name: str) -> bytes:
    with stream:
        content: bytes = stream.read(cells.MAX_FILE_BYTES + 1)
    cells.check_size(name, len(content))
    return content


def _from_zip(archive: zipfile.ZipFile, name: str, sheet: str | int | None) -> Unpacked:
    members = [member.filename for member in archive.infolist() if not member.is_dir()]
    tables = [member for member in members if not _NO_DATA.fullmatch(member)] or members
    named = [member for member in members if sheet in (member, PurePosixPath(member).name)]
    if len(named) == 1:
        chosen, sheet = named[0], None
    elif len(tables) == 1:
        chosen = tables[0]
    else:
        raise DataError(
            f"{name} holds {len(tables)} tables. Name one with sheet=. {choices(sheet, tables)}"
        )
    others = [member for member in members if member != chosen]
    left_out = (f"the other files in {name}: {listed(others)}",) if others else ()
    return Unpacked(_whole(archive.open(chosen), name), f"{name}/{chosen}", sheet, left_out)
