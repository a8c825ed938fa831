"""The arithmetic of errors whose covariance changes with the date."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from bvarzoo._typing import Array, Tensor
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import NO, YES, cholesky, product, solve_rows, transposed


class Whitening(NamedTuple):
    """``weight[t] * (rotation[t] @ error[t])`` is standard normal.

    Attributes
    ----------
    rotation : (time or 1, shock, equation)
        Lower triangular.
    weight : (time, shock or 1)
    """

    rotation: Array
    weight: Array

    def shocks(self, errors: Array) -> Array:
        """Those of ``(..., time, equation)`` errors."""
        if len(self.rotation) == 1:
            return errors @ self.rotation[0].T * self.weight
        return np.einsum("tae,...te->...ta", self.rotation, errors) * self.weight

    @property
    def matrices(self) -> Array:
        """The ``(time, shock, equation)`` products of both parts."""
        return self.rotation * self.weight[..., None]

    @property
    def log_jacobian(self) -> float:
        """The log determinant of the map from all errors to all shocks."""
        return float(np.log(np.diagonal(self.rotation, axis1=1, axis2=2) * self.weight).sum())

    def log_density(self, errors: Array) -> float:
        """The joint log density of ``(time, equation)`` errors."""
        distance = np.square(self.shocks(errors)).sum()
        return self.log_jacobian - float(distance + errors.size * np.log(2 * np.pi)) / 2

    def precision_terms(self) -> tuple[Array, Array]:
        """``(time, term)`` weights and ``(term, equation, equation)`` matrices.

        Their weighted sum is each date's precision. The terms are as few as the structure allows.
        """
        if len(self.rotation) == 1:
            rows = self.rotation[0]
            if self.weight.shape[1] == 1:
                return self.weight**2, (rows.T @ rows)[None]
            return self.weight**2, rows[:, :, None] * rows[:, None, :]
        matrices = self.matrices
        below, above = np.tril_indices(matrices.shape[1])
        units = np.zeros((len(below), *matrices.shape[1:]))
        units[np.arange(len(below)), below, above] = units[np.arange(len(below)), above, below] = 1
        return (matrices.swapaxes(1, 2) @ matrices)[:, below, above], units


def relation_rows(size: int) -> list[slice]:
    """Where the relations of each equation but the first stand among all pairs."""
    return [slice(i * (i - 1) // 2, i * (i + 1) // 2) for i in range(1, size)]


@compiled
def rotation_of(relations: Array, size: int) -> Array:
    """The identity, less ``(time, pair)`` regressions of each error on the earlier ones."""
    rotation = np.zeros((len(relations), size, size))
    for t in range(len(relations)):
        for i in range(size):
            rotation[t, i, i] = 1.0
            for j in range(i):
                rotation[t, i, j] = -relations[t, i * (i - 1) // 2 + j]
    return rotation


@compiled
def errors_of(rows: Array, coefs: Array) -> Array:
    """The ``(time, equation)`` errors of rows ``[x, y]``."""
    size, regressors = coefs.shape
    weights = np.zeros((size, regressors + size))
    for i in range(size):
        weights[i, regressors + i] = 1.0
        for r in range(regressors):
            weights[i, r] = -coefs[i, r]
    return product(rows, weights, NO, YES)


@compiled
def rotated_errors(rotation: Array, errors: Array) -> Array:
    """``(shock, time)``, from a ``Whitening``'s rotation and ``(time, equation)`` errors."""
    if len(rotation) == 1:
        return product(rotation[0], errors, NO, YES)
    rotated = np.zeros((errors.shape[1], len(errors)))
    for t in range(len(errors)):
        for a in range(len(rotated)):
            for i in range(a + 1):
                rotated[a, t] += rotation[t, a, i] * errors[t, i]
    return rotated


@compiled
def draw_relations(
    errors: Array, weight: Array, prior_precision: Array, prior_pull: Array, normals: Array
) -> Array:
    """Constant relations, each equation's by a weighted regression on the earlier errors.

    The last three arguments and the result run over all pairs.
    """
    (dates, size), drawn = errors.shape, np.empty(len(normals))
    columns, weighted = transposed(errors), np.empty((size, dates))
    for i in range(1, size):
        for t in range(dates):
            weighted[i, t] = weight[t, i] ** 2
        for j in range(i):
            for t in range(dates):
                weighted[j, t] = weighted[i, t] * columns[j, t]
        cross, first = product(columns[: i + 1], weighted[:i], NO, YES), i * (i - 1) // 2
        root, values = np.empty((i, i)), np.empty((1, i))
        for a in range(i):
            values[0, a] = cross[i, a] + prior_pull[first + a]
            for b in range(i):
                root[a, b] = cross[a, b] + prior_precision[first + a, first + b]
        cholesky(root)
        solve_rows(root, values, NO)
        for a in range(i):
            values[0, a] += normals[first + a]
        solve_rows(root, values, YES)
        for a in range(i):
            drawn[first + a] = values[0, a]
    return drawn


def student_log_densities(distances: Array, df: Array | float, size: int) -> Array:
    """Of a multivariate t with the identity for its scale, at these squared lengths."""
    constant = gammaln((df + size) / 2) - gammaln(df / 2) - size / 2 * np.log(df * np.pi)
    return constant - (df + size) / 2 * np.log1p(distances / df)


def pandemic_scales(free: Tensor, decay: Tensor, elapsed: Array) -> Tensor:
    """What multiplies the errors so many dates after the start, which is 0.

    ``free`` is ``(..., date)`` and ``decay`` ``(..., 1)``; both may be graphs.
    """
    count = free.type.shape[-1] if hasattr(free, "owner") else free.shape[-1]
    place = np.clip(elapsed, 0, count - 1)
    return 1 + (elapsed >= 0) * (free[..., place] - 1) * decay ** np.maximum(elapsed - place, 0.0)
