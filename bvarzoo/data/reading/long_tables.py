"""Long tables, which have a row for each series and date, as SDMX files and panels do."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo.data.reading import words
from bvarzoo.data.reading.numbers import Kind, roughly
from bvarzoo.data.reading.spare_columns import mark_codes
from bvarzoo.data.reading.table import Column, Table


def key_names(keys: list[Sequence[str]]) -> list[str]:
    """Name each row by the fewest keys that tell the rows apart, preferring the earlier keys."""
    keys = [key for key in keys if any(key)] or keys
    distinct = len(set(zip(*keys, strict=True)))
    for j in reversed(range(len(keys))):
        if len(keys) > 1 and len(set(zip(*keys[:j], *keys[j + 1 :], strict=True))) == distinct:
            del keys[j]
    return [",".join(parts) for parts in zip(*keys, strict=True)]


def widened(table: Table, has_values: bool) -> Table | None:
    """Return a long table's series side by side; None if no keys tell a date's rows apart.

    If the table ``has_values``, one of its columns is called "value" or the like.
    """
    row_of, dates = pd.MultiIndex.from_arrays(table.dates[:2]).factorize()
    # Series may also follow one another with few dates in common, or none.
    names_series = len(row_of) > 2 and any(
        words.SERIES.fullmatch(column.name) and len(set(table.cells(column))) > 1
        for column in table.columns
        if column.why_spare == "text"
    )
    if len(row_of) < 1.5 * len(dates) and not names_series:
        return None
    for keys in filter(None, _possible_keys(table, has_values)):
        series = key_names([_filled_down(table.cells(key)) for key in keys])
        if len(set(zip(series, row_of, strict=True))) == len(series):
            break
    else:
        return None
    column_of, names = pd.factorize(np.array(series, object))
    table.sheet.account.cautions += _caution_about_slips(names, column_of, row_of)
    numbers = [c for c in _with(table, Kind.NUMBER) if c not in keys]
    numbers = [c for c in numbers if not mark_codes(table, c, series, has_values).why_spare]
    values = [column for column in numbers if words.VALUE.fullmatch(column.name)] or numbers
    wide = []
    for column in numbers:
        places = np.full((len(names), len(dates)), -1)
        places[column_of, row_of] = column.places
        why_spare = "" if column in values else "other numbers than the values"
        own = names if values == [column] else [f"{column.name},{name}" for name in names]
        wide += [Column(*pair, why_spare=why_spare) for pair in zip(own, places, strict=True)]
    for key in keys:
        table.sheet.use(key.places)
    others = [column for column in table.columns if column not in (*keys, *numbers)]
    firsts = np.unique(row_of, return_index=True)[1]
    table = table.without(others, "columns of labels and codes")
    return replace(table, columns=wide, dates=table.dates.take(firsts))


def _kinds(table: Table, column: Column) -> Array:
    return table.sheet.at(column.places, table.sheet.kinds)


def _with(table: Table, kind: Kind) -> list[Column]:
    """Return the columns that have a cell of this kind, but for those of flags and notes."""
    columns = [column for column in table.columns if not words.FLAGS.fullmatch(column.name)]
    return [column for column in columns if kind in _kinds(table, column)]


def _possible_keys(table: Table, has_values: bool) -> Iterator[list[Column]]:
    """Yield the columns of text; then also those that give a key only once; then also codes."""
    texts = [
        column
        for column in _with(table, Kind.TEXT)
        if not np.isin(_kinds(table, column), [Kind.NUMBER, Kind.DATE]).any()
    ]
    yield [column for column in texts if Kind.BLANK not in _kinds(table, column)]
    yield (texts := [column for column in texts if _kinds(table, column)[0] != Kind.BLANK])
    numbers = [c for c in _with(table, Kind.NUMBER) if not words.VALUE.fullmatch(c.name)]
    yield texts + [column for column in numbers if words.CODE_COLUMN.fullmatch(column.name)]
    if has_values:
        # A series may be known by a number under any heading, such as its industry's.
        distinct = {column: roughly(dict.fromkeys(table.cells(column))) for column in numbers}
        for column in sorted(numbers, key=lambda column: len(distinct[column])):
            if 2 * len(distinct[column]) <= len(column.places) and not (distinct[column] % 1).any():
                yield (texts := [*texts, column])


def _filled_down(cells: list[object]) -> list[str]:
    """Return a column's texts, with the one above in place of each blank."""
    texts = [""]
    for cell in cells:
        texts.append(str(cell) or texts[-1])
    return texts[1:]


def _caution_about_slips(names: Array, column_of: Array, row_of: Array) -> list[str]:
    """Return a caution if two series' names differ only as by a slip, and they share no date."""
    first_with: dict[str, int] = {}
    for column, name in enumerate(names):
        plain = re.sub(r"[\s._]", "", unicodedata.normalize("NFKC", name).casefold())
        if (other := first_with.setdefault(plain, column)) == column:
            continue
        if not np.isin(row_of[column_of == column], row_of[column_of == other]).any():
            return [
                f"{names[other]!r} and {name!r} are read as two series. If they are one, spell "
                "them alike."
            ]
    return []
