"""A grid of cells, which every kind of file becomes first, and the limits on its size."""

import re
from typing import Any, NamedTuple

import pandas as pd

from bvarzoo.data.numeric_dates import EXCEL
from bvarzoo.errors import DataError

MAX_FILE_BYTES, MAX_CELLS = 200_000_000, 10_000_000
SPACES = " "
UNSEEN = re.compile("[\u200b-\u200f\u2060\ufeff\x1a]")


class Grid(NamedTuple):
    """The cells of a text table or of one sheet, with a row for each line. A blank cell is "".

    Attributes
    ----------
    delimiter : str or None
        What parts the cells of a text table.
    day_zero : str
        The day that a date's serial number counts from.
    left_out : tuple of str
        What the file holds beside these cells, in words.
    """

    rows: list[list[Any]]
    delimiter: str | None = None
    day_zero: str = EXCEL.zero
    left_out: tuple[str, ...] = ()


def check_size(name: str, size: int = 0, cells: int = 0) -> None:
    """Refuse a file that has too many bytes or cells."""
    if size > MAX_FILE_BYTES or cells > MAX_CELLS:
        raise DataError(
            f"{name} is past the limit of {MAX_FILE_BYTES // 10**6} MB or {MAX_CELLS:,} cells. "
            "Save the series that you need to a smaller file."
        )


def clean(cell: Any) -> Any:
    """Return a cell's text without padding, a whole number as an int, and "" for nothing."""
    if isinstance(cell, float):
        return "" if cell != cell else int(cell) if cell.is_integer() else cell
    if isinstance(cell, str):
        return UNSEEN.sub("", cell).strip()
    if cell is None or pd.isna(cell) is True:
        return ""
    return int(cell) if isinstance(cell, bool) else cell
