"""Opening a file of any format, and choosing the one sheet that holds its series."""

import re
from pathlib import Path

import numpy as np

from bvarzoo._arguments import choices
from bvarzoo.data.frames import listed
from bvarzoo.data.reading import date_columns
from bvarzoo.data.reading.archives import unpack
from bvarzoo.data.reading.cells import check_size
from bvarzoo.data.reading.datasets import dataset_grid, is_dataset
from bvarzoo.data.reading.encodings import Decoded, decode
from bvarzoo.data.reading.markup import is_markup, markup_pages
from bvarzoo.data.reading.numbers import Kind
from bvarzoo.data.reading.sheet import Sheet
from bvarzoo.data.reading.text import text_grid
from bvarzoo.data.reading.workbooks import Page, is_workbook, workbook_pages
from bvarzoo.errors import DataError

_CONTENTS = re.compile(r"(table of )?contents?|index|read ?me|info|notes?|cover|inhalt", re.I)


def open_sheet(path: Path, sheet: str | int | None, encoding: str | None) -> Sheet:
    """Return the cells of a file's table, or of the sheet that is named or that has the series."""
    if not path.is_file():
        raise DataError(f"There is no file {str(path)!r}. Check the name and the folder.")
    check_size(path.name, path.stat().st_size)
    content, name, sheet, left_out = unpack(path.read_bytes(), path.name, sheet)
    decoded = Decoded("")
    if is_workbook(content):
        found = _chosen(workbook_pages(content, name), name, sheet)
    elif not is_dataset(content, name) and is_markup(
        (decoded := decode(content, name, encoding))[0]
    ):
        found = _chosen(markup_pages(decoded.text, name), name, sheet)
    elif sheet is not None:
        raise DataError(f"{name} is no workbook, so it has no sheets. Leave out sheet=.")
    elif is_dataset(content, name):
        found = Sheet.of(dataset_grid(content, name), name)
    else:
        found = Sheet.of(text_grid(decoded.text, name), name)
    found.account.left_out += left_out
    if decoded.guess:
        found.account.remarks.append(f"encoding {decoded.guess}")
    if decoded.is_doubtful:
        word = re.findall(r'[^\n\r,;\t"]{0,20}[^\0-\x7f][^\n\r,;\t"]{0,20}', decoded.text[: 10**5])
        found.account.cautions.append(
            f"Its text was read as {decoded.guess}, a guess that gives {listed(word, 1)}. If that "
            'is garbled, name the code page, as in encoding="cp932". The numbers are not affected.'
        )
    return found


def _chosen(pages: list[Page], name: str, wanted: str | int | None) -> Sheet:
    """Return the sheet that is asked for, or the first visible one with series, and say which."""
    names = [page.name for page in pages]
    if wanted is None:
        page, sheet = _first_with_series(pages, name)
    elif wanted in names or wanted in range(len(names)):
        page = pages[names.index(wanted) if isinstance(wanted, str) else wanted]
        sheet = Sheet.of(page.grid(), name)
    else:
        raise DataError(f"{name} has no sheet {wanted!r}. {choices(wanted, names)}")
    if others := [other for other in names if other != page.name]:
        sheet.account.remarks.append(f"sheet {page.name!r}")
        sheet.account.left_out.append(f"the other sheets: {listed(others)}")
        if wanted is None:
            sheet.account.hint = (
                f" This is on the sheet {page.name!r}; sheet= chooses another: {listed(others)}."
            )
    return sheet


def _first_with_series(pages: list[Page], name: str) -> tuple[Page, Sheet]:
    """Pass over a list of contents, but never over a table of data, even if it has a mistake."""
    with_numbers = []
    for page in (page for page in pages if page.is_visible):
        sheet = Sheet.of(page.grid(), name)
        has_numbers = sheet.count(Kind.NUMBER)
        if has_numbers.sum() > 2:
            rows = np.flatnonzero(has_numbers.any(axis=1))
            is_plain = sheet.rows_with(Kind.TEXT)[rows].mean() < 0.5
            if (is_plain and not _CONTENTS.fullmatch(page.name)) or date_columns.has_dates(sheet):
                return page, sheet
        with_numbers += [(page, sheet)] if has_numbers.any() else []
    if not with_numbers:
        raise DataError(
            f"{name} has no data on a visible sheet. It needs a row of names, then the values. "
            f"sheet= can name a hidden one. {choices(None, [page.name for page in pages])}"
        )
    return max(with_numbers, key=lambda pair: pair[1].count(Kind.NUMBER).sum())
