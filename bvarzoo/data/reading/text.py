"""Splitting a text table into cells, by the delimiter that fits it best."""

import csv
import io
import re

from bvarzoo.data.reading.cells import SPACES, UNSEEN, Grid, check_size
from bvarzoo.data.reading.numbers import Kind, kind_of
from bvarzoo.data.spellings import looks_like_date
from bvarzoo.errors import DataError

_DELIMITERS = "\t;|," + SPACES
#: The apostrophe that keeps a spreadsheet from running text as a formula. ``bz.write`` adds one.
_GUARD = re.compile(r"^'(?='*\s*[=+@-])")


def text_grid(text: str, name: str) -> Grid:
    """Split a text table into cells, or refuse it before that if it has too many."""
    check_size(name, cells=text.count("\n"))
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text if text.isascii() and "\x1a" not in text else UNSEEN.sub("", text)
    if "/*" in text:
        text = re.sub(r"(?ms)^/\*.*?\*/", lambda comment: "\n" * comment[0].count("\n"), text)
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text = text[hint.end() - 1 :]
    lines = [line for line in text.split("\n") if line and not line.isspace()]
    some = [line[:600] for line in lines[:5] + lines[5 :: len(lines) // 40 + 1]]
    try:
        delimiter = hint[1] if hint else max(_DELIMITERS, key=lambda mark: _fit(some, mark))
        check_size(name, cells=len(lines) * _width(lines, delimiter))
        rows = _split(text, delimiter)
    except csv.Error as error:
        raise DataError(f"{name}: {error}. Check its quotes.") from None
    if "'" in text:
        rows = [[_GUARD.sub("", cell) for cell in row] for row in rows]
    return Grid(rows, delimiter)


def _width(lines: list[str], delimiter: str) -> int:
    """Count the cells of the line with the most delimiters. One long row widens them all."""
    widest = max(lines, key=lambda line: line.count(delimiter), default="")
    if delimiter == SPACES:
        return len(widest.split())
    return re.sub(r'"[^"]*"', "", widest).count(delimiter) + 1


def _split(text: str, delimiter: str) -> list[list[str]]:
    """Return a row for each line, so that messages can name lines."""
    if delimiter == SPACES:
        return [_words(line) for line in text.split("\n")]
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        if further := reader.line_num - len(rows) - 1:
            inner = [line for cell in row for line in cell.split("\n")[1:] if delimiter in line]
            if any(kind_of(n.split(delimiter)[0]) in (Kind.DATE, Kind.NUMBER) for n in inner):
                raise csv.Error(f"a quote that opens on line {len(rows) + 1} swallows later rows")
        rows += [[cell.strip() for cell in row]] + [[]] * further
    return rows


def _words(line: str) -> list[str]:
    """Split a line at its spaces. A date may hold one, and a header may start as a comment."""
    words = [w.strip('"').strip() for w in re.findall(r'"[^"]*"|\S+', line.removeprefix("# "))]
    if len(words) > 1 and re.fullmatch(r"\d\d?:\d\d(:[\d.]+)?", words[1]):
        is_split = True
    else:
        is_split = not "".join(words[:2]).isdecimal() and not any(map(looks_like_date, words[:2]))
    start = " ".join(words[:2])
    return [start, *words[2:]] if is_split and looks_like_date(start) else words


def _fit(lines: list[str], delimiter: str) -> float:
    """Count the digits and letters that this delimiter leaves in numbers and dates."""
    # No delimiter gains by making one date of cells that tabs part.
    lines = [line.replace("\t", " ; ") for line in lines] if delimiter == SPACES else lines
    rows = [row for line in lines for row in _split(line, delimiter)]
    cells = [cell for row in rows if len(row) > 1 or delimiter == SPACES for cell in row]
    found = sum(
        len(re.sub(r"[\W_]", "", cell))
        for cell in cells
        if "\t" not in cell and kind_of(cell) in (Kind.NUMBER, Kind.DATE)
    )
    # Near ties go to the rarer mark, since commas and spaces also occur within cells.
    return found * (1 - 0.02 * _DELIMITERS.index(delimiter))
