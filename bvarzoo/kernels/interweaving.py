"""Moves that stretch a path and the size of its steps together (Yu and Meng 2011).

Given the path, the size of its steps is all but known, however little the data say of it. Given the
*standardised* path it is a regression coefficient. A chain that alternates the two mixes well
whether the data are weak or strong.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.covariance import precision_of
from bvarzoo.kernels.linalg import NO, YES, cholesky, gram, product, solve_rows
from bvarzoo.kernels.step_sizes import INVERSE_WISHART, Law, Path, prior_terms, slice_scale
from bvarzoo.kernels.variates import shuffled

#: A covariance of up to so many states is also sheared, at the cost of their number to the fourth.
_MOST_SHEARED = 6


@compiled
def interweave(
    design: Array,
    variance: Array,
    y: Array,
    prior_precision: Array,
    prior_pull: Array,
    path: Path,
    law: Law,
    rng: np.random.Generator,
) -> None:
    """Map the drift and ``root`` by one matrix, with the base integrated out; then draw the base.

    The arguments are those of ``drift.update``.
    """
    size, is_wishart = len(path.base), law.kind == INVERSE_WISHART
    width = size if is_wishart and size <= _MOST_SHEARED else 1
    cells = size * width
    rows, columns = np.empty(cells, np.int64), np.empty(cells, np.int64)
    for e in range(cells):
        rows[e], columns[e] = e // width, e % width if width > 1 else e
    cross = _cross_products(design, variance, y, path, rows, columns)

    base_root, links = np.empty((size, size)), np.zeros((cells + 1, size))
    for a in range(size if law.moves_base else 0):
        for e in range(cells + 1):
            links[e, a] = cross[size + e, a]
        links[cells, a] += prior_pull[a]
        for b in range(size):
            base_root[a, b] = cross[a, b] + prior_precision[a, b]
            links[cells, a] -= prior_precision[a, b] * path.base[b]
    if law.moves_base:
        cholesky(base_root)
        solve_rows(base_root, links, NO)
    # Its last row is the likelihood's slope in each cell of the map, and the rest its curvature.
    left = product(links, links, NO, YES)
    for e in range(cells + 1):
        for f in range(cells + 1):
            left[e, f] = cross[size + e, size + f] - left[e, f]

    mapping = _draw_mapping(left, rows, columns, path, law, rng)
    drift, root = product(path.drift, mapping, NO, YES), product(mapping, path.root, NO, NO)
    if width > 1:
        root = product(root, root, NO, YES)
        cholesky(root)
    shift = np.empty((1, size))
    for a in range(size):
        for t in range(len(drift)):
            path.drift[t, a] = drift[t, a]
        for b in range(size):
            path.root[a, b] = root[a, b]
        shift[0, a] = links[cells, a] + rng.standard_normal()
        for e in range(cells):
            shift[0, a] -= links[e, a] * (mapping[rows[e], columns[e]] - (rows[e] == columns[e]))
    if law.moves_base:
        solve_rows(base_root, shift, YES)
        for a in range(size):
            path.base[a] += shift[0, a]


@compiled
def _cross_products(
    design: Array, variance: Array, y: Array, path: Path, rows: Array, columns: Array
) -> Array:
    """Of the regressors of the base, those of the map's cells, and the present residuals."""
    (dates, count, size), cells = design.shape, len(rows)
    table = np.empty((dates * count, size + cells + 1))
    for t in range(dates):
        for i in range(count):
            n, weight, residual = t * count + i, 1 / np.sqrt(variance[t, i]), y[t, i]
            for a in range(size):
                table[n, a] = weight * design[t, i, a]
                residual -= design[t, i, a] * (path.base[a] + path.drift[t, a])
            for e in range(cells):
                table[n, size + e] = table[n, rows[e]] * path.drift[t, columns[e]]
            table[n, size + cells] = weight * residual
    return gram(table)


@compiled
def _draw_mapping(
    left: Array, rows: Array, columns: Array, path: Path, law: Law, rng: np.random.Generator
) -> Array:
    """Scale each row of the identity, and add each to each, in random order (Liu and Sabatti)."""
    size, cells, scale = len(path.base), len(rows), path.scale
    width, is_wishart = cells // size, law.kind == INVERSE_WISHART
    inverse = precision_of(path.root) if is_wishart else path.root
    mapping, turn = np.zeros((size, size)), np.empty(cells)
    for a in range(size):
        mapping[a, a] = 1.0
    for cell in shuffled(cells, rng):
        i, j = rows[cell], columns[cell]
        slope, curvature, tie = 0.0, 0.0, 0.0
        for f in range(cells):
            turn[f] = 0.0
        for e in range(i * width, (i + 1) * width):
            slope += mapping[j, columns[e]] * left[cells, e]
            for f in range(cells):
                turn[f] += mapping[j, columns[e]] * left[e, f]
        for e in range(i * width, (i + 1) * width):
            curvature += mapping[j, columns[e]] * turn[e]
        curvature = max(curvature, 0.0)
        for a in range(size if is_wishart else 0):
            tie += scale[j, a] * inverse[a, i]
        own = scale[j, j] * inverse[i, i]
        if i == j:
            terms = np.zeros(6) if is_wishart else prior_terms(law, path.root[i, i], scale[i, i])
            if is_wishart:
                terms[0], terms[4], terms[5] = -law.shape, own - tie, -own / 2
            terms[2] += slope + curvature
            terms[3] -= curvature / 2
            change = np.expm1(slice_scale(terms, 12.0, rng))
        else:
            spread = 1 / (curvature + own)
            change = (slope + tie) * spread + rng.standard_normal() * np.sqrt(spread)
        undo = change / (1 + change) if i == j else change
        for f in range(cells):
            left[cells, f] -= change * turn[f]
        for a in range(size):
            mapping[i, a] += change * mapping[j, a]
        for a in range(size if is_wishart else 0):
            inverse[j, a] -= undo * inverse[i, a]
        for a in range(size if is_wishart else 0):
            inverse[a, j] -= undo * inverse[a, i]
    return mapping
