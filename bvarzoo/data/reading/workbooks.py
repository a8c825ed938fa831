"""The sheets of Excel's and LibreOffice's workbooks."""

import functools
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from bvarzoo.data.numeric_dates import EXCEL
from bvarzoo.data.reading import cells
from bvarzoo.data.reading.cells import Grid, check_size, clean
from bvarzoo.errors import DataError

DAY_ZERO_1904 = "1904-01-01"
#: How each format says that its dates count from 1904, by the part that says so.
_SAYS_1904 = {
    "xl/workbook.xml": rb"""date1904\s*=\s*["'](1|true)""",
    "xl/workbook.bin": rb"(?s)\x99\x01.[\x01\x09\x21\x29]",
    "content.xml": rb"""null-date[^>]*date-value=["']1904""",
}
_XLS_SAYS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"
_EXTENT = re.compile(rb'dimension ref="([A-Z]+\d+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


class Page(NamedTuple):
    """One sheet of a workbook: its name, what loads its cells, and whether Excel shows it."""

    name: str
    grid: Callable[[], Grid]
    is_visible: bool = True


def is_workbook(content: bytes) -> bool:
    """Return whether these bytes are a workbook, and not some other zip file."""
    if not content.startswith(b"PK\x03\x04"):
        return content.startswith(b"\xd0\xcf\x11\xe0")
    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except zipfile.BadZipFile:
        return False
    return any(part.lower() in (*_SAYS_1904, "[content_types].xml") for part in parts)


def workbook_pages(content: bytes, name: str) -> list[Page]:
    """Return a workbook's sheets in their order, without loading any."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _reading(name):
        if content.startswith(b"PK"):
            parts = zipfile.ZipFile(io.BytesIO(content))
            _check_parts(parts, name)
            present = _SAYS_1904.keys() & parts.namelist()
            is_1904 = any(re.search(_SAYS_1904[part], parts.read(part)) for part in present)
        else:
            is_1904 = _XLS_SAYS_1904 in content
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    load = functools.partial(_grid, workbook, name, DAY_ZERO_1904 if is_1904 else EXCEL.zero)
    return [
        Page(
            sheet.name,
            functools.partial(load, sheet.name),
            sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet,
        )
        for sheet in workbook.sheets_metadata
    ]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(f"{name} is not a readable workbook ({error}). Save it again.") from None


def _check_parts(parts: zipfile.ZipFile, name: str) -> None:
    """Refuse a workbook with a sheet past the limit, before memory is taken for its cells."""
    check_size(name, sum(part.file_size for part in parts.filelist))
    for part in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, parts.namelist()):
        with parts.open(part) as sheet:
            stated = _EXTENT.search(sheet.read(4096))
        if stated and _column_number(stated[2]) * int(stated[3]) <= cells.MAX_CELLS:
            continue
        # The stated extent also covers cells that have only a format.
        width = 0
        for cell in _FILLED_CELL.finditer(parts.read(part)):
            width = max(width, _column_number(cell[1]))
            check_size(name, cells=width * int(cell[2]))


@functools.cache
def _column_number(letters: bytes) -> int:
    return functools.reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0)


def _grid(workbook: Any, name: str, day_zero: str, sheet: str) -> Grid:
    with _reading(name):
        found = workbook.get_sheet_by_name(sheet)
        check_size(name, cells=(found.total_height + 1) * (found.total_width + 1))
        rows = found.to_python(skip_empty_area=False)
    return Grid([[clean(cell) for cell in row] for row in rows], day_zero=day_zero)
