"""The names of a table's columns, which may be spread over several rows, or absent."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.data.reading import strays, words
from bvarzoo.data.reading.cells import SPACES
from bvarzoo.data.reading.date_columns import counts_rows
from bvarzoo.data.reading.numbers import Kind, roughly
from bvarzoo.data.reading.sheet import TOP, Sheet
from bvarzoo.errors import DataError

#: What a column without a name is called, as in a NumPy array that is given to a factory.
NAMELESS = "data_"
#: Line breaks and runs of spaces. The wide space of East Asian text is part of a name.
_SPACES = re.compile(r"[^\S\u3000]+")


class Header(NamedTuple):
    """The main row of names if there is one, each column's name, and the header's rows of text."""

    row: int | None
    names: Array
    tiers: list[Array]

    def aliases(self, column: int) -> tuple[str, ...]:
        """Return all the headings of a column, that of the main row first."""
        return tuple(" ".join(tier[column].split()) for tier in self.tiers)


def find_header(sheet: Sheet, dated: int | None, body: Array, line: int | None) -> Header:
    """Return the names on the user's ``line``, none for line 0, or else the likeliest."""
    wanted = sheet.count(Kind.NUMBER)[body].any(axis=0) & (np.arange(len(sheet.cells.T)) != dated)
    if line and line not in sheet.lines:
        raise DataError(f"{sheet.name} has nothing on line {line}. Give header= the names' line.")
    if line is None:
        rows = _likely_rows(sheet, dated, body, wanted)
    else:
        rows = np.flatnonzero(sheet.lines == line).tolist()
    if not rows:
        return _nameless(sheet, dated, body, is_certain=line == 0)
    headings = _texts(sheet, rows[0])
    if line is None and _resembles_data(sheet, rows[0], dated, body, wanted):
        first, places = sheet.lines[rows[0]], sheet.places(rows[0], np.flatnonzero(wanted))
        sheet.leave_out(places, f"the numbers on line {first}, which serve as names")
        sheet.account.cautions.append(
            f"Line {first} is read as names, but its numbers are like those below. If they are "
            f"data, give them a date; if they are names, pass header={first}."
        )
    if _lacks_first_name(sheet, rows[0], body, dated):
        headings = names = np.roll(headings, 1)
    else:
        options = _ways_to_name(sheet, rows, wanted)
        names = next((own for own in options if _are_distinct(own[wanted])), headings)
        names = np.where(wanted, names, headings)
    if sheet.delimiter:
        _check_widths(sheet, body, np.flatnonzero(names != "").max(initial=0) + 1, rows[0])
    return Header(rows[0], names, [headings, *(_texts(sheet, row) for row in rows[1:])])


def _texts(sheet: Sheet, row: int) -> Array:
    return np.array([_SPACES.sub(" ", str(cell)) for cell in sheet.cells[row]], object)


def _are_distinct(names: Array) -> bool:
    return len(set(names) - {""}) == len(names)


def _likely_rows(sheet: Sheet, dated: int | None, body: Array, wanted: Array) -> list[int]:
    """Return the rows that may hold names, the likeliest first: one beside a word for dates."""
    scores = {}
    for row in range(max(body[0] - TOP, 0), body[0]):
        label = "" if dated is None else str(sheet.cells[row, dated]).rstrip(":")
        names = [str(cell) for cell in sheet.cells[row, wanted] if cell != ""]
        kinds = set(sheet.kinds[row, wanted]) - {Kind.BLANK}
        is_labelled = 2 if words.DATES.fullmatch(label) else bool(words.CODES.fullmatch(label))
        are_numbers = kinds and kinds <= {Kind.NUMBER, Kind.DATE} and is_labelled < 2
        if are_numbers and not (body[0] == 1 and _can_be_names(names, label)):
            continue
        is_shifted = sheet.lengths[row] == sheet.lengths[body[0]] - 1 and label != ""
        share = min((len(names) + is_shifted) / wanted.sum(), 1) if wanted.any() else 1.0
        are_units = any(map(words.UNIT.fullmatch, [*names, label]))
        are_names = len(set(names)) == len(names) and not are_units
        are_short = bool(names) + (not any(" " in name for name in names))
        if share:
            may_name = not words.METADATA.fullmatch(label)
            scores[row] = (
                round(share + 0.01),
                is_labelled,
                may_name,
                are_names,
                are_short + share,
                row,
            )
    return sorted(scores, key=scores.__getitem__, reverse=True)


def _can_be_names(numbers: list[str], label: str) -> bool:
    """Return whether numbers that head a file can be names, such as maturities or 0, 1, 2."""
    are_round = (roughly(numbers) % 0.25 == 0) | np.array(["%" in text for text in numbers])
    return not label and bool(are_round.all()) and len(set(numbers)) == len(numbers)


def _resembles_data(sheet: Sheet, row: int, dated: int | None, body: Array, wanted: Array) -> bool:
    """Return whether numbers that serve as names could be the first values, with a blank date."""
    if dated is None or sheet.cells[row, dated] != "" or Kind.TEXT in sheet.kinds[row, wanted]:
        return False
    names = roughly(sheet.cells[row, wanted])
    values = np.array([roughly(column) for column in sheet.cells[body][:, wanted].T])
    if np.array_equal(names, range(len(names))) or (values % 0.25 > 0).any():
        return False
    return bool(strays.are_near(names, values).any())


def _ways_to_name(sheet: Sheet, rows: list[int], wanted: Array) -> Iterator[Array]:
    """Yield each row by itself; then each column's lowest heading; then with the ones above it."""
    yield _texts(sheet, rows[0])
    tiers = {r: _texts(sheet, r) for r in rows if not words.METADATA.fullmatch(sheet.label(r))}
    tiers = {r: own for r, own in tiers.items() if not any(map(words.UNIT.fullmatch, own[wanted]))}
    yield from tiers.values()
    upwards = [tiers[row] for row in sorted(tiers, reverse=True)]
    lowest = np.full(len(wanted), "", object)
    for tier in upwards:
        lowest = np.where(lowest == "", tier, lowest)
    yield lowest
    parts: list[Array] = []
    for tier in upwards:
        # A heading over several columns stands above the first of them.
        spread = tier[np.maximum.accumulate(np.arange(len(tier)) * ((tier != "") & wanted))]
        if parts and tier[wanted.argmax()] == "" and not _are_distinct(tier[tier != ""]):
            continue
        parts.insert(
            0, np.where(np.cumsum((tier != "") & wanted) > 0, spread, "") if parts else tier
        )
        yield np.array([" ".join(filter(None, own)) for own in zip(*parts, strict=True)], object)


def _lacks_first_name(sheet: Sheet, top: int, body: Array, dated: int | None) -> bool:
    """Return whether the names are one short, since R and pandas leave the first column unnamed."""
    width = sheet.lengths[top]
    return bool(
        sheet.delimiter
        and (sheet.lengths[body] == width + 1).all()
        and (sheet.cells[body, width] != "").any()
        and (dated == 0 or counts_rows(sheet, 0))
        and not words.DATES.fullmatch(str(sheet.cells[top, 0]))
    )


def _check_widths(sheet: Sheet, body: Array, width: int, top: int) -> None:
    """Refuse a row of a text table whose numbers may stand under the wrong names."""
    is_short = (sheet.lengths[body] < width) & (sheet.delimiter == SPACES)
    for row in body[is_short | sheet.rows_with(Kind.NUMBER, columns=slice(width, None))[body]]:
        raise sheet.error(
            row,
            f"has {sheet.lengths[row]} cells, and line {sheet.lines[top]} has {width}. Name every "
            "column, quote numbers that hold a comma, and mark gaps with NA.",
        )


def _nameless(sheet: Sheet, dated: int | None, body: Array, is_certain: bool) -> Header:
    """Number the columns, unless the first row may be their names after all."""
    has_values = np.asarray(sheet.count(Kind.NUMBER, Kind.MISSING)[body].any(axis=0))
    has_values &= np.arange(len(has_values)) != dated
    if not is_certain and dated is None:
        first, *rest = (roughly(sheet.cells[row, has_values]) for row in body[:20])
        is_round = np.array([first, *rest]) % 0.25 == 0
        if not rest or (is_round[0].all() and not is_round[1:].all(axis=1).any()):
            raise sheet.error(
                body[0],
                f"may hold names or data. Pass header={sheet.lines[body[0]]} if it holds names, "
                "and header=0 if the file has none.",
            )
    if sheet.delimiter:
        _check_widths(sheet, body, int(np.median(sheet.lengths[body]).round()), body[0])
    names = np.full(len(has_values), "", object)
    names[has_values] = [f"{NAMELESS}{number}" for number in range(has_values.sum())]
    sheet.account.remarks.append("no names")
    return Header(None, names, [names])
