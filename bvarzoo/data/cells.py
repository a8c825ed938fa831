"""From a file to a grid of cells: encodings, delimiters and workbooks."""

import codecs
import csv
import io
from pathlib import Path
from typing import Any, NamedTuple

from bvarzoo._arguments import choices
from bvarzoo.errors import DataError

MAX_FILE_BYTES = 200_000_000
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Grid(NamedTuple):
    """A file's rows by their line number, without the blank ones."""

    rows: dict[int, list[Any]]
    delimiter: str | None


def read_grid(path: Path, sheet: str | int | None, encoding: str | None) -> Grid:
    """The cells of a text table or of one sheet."""
    if not path.is_file():
        raise DataError(f"There is no file {str(path)!r}. Check the name and the folder.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise DataError(
            f"{path.name} is past the limit of {MAX_FILE_BYTES // 10**6} MB. "
            "Save the series that you need to a smaller file."
        )
    content = path.read_bytes()
    if content.startswith(_WORKBOOK_SIGNATURES):
        rows, delimiter = _sheet_rows(content, path.name, sheet), None
    elif sheet is not None:
        raise DataError(f"{path.name} is a text file, which has no sheets. Leave out sheet=.")
    else:
        rows, delimiter = _text_rows(_decode(content, path.name, encoding), path.name)
    cleaned = ([_clean(cell) for cell in row] for row in rows)
    numbered = enumerate(cleaned, start=1)
    return Grid({line: row for line, row in numbered if any(c != "" for c in row)}, delimiter)


def _clean(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return cell.strip() if isinstance(cell, str) else cell


def _sheet_rows(content: bytes, name: str, sheet: str | int | None) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        sheet = 0 if sheet is None else sheet
        if sheet not in names and sheet not in range(len(names)):
            raise DataError(f"{name} has no sheet {sheet!r}. {choices(sheet, names)}")
        chosen = sheet if isinstance(sheet, str) else names[sheet]
        return workbook.get_sheet_by_name(chosen).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise DataError(f"{name} is not a readable workbook ({error}). Save it again.") from None


def _decode(content: bytes, name: str, encoding: str | None) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode(encoding or ("utf-16" if is_utf16 else "utf-8"))
    except (UnicodeError, LookupError):
        text = "\0"
    if "\0" in text:
        raise DataError(
            f"{name} is not {encoding or 'UTF-8'} text or an Excel workbook. Save it as one, or "
            'name its encoding, as in bz.read(path, encoding="cp1252").'
        )
    return text.removeprefix("\ufeff")


def _text_rows(text: str, name: str) -> tuple[list[list[Any]], str]:
    # A semicolon or tab on most lines outranks commas, which may then be decimal marks.
    lines = [line for line in text.splitlines()[:50] if line.strip()]
    common = (mark for mark in "\t;|" if 2 * sum(mark in line for line in lines) > len(lines))
    delimiter = next(common, ",")
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return list(reader), delimiter
    except csv.Error as error:
        raise DataError(f"{name}, line {reader.line_num}: {error}. Check its quotes.") from None
