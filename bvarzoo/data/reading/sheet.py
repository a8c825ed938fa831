"""A rectangle of cells of known kinds, in which every number must be accounted for."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.data.reading.account import Account
from bvarzoo.data.reading.cells import Grid, check_size
from bvarzoo.data.reading.numbers import Kind, kind_of, kinds_of
from bvarzoo.errors import DataError

#: How far down the names or a row of dates may stand.
TOP = 200


@dataclass
class Sheet:
    """A grid as a rectangle, without its blank rows.

    A number leaves the sheet in one of three ways: as a value of a series, as part of a date or a
    name (``use``), or with a line in the account (``leave_out``). ``check`` refuses any other.

    Attributes
    ----------
    cells, kinds : array, (rows, columns)
        What each cell holds, and the ``Kind`` of that.
    lines, lengths : array, (rows,)
        Each row's line in the file, and how many cells it has there.
    is_settled : array, (rows, columns)
        Whether a cell is used or accounted for.
    """

    name: str
    cells: Array
    kinds: Array
    lines: Array
    lengths: Array
    is_settled: Array
    delimiter: str | None
    day_zero: str
    account: Account

    @classmethod
    def of(cls, grid: Grid, name: str) -> Self:
        """Return the sheet of a grid from the file of that name."""
        rows = {n: row for n, row in enumerate(grid.rows, 1) if row.count("") < len(row)}
        lengths = np.array([len(row) for row in rows.values()], int)
        check_size(name, cells=len(rows) * int(lengths.max(initial=0)))
        cells = np.full((len(rows), lengths.max(initial=0)), "", object)
        for place, row in enumerate(rows.values()):
            cells[place, : len(row)] = row
        is_settled, account = np.zeros(cells.shape, bool), Account(left_out=[*grid.left_out])
        arrays = cells, kinds_of(cells), np.array(list(rows), int), lengths, is_settled
        return cls(name, *arrays, grid.delimiter, grid.day_zero, account)

    def columns(self, start: int, stop: int) -> Self:
        """Return some adjacent columns as a sheet of their own, with the same account."""
        return replace(
            self,
            cells=self.cells[:, start:stop],
            kinds=self.kinds[:, start:stop],
            lengths=np.clip(self.lengths - start, 0, stop - start),
            is_settled=self.is_settled[:, start:stop],
        )

    def count(self, *kinds: Kind) -> Array:
        """Return True for each cell of these kinds."""
        return np.logical_or.reduce([self.kinds == kind for kind in kinds])

    def rows_with(self, *kinds: Kind, columns: Any = slice(None)) -> Array:
        """Return True for each row with a cell of these kinds in those columns."""
        return np.asarray(self.count(*kinds)[:, columns].any(axis=1))

    def headed(self, pattern: re.Pattern[str]) -> Array:
        """Return True for each cell of the top rows whose text fits the pattern."""
        found = self.kinds[:TOP] == Kind.TEXT
        found[found] = [bool(pattern.fullmatch(str(cell))) for cell in self.cells[:TOP][found]]
        return found

    def label(self, row: int, column: int = 0) -> str:
        """Return what a row is called: its cell in this column, or else its first filled one."""
        cells = (self.cells[row, column], *self.cells[row])
        return next((str(cell) for cell in cells if cell != ""), "")

    def put(self, row: int, column: int, cell: Any) -> None:
        """Replace a cell, as a year is replaced by the date that it is part of."""
        self.cells[row, column], self.kinds[row, column] = cell, kind_of(cell)

    def places(self, rows: Any, columns: Any) -> Array:
        """Return the cells of these rows and columns, each as its count along the rows."""
        return np.add.outer(np.asarray(rows, int) * self.cells.shape[1], np.asarray(columns, int))

    def at(self, places: Array, of: Array | None = None) -> Array:
        """Return the cells at some places, or their entries in ``of``. A place of -1 is blank."""
        source = self.cells if of is None else of
        found = source[np.divmod(places, self.cells.shape[1])]
        found[places < 0] = "" if of is None else 0
        return found

    def use(self, places: Array) -> None:
        """Note that the result holds these cells, as values, dates or names."""
        self.is_settled[np.divmod(places[places >= 0], self.cells.shape[1])] = True

    def leave_out(self, places: Array, what: str) -> None:
        """Note that the result does not hold these cells, and tell the user so."""
        if places.size:
            self.use(places)
            self.account.left_out.append(what)

    def check(self) -> None:
        """Refuse the sheet if it has a number that is neither used nor accounted for."""
        for row, column in np.argwhere(self.count(Kind.NUMBER) & ~self.is_settled):
            raise self.error(
                row,
                f"has the number {self.cells[row, column]}, which belongs to no series and date. "
                "Move it into the table, or remove it.",
            )

    def error(self, row: int | np.integer, problem: str) -> DataError:
        """Return an error that names the row's line."""
        return DataError(f"{self.name}: line {self.lines[row]} {problem}")
