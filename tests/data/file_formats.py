"""Write rows of cells in each format that the reader takes."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import zipfile
from html import escape
from pathlib import Path

import xlsxwriter

OFFICE = "urn:schemas-microsoft-com:office:"


def as_text(cell, decimal="."):
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    return str(cell)


def text_table(rows, delimiter=",", decimal="."):
    content = io.StringIO()
    writer = csv.writer(content, delimiter=delimiter)
    writer.writerows([as_text(cell, decimal) for cell in row] for row in rows)
    return content.getvalue()


def workbook(sheets, hidden=(), is_1904=False, are_dates_formatted=True):
    options = {"in_memory": True, "date_1904": is_1904, "strings_to_formulas": False}
    options |= {"default_date_format": "yyyy-mm-dd"} if are_dates_formatted else {}
    with xlsxwriter.Workbook(content := io.BytesIO(), options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
            sheet.hide() if name in hidden else sheet.activate()
    return content.getvalue()


def xml_workbook(sheets, hidden=()):
    """As Excel writes it: blank cells are left out, and the next one gives its place."""

    def cell(place, value):
        kind = "Number" if isinstance(value, int | float) else "String"
        if isinstance(value, datetime.date):
            kind, value = "DateTime", f"{value}T00:00:00.000"
        return f'<Cell ss:Index="{place}"><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'

    def sheet(name, rows):
        cells = ("".join(cell(*pair) for pair in enumerate(r, 1) if pair[1] != "") for r in rows)
        table = "".join(f'<Row ss:Index="{n}">{own}</Row>' for n, own in enumerate(cells, 1) if own)
        shown = f"<Visible>Sheet{'Hidden' if name in hidden else 'Visible'}</Visible>"
        options = f'<WorksheetOptions xmlns="{OFFICE}excel">{shown}</WorksheetOptions>'
        return f'<Worksheet ss:Name="{name}"><Table>{table}</Table>{options}</Worksheet>'

    spaces = f'xmlns="{OFFICE}spreadsheet" xmlns:ss="{OFFICE}spreadsheet"'
    body = "".join(sheet(*pair) for pair in sheets.items())
    return f'<?xml version="1.0"?>\n<Workbook {spaces}>{body}</Workbook>'.encode()


def web_page(rows):
    cells = ("".join(f"<td>{escape(as_text(cell))}</td>" for cell in row) for row in rows)
    table = "".join(f"<tr>{own}</tr>\n" for own in cells)
    return f"<html><body><table>{table}</table></body></html>".encode()


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, own in files.items():
            archive.writestr(name, own)
    return content.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped({"README.txt": "Series 1, 2 and 3", "data/table": content}),
}


def saved(content, name="data.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name
