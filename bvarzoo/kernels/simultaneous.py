"""The Gibbs sampler of Waggoner and Zha (2003) for simultaneous equations.

Its target is ``|det A| ** power`` times independent normal equations with mean zero. An equation
lists the coefficients of any regressors, and last its row of the square matrix ``A``.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import log_diagonal
from bvarzoo.kernels.tempering import ISLANDS, Particles, temper

_SEARCHES, _CLIMBS = 32, 300
#: A peak that is lower than the highest by more than this, in logs, has no mass to speak of.
_NEGLIGIBLE = 6.0


def free_basis(weights: Array) -> Array:
    """A square ``B``, such that ``B @ x`` are the solutions of ``weights @ x = 0``.

    Its diagonal is 1 for the entries that stay free, and the other columns are zero. It is upper
    triangular, so an equation's contemporaneous entries depend on no others.
    """
    rows = weights / np.abs(weights).max(axis=1, keepdims=True, initial=1e-300)
    basis, bound = np.eye(rows.shape[1]), {}
    is_open = np.ones(len(rows), bool)
    for column in np.flatnonzero(rows.any(axis=0)):
        row = np.argmax(np.abs(rows[:, column]) * is_open)
        if is_open[row] and abs(rows[row, column]) > 1e-12:
            pivot = rows[row] / rows[row, column]
            rows = rows - np.outer(rows[:, column], pivot)
            rows[row], is_open[row], bound[column] = pivot, False, row
    for column, row in bound.items():
        basis[column] -= rows[row]
    return np.triu(basis)


def normalising_signs(matrices: Array, reference: Array) -> Array:
    """For each row, the sign that puts it on the reference row's side of all the others."""
    sides = np.einsum("sv,...vs->...s", reference, np.linalg.inv(matrices))
    return np.where(sides < 0, -1.0, 1.0)


class Equations(NamedTuple):
    """The normal part of the target: each equation is its ``spread`` times standard normals.

    Attributes
    ----------
    spreads : (shock, entry, entry)
        Upper triangular, with zero columns where an entry is not free.
    log_volume : float
        Half the log determinant of the free entries' covariance.
    """

    spreads: Array
    log_volume: float

    @classmethod
    def of(cls, rows: Array, bases: Array) -> Self:
        """From the precision ``rows.T @ rows``, and each equation's ``free_basis``."""
        padding = np.eye(bases.shape[1]) * (bases.diagonal(axis1=1, axis2=2) == 0)[:, None]
        stacked = np.concatenate([rows @ bases, padding], axis=1)
        root = np.asarray(np.linalg.qr(stacked, mode="r"))
        return cls(np.triu(bases @ np.linalg.inv(root)), -float(log_diagonal(root).sum()))

    @property
    def square(self) -> Array:
        """The spreads of the rows of ``A`` alone."""
        size = len(self.spreads)
        return np.ascontiguousarray(self.spreads[:, -size:, -size:])

    def sweep(
        self, matrices: Array, power: float, sweeps: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Redraw the rows of each matrix in random orders, up to their signs.

        Returns the new matrices, and the standard coordinates of their rows.
        """
        count, size, _ = matrices.shape
        order = rng.random((sweeps, size)).argsort(axis=1).ravel()
        normals = rng.standard_normal((count, len(order), size))
        lengths = np.sqrt(rng.chisquare(power + 1, (count, len(order))))
        return self._moved(matrices, order, normals, lengths)

    def _moved(self, matrices: Array, *variates: Array) -> tuple[Array, Array]:
        moved = np.array(matrices, order="C")
        return moved, redraw_rows(moved, np.linalg.inv(moved), self.square, *variates)

    def completed(self, coordinates: Array, normals: Array) -> Array:
        """``(draw, shock, entry)`` equations, with standard normals for their regressors."""
        standard = np.concatenate([normals, coordinates], axis=-1)
        return (standard.swapaxes(0, 1) @ self.spreads.mT).swapaxes(0, 1)

    def _matrices(self, coordinates: Array) -> Array:
        return np.einsum("svc,dsc->dsv", self.square, coordinates)

    def peaks(self, power: float, is_recursive: bool, rng: np.random.Generator) -> Array:
        """Whole equations at the target's local peaks that matter, the highest first."""
        size, entries, _ = self.spreads.shape
        count, climbs = (1, 1) if is_recursive else (_SEARCHES, _CLIMBS)
        # Random rows of a large system are all but singular, and rows near the identity are not.
        lengths = np.linalg.norm(self.square, axis=2, keepdims=True)
        leaning = self.square / np.where(lengths > 0, lengths, 1)
        coordinates = rng.standard_normal((count, size, size))
        coordinates[0] = 1e-3 * coordinates[0] + leaning[np.arange(size), np.arange(size)]
        matrices, order = self._matrices(coordinates), np.tile(np.arange(size), min(climbs, 20))
        still = np.zeros((count, len(order), size)), np.full((count, len(order)), power**0.5)
        for _ in range(max(climbs // 20, 1)):
            matrices, coordinates = self._moved(matrices, order, *still)
        heights = power * np.linalg.slogdet(matrices)[1]
        best = np.argsort(-heights)[: np.sum(heights > heights.max() - _NEGLIGIBLE)]
        return self.completed(coordinates[best], np.zeros((len(best), size, entries - size)))

    def log_mean_power(
        self, power: float, peak: Array | None, draws: int, rng: np.random.Generator
    ) -> tuple[float, float]:
        """The log of the normal's mean of ``|det A| ** power``, and its standard error.

        The ``peak`` of a recursive system gives a closed form. Otherwise particles start from the
        normal, which is the same in every sign mode, and follow the power up from zero.
        """
        is_free = np.abs(self.square).max(axis=1) > 0
        counts = is_free.sum(axis=1) if peak is None else np.ones(len(is_free))
        radial = power / 2 * np.log(2) + gammaln((counts + power) / 2) - gammaln(counts / 2)
        if peak is not None:
            return radial.sum() + power * np.linalg.slogdet(peak / power**0.5)[1], 0.0

        def directions(coordinates: Array) -> Particles:
            lengths = np.linalg.norm(coordinates * is_free, axis=2, keepdims=True)
            return (self._matrices(coordinates / lengths),)

        def log_weight(particles: Particles, level: float) -> Array:
            return level * power * np.linalg.slogdet(particles[0])[1]

        def move(particles: Particles, level: float) -> Particles:
            return directions(self.sweep(particles[0], level * power, 2, rng)[1])

        count = ISLANDS * max(draws // (2 * ISLANDS), 2)
        first = directions(rng.standard_normal((count, *is_free.shape)))
        value, error = temper(first, log_weight, move, 0.02 / power, rng)
        return radial.sum() + value, error


@compiled
def redraw_rows(
    matrices: Array, inverses: Array, spreads: Array, order: Array, normals: Array, lengths: Array
) -> Array:
    """Replace rows in this order, in place, and return their standard coordinates.

    The determinant is linear in a row, so it sees one direction of the coordinates. Along that they
    take the ``lengths``, and across it the ``normals``.
    """
    count, size, _ = matrices.shape
    coordinates = np.zeros((count, size, size))
    seen, pulls = np.empty(size), np.empty(size)
    for d in range(count):
        inverse = inverses[d]
        for n in range(len(order)):
            j, square, along = order[n], 0.0, 0.0
            for c in range(size):
                seen[c] = 0.0
                for v in range(size):
                    seen[c] += spreads[j, v, c] * inverse[v, j]
                square += seen[c] ** 2
                along += seen[c] * normals[d, n, c]
            shift = (lengths[d, n] * np.sqrt(square) - along) / square
            for c in range(size):
                coordinates[d, j, c], pulls[c] = normals[d, n, c] + shift * seen[c], 0.0
            for v in range(size):
                entry = 0.0
                for c in range(size):
                    entry += spreads[j, v, c] * coordinates[d, j, c]
                matrices[d, j, v] = entry
                for c in range(size):
                    pulls[c] += entry * inverse[v, c]
            for v in range(size):
                own = inverse[v, j] / pulls[j]
                for c in range(size):
                    inverse[v, c] -= own * pulls[c]
                inverse[v, j] = own
    return coordinates
