"""Tables whose rows have names and no dates, such as a ranking of models or impulse responses."""

import re

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo.data.reading import strays, words
from bvarzoo.data.reading.numbers import Kind, roughly
from bvarzoo.data.reading.sheet import Sheet
from bvarzoo.data.reading.table import Column, Table, counted_rows

#: A label that starts with a number and is no maturity, holds a year, or ends in two numbers.
_MAY_BE_A_DATE = re.compile(r"(?!\d{1,3}[A-Za-z]+$)\W*\d|.*\d{4}|.*\d\D+\d+\D*$")


def named_rows(sheet: Sheet) -> Table | None:
    """Return a plain table whose first columns name its rows; None if they may be dates."""
    names = [str(cell) for cell in sheet.cells[0]]
    if (sheet.kinds[1:, 0] != Kind.TEXT).any() or "" in names[1:] or _may_have_dates(sheet, names):
        return None
    body = np.arange(1, len(sheet.cells))
    for depth in range(1, len(names)):
        if len(set(map(tuple, sheet.cells[1:, :depth]))) == len(body):
            sheet.use(sheet.places([0], range(len(names))))
            sheet.use(sheet.places(body, range(depth)))
            keys = [_key(sheet.cells[1:, j], names[j] or None) for j in range(depth)]
            columns = [Column(names[j], sheet.places(body, j)) for j in range(depth, len(names))]
            index = keys[0] if depth == 1 else pd.MultiIndex.from_arrays(keys)
            return Table(sheet, columns, counted_rows(range(len(body))), row_names=index)
    return None


def _may_have_dates(sheet: Sheet, names: list[str]) -> bool:
    """Return whether the labels or the names may be dates in a form that could not be read."""
    labels = [str(cell) for cell in dict.fromkeys(sheet.cells[1:, 0])]
    return bool(
        words.DATES.fullmatch(names[0])
        or all(map(_MAY_BE_A_DATE.match, labels))
        or strays.spoilt_dates(labels)
        or any(re.search(r"[12]\d{3}", name) for name in names)
    )


def _key(cells: Array, name: str | None) -> pd.Index:
    numbers = roughly(cells)
    is_whole = (numbers == np.round(numbers)).all()
    return pd.Index(numbers.astype(np.int64) if is_whole else list(map(str, cells)), name=name)
