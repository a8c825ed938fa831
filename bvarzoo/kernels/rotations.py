"""Uniform rotations that meet zero and sign restrictions (Arias, Rubio-Ramírez and Waggoner 2018).

A shock is a unit vector ``q``, at right angles to the others. A restriction is a row ``r``, with
``r @ q == 0`` or ``r @ q > 0``. Rows are scaled to a length of about one.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import append_row

#: What is left of a row after the earlier ones, if it repeats them.
ROUNDING = 1e-10


class Rotations(NamedTuple):
    """Those that passed.

    Attributes
    ----------
    columns : (rotation, shock, size)
    source : (rotation,)
        The draw that each belongs to.
    log_weight : (rotation,)
        The density, up to a constant, that a uniform rotation has at the zeros.
    binding : (rotation,)
        How many zeros did not hold by themselves.
    """

    columns: Array
    source: Array
    log_weight: Array
    binding: Array

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Several lots as one."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def pick(self, which: Any) -> "Rotations":
        """Some of them."""
        return Rotations(*(part[which] for part in self))

    @property
    def weights(self) -> Array:
        """The largest is one."""
        return np.exp(self.log_weight - self.log_weight.max(initial=-np.inf))


class Restrictions(NamedTuple):
    """Each shock's zeros and then its signs, for every draw.

    Attributes
    ----------
    rows : (draw, restriction, size)
    bounds : (shock, 3)
        Where its zeros start, where its signs start, and where they stop.
    """

    rows: Array
    bounds: Array

    @classmethod
    def of(cls, zeros: Sequence[Array], signs: Sequence[Array]) -> Self:
        """From ``(draw, restriction, size)`` rows of both kinds for each shock."""
        lengths = [np.linalg.norm(rows, axis=2, keepdims=True) for rows in signs]
        signs = [rows / np.where(n > 0, n, 1) for rows, n in zip(signs, lengths, strict=True)]
        blocks = [block for pair in zip(zeros, signs, strict=True) for block in pair]
        ends = np.cumsum([0] + [block.shape[1] for block in blocks])
        bounds = np.column_stack([ends[:-1:2], ends[1::2], ends[2::2]])
        return cls(np.ascontiguousarray(np.hstack(blocks)), bounds)

    def without_signs(self) -> Self:
        """The zeros alone."""
        return self._replace(bounds=np.ascontiguousarray(self.bounds[:, [0, 1, 1]]))

    def attempt(self, draws: Array, tries: int, rng: np.random.Generator) -> Rotations:
        """Try so many rotations on each of these draws."""
        found = Rotations(*_attempt(self.rows, self.bounds, draws, tries, rng))
        return found._replace(columns=found.columns.copy())


def free_directions(rows: Array) -> Array:
    """An orthonormal basis, by rows, of the vectors that meet one draw's zeros."""
    _, values, right = np.linalg.svd(np.vstack([rows, np.zeros(rows.shape[1])]))
    return right[(values > ROUNDING).sum() :]


@compiled
def _attempt(
    rows: Array, bounds: Array, draws: Array, tries: int, rng: np.random.Generator
) -> tuple[Array, Array, Array, Array]:
    """Shock by shock, giving up at the first sign that fails.

    A vector and its negative are equally likely, so the first sign only chooses between them.
    """
    shocks, size, most, kept = len(bounds), rows.shape[2], len(draws) * tries, 0
    columns, log_weight = np.empty((most, shocks, size)), np.empty(most)
    source, binding = np.empty(most, np.int64), np.empty(most, np.int64)
    # The first shock's zeros stay from try to try, so they have a span of their own.
    first, later = np.empty((size + 1, size)), np.empty((size + 1, size))
    counts, logs = np.zeros(shocks, np.int64), np.zeros(shocks)
    for d in draws:
        for attempt in range(tries):
            passes = True
            for j in range(shocks):
                span = later if j else first
                if j or not attempt:
                    for i in range(j):
                        for v in range(size):
                            span[i, v] = columns[kept, i, v]
                    counts[j], logs[j] = j, 0.0
                    for r in range(bounds[j, 0], bounds[j, 1]):
                        for v in range(size):
                            span[counts[j], v] = rows[d, r, v]
                        length = append_row(span, counts[j])
                        if length > ROUNDING:
                            counts[j] += 1
                            logs[j] -= np.log(length)
                own, direction = counts[j], 1.0
                for v in range(size):
                    span[own, v] = rng.standard_normal()
                passes = append_row(span, own) > ROUNDING
                for r in range(bounds[j, 1], bounds[j, 2]):
                    value = 0.0
                    for v in range(size):
                        value += rows[d, r, v] * span[own, v]
                    if r == bounds[j, 1] and value < 0:
                        direction = -1.0
                    if not direction * value > ROUNDING:
                        passes = False
                        break
                if not passes:
                    break
                for v in range(size):
                    columns[kept, j, v] = direction * span[own, v]
            if passes:
                source[kept], log_weight[kept], binding[kept] = d, 0.0, 0
                for j in range(shocks):
                    log_weight[kept] += logs[j]
                    binding[kept] += counts[j] - j
                kept += 1
    return columns[:kept], source[:kept], log_weight[:kept], binding[:kept]
