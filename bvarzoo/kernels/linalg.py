"""BLAS and LAPACK for compiled kernels, in place, on C-ordered float64 arrays.

Numba's own ``np.linalg`` copies its inputs, lacks triangular routines and takes seconds to compile.
Fortran sees a C-ordered array transposed, so our lower triangles are its upper ones.
"""

from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite.binding import add_symbol
from numba.extending import get_cython_function_address

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.threads import one_blas_thread as one_blas_thread

# Numba compiles a function anew for each literal True or False, so kernels pass these as flags.
Flag: TypeAlias = bool | np.bool_
NO, YES = np.bool_(False), np.bool_(True)


def _routine(library: str, name: str, arguments: int) -> Any:
    # Linked by name, since code that holds an address cannot be cached on disk.
    symbol = f"bvarzoo_{name}"
    add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return numba.types.ExternalFunction(symbol, numba.void(*[numba.uintp] * arguments))


_dgemm = _routine("blas", "dgemm", 13)
_dsyrk = _routine("blas", "dsyrk", 10)
_dtrsm = _routine("blas", "dtrsm", 11)
_dpotrf = _routine("lapack", "dpotrf", 5)
_dsyev = _routine("lapack", "dsyev", 9)
_dtpqrt = _routine("lapack", "dtpqrt", 12)

# Fortran takes everything by address: these are read-only tables to point into.
_LETTERS = np.arange(128, dtype=np.uint8)
_ZERO_ONE = np.array([0.0, 1.0])
_L, _N, _T, _U, _V = (ord(letter) for letter in "LNTUV")


@compiled
def _at(array: Array, index: int) -> Any:
    return np.uintp(array.ctypes.data + np.uintp(index * array.itemsize))


@compiled
def _integers(a: int, b: int, c: int, d: int, e: int) -> Array:
    """Five 32-bit arguments, and a sixth place for LAPACK's status."""
    values = np.zeros(6, np.int32)
    values[0], values[1], values[2], values[3], values[4] = a, b, c, d, e
    return values


@compiled
def product(a: Array, b: Array, transpose_a: Flag, transpose_b: Flag) -> Array:
    """The product of two matrices, each transposed if asked."""
    rows, inner = (a.shape[1], a.shape[0]) if transpose_a else (a.shape[0], a.shape[1])
    columns = b.shape[0] if transpose_b else b.shape[1]
    out = np.empty((rows, columns)) if inner else np.zeros((rows, columns))
    if out.size and inner:
        n = _integers(columns, rows, inner, b.shape[1], a.shape[1])
        _dgemm(
            _at(_LETTERS, _T if transpose_b else _N), _at(_LETTERS, _T if transpose_a else _N),
            _at(n, 0), _at(n, 1), _at(n, 2), _at(_ZERO_ONE, 1), _at(b, 0), _at(n, 3),
            _at(a, 0), _at(n, 4), _at(_ZERO_ONE, 0), _at(out, 0), _at(n, 0),
        )  # fmt: skip
        _keep_until_here(n, a, b)
    return out


@compiled
def gram(rows: Array) -> Array:
    """``rows.T @ rows``, at half the cost of ``product``."""
    count, size = rows.shape
    out = np.zeros((size, size))
    if rows.size:
        n = _integers(size, count, 0, 0, 0)
        _dsyrk(
            _at(_LETTERS, _U), _at(_LETTERS, _N), _at(n, 0), _at(n, 1), _at(_ZERO_ONE, 1),
            _at(rows, 0), _at(n, 0), _at(_ZERO_ONE, 0), _at(out, 0), _at(n, 0),
        )  # fmt: skip
        _keep_until_here(n, rows, out)
    for i in range(size):
        for j in range(i):
            out[j, i] = out[i, j]
    return out


@compiled
def solve_rows(root: Array, rows: Array, transpose: Flag) -> None:
    """Replace each row ``b`` by the solution of ``L x = b``, or ``L.T x = b``.

    ``L`` is the leading block of ``root`` that is as wide as the rows.
    """
    if rows.size:
        n = _integers(rows.shape[1], rows.shape[0], root.shape[1], 0, 0)
        _dtrsm(
            _at(_LETTERS, _L), _at(_LETTERS, _U), _at(_LETTERS, _N if transpose else _T),
            _at(_LETTERS, _N), _at(n, 0), _at(n, 1), _at(_ZERO_ONE, 1),
            _at(root, 0), _at(n, 2), _at(rows, 0), _at(n, 0),
        )  # fmt: skip
        _keep_until_here(n, root, rows)


@compiled
def cholesky(matrix: Array) -> None:
    """Replace a matrix, given by its lower triangle, by its root; by NaN if it has none."""
    size = len(matrix)
    n = _integers(size, max(size, 1), 0, 0, 0)
    _dpotrf(_at(_LETTERS, _U), _at(n, 0), _at(matrix, 0), _at(n, 1), _at(n, 5))
    for i in range(size):
        for j in range(size):
            if n[5]:
                matrix[i, j] = np.nan
            elif j > i:
                matrix[i, j] = 0.0


@compiled
def eigen_rows(matrix: Array) -> Array:
    """Replace a symmetric matrix by its eigenvectors, one a row, and return the eigenvalues."""
    size = len(matrix)
    values, work = np.empty(size), np.empty(40 * size)
    n = _integers(size, len(work), 0, 0, 0)
    _dsyev(
        _at(_LETTERS, _V), _at(_LETTERS, _U), _at(n, 0), _at(matrix, 0), _at(n, 0),
        _at(values, 0), _at(work, 0), _at(n, 1), _at(n, 5),
    )  # fmt: skip
    _keep_until_here(n, matrix, work)
    if n[5]:
        values[0] = np.nan
    return values


@compiled
def absorb(factor: Array, columns: Array, triangular: Flag) -> None:
    """Make ``factor`` a factor of ``factor @ factor.T + columns @ columns.T``, by reflections.

    No cross product is formed, so data in levels and very tight priors keep their digits. The
    diagonal may come out negative, and ``columns`` is overwritten. A lower triangular ``columns``
    takes a third of the work.
    """
    size, added = columns.shape
    if columns.size:
        block = min(size, 8 if size < 200 else 48)
        n = _integers(added, size, added if triangular else 0, block, 0)
        work = np.empty(2 * block * size)
        _dtpqrt(
            _at(n, 0), _at(n, 1), _at(n, 2), _at(n, 3), _at(factor, 0), _at(n, 1),
            _at(columns, 0), _at(n, 0), _at(work, 0), _at(n, 3), _at(work, block * size), _at(n, 5),
        )  # fmt: skip
        _keep_until_here(n, columns, work)


@compiled
def put(target: Array, source: Array) -> None:
    """Fill a matrix from the leading block of another. Slices would take seconds to compile."""
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] = source[i, j]


@compiled
def transposed(matrix: Array) -> Array:
    """A C-ordered copy of the transpose."""
    out = np.empty((matrix.shape[1], matrix.shape[0]))
    for i in range(len(matrix)):
        for j in range(len(out)):
            out[j, i] = matrix[i, j]
    return out


@compiled
def _keep_until_here(integers: Array, first: Array, second: Array) -> None:
    """Numba frees an array after its last use, and does not count an address as one."""
    integers[0] = first.size + second.size


@compiled
def append_row(span: Array, count: int) -> float:
    """Make row ``count`` a unit vector at right angles to those before, and return what was left.

    Projecting twice leaves only rounding error, however short the remainder.
    """
    size = span.shape[1]
    for i in range(2 * count):
        row, along = i - count * (i >= count), 0.0
        for v in range(size):
            along += span[row, v] * span[count, v]
        for v in range(size):
            span[count, v] -= along * span[row, v]
    length = 0.0
    for v in range(size):
        length += span[count, v] ** 2
    length = np.sqrt(length)
    for v in range(size):
        span[count, v] *= 1 / length
    return length


def row_factor(rows: Array) -> Array:
    """A square factor of ``rows.T @ rows``, however few the rows."""
    factor = np.zeros((rows.shape[1], rows.shape[1]))
    absorb(factor, np.array(rows.T, dtype=float, order="C"), False)
    return factor


def log_diagonal(root: Array) -> Array:
    """Half the log determinant of the matrix that each root stands for."""
    return np.log(np.abs(np.diagonal(root, axis1=-2, axis2=-1))).sum(axis=-1)
