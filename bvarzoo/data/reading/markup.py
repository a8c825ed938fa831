"""Tables in XML and HTML, which many sites offer under the name of an Excel file."""

import functools
import re
from html.parser import HTMLParser
from typing import Any
from xml.etree import ElementTree

from bvarzoo.data.numeric_dates import EXCEL
from bvarzoo.data.reading.cells import Grid, check_size, clean
from bvarzoo.data.reading.workbooks import DAY_ZERO_1904, Page
from bvarzoo.errors import DataError

_OFFICE = "urn:schemas-microsoft-com:office:"
_SS, _EXCEL = f"{{{_OFFICE}spreadsheet}}", f"{{{_OFFICE}excel}}"
_START = re.compile(
    r"\s*<(\?xml|\?mso|html|table|!doctype|meta|head|body|style|div|workbook)", re.I
)


def is_markup(text: str) -> bool:
    """Return whether this text is XML or HTML."""
    return bool(_START.match(text))


def markup_pages(text: str, name: str) -> list[Page]:
    """Return the sheets of an XML workbook, or the tables of a web page."""
    if re.search(rf"<(\w+:)?Workbook[^>]*{_OFFICE}spreadsheet", text[:10_000]):
        pages = _xml_pages(text, name)
    else:
        check_size(name, cells=sum(map(text.count, ("<td", "<th", "<TD", "<TH"))))
        (parser := _Tables(name)).feed(text)
        tables = enumerate(filter(any, parser.tables), 1)
        pages = [Page(f"table {n}", functools.partial(_grid, rows)) for n, rows in tables]
    if not pages:
        raise DataError(
            f"{name} is XML or a web page, and not a table. Download the data as CSV, or open the "
            "file in Excel and save it as xlsx."
        )
    return pages


def _grid(rows: list[list[Any]], day_zero: str = EXCEL.zero) -> Grid:
    return Grid([[clean(cell) for cell in row] for row in rows], day_zero=day_zero)


def _xml_pages(text: str, name: str) -> list[Page]:
    """Read the format that Excel calls "XML Spreadsheet 2003"."""
    try:
        if "<!ENTITY" in text:
            raise ValueError("it defines entities")
        book = ElementTree.fromstring(text.lstrip())
        day_zero = EXCEL.zero if book.find(f".//{_EXCEL}Date1904") is None else DAY_ZERO_1904
        return [
            Page(
                sheet.get(f"{_SS}Name", ""),
                functools.partial(_grid, _xml_rows(sheet, name), day_zero),
                "Hidden" not in sheet.findtext(f".//{_EXCEL}Visible", ""),
            )
            for sheet in book.iter(f"{_SS}Worksheet")
        ]
    except DataError:
        raise
    except (ElementTree.ParseError, ValueError) as error:
        raise DataError(
            f"{name} is an XML workbook that cannot be read ({error}). Save it as xlsx."
        ) from None


def _xml_rows(sheet: ElementTree.Element, name: str) -> list[list[Any]]:
    """Rows and cells that follow empty ones give their place, and merged cells their width."""
    rows, width = list[list[Any]](), 1
    for element in sheet.iter(f"{_SS}Row"):
        line, row, column = int(element.get(f"{_SS}Index", len(rows) + 1)), list[Any](), 1
        for cell in element.findall(f"{_SS}Cell"):
            column = int(cell.get(f"{_SS}Index", column))
            if (data := cell.find(f"{_SS}Data")) is not None:
                width = max(width, column)
                check_size(name, cells=line * width)
                value = "".join(data.itertext()).strip()
                is_number = data.get(f"{_SS}Type") in ("Number", "Boolean") and value
                row += [""] * (column - 1 - len(row)) + [float(value) if is_number else value]
            column += 1 + int(cell.get(f"{_SS}MergeAcross", 0))
        check_size(name, cells=line)
        rows += [[]] * (line - 1 - len(rows)) + [row]
    return rows


class _Tables(HTMLParser):
    """Collects the text of each table's cells. A merged cell's text goes to its first cell."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.tables: list[list[list[str]]] = []
        self._open: list[list[list[str]]] = []
        #: The last row that a merged cell covers, by its table and column.
        self._covered: dict[tuple[int, int], int] = {}
        self._cell: tuple[list[str], int] | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([])
            self._open.append(self.tables[-1])
            self._cell = None
        elif tag == "tr" and self._open:
            self._open[-1].append([])
        elif tag in ("td", "th") and self._open and self._open[-1]:
            self._start_cell(self._open[-1], dict(attrs))
        elif tag in ("br", "sup"):
            # A footnote's raised number must not run into the digits before it.
            self.handle_data(" " if tag == "br" else "^")

    def _start_cell(self, rows: list[list[str]], attrs: dict[str, str | None]) -> None:
        row = rows[-1]
        while self._covered.get((id(rows), len(row)), 0) >= len(rows):
            row.append("")
        across, down = (
            max(int(text), 1) if (text := attrs.get(key) or "").isdecimal() else 1
            for key in ("colspan", "rowspan")
        )
        check_size(self.name, cells=len(rows) * (len(row) + across))
        self._cell = row, len(row)
        for column in range(len(row), len(row) + across):
            self._covered[id(rows), column] = len(rows) + down - 1
        row += [""] * across

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = None
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._cell:
            row, column = self._cell
            row[column] += data
