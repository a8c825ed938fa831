"""Random scans of ``sparse.update_blocks``, and whole stretches of a selection sampler.

A *system* is the moments, the errors' precision, and the prior's means and precisions.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.covariance import inverse_wishart_root, precision_of, residual_scale_root
from bvarzoo.kernels.linalg import put
from bvarzoo.kernels.sparse import Moments, Pairs, update_blocks
from bvarzoo.kernels.variates import normal_matrix, shuffled

System: TypeAlias = tuple[Moments, Array, Array, Array]


class Scan(NamedTuple):
    """What one scan draws.

    Attributes
    ----------
    cells : (unit, entry)
        Flat places. A block holds whole units, and ``most`` entries unless one unit has more.
    only_included : bool
        Whether to leave the excluded coefficients as they are.
    group : int
        As in ``update_blocks``.
    log_odds, movable : (cell,)
        Each indicator's prior log odds, and whether it is drawn.
    pairs : (pair, 2)
        Indicators to try together, so many ``tries`` a scan.
    """

    cells: Array
    most: int
    only_included: bool
    group: int
    log_odds: Array
    movable: Array
    pairs: Array
    tries: int


@compiled
def update(
    system: System, scan: Scan, coefs: Array, included: Array, rng: np.random.Generator
) -> None:
    """Redraw both in place. Each order is as likely as its reverse, so the scan is reversible."""
    (size, regressors), thresholds = coefs.shape, np.empty(coefs.shape)
    for cell in range(len(scan.movable)):
        cut = np.inf
        if scan.movable[cell]:
            uniform = rng.random()
            cut = np.log(uniform / (1 - uniform)) - scan.log_odds[cell]
        thresholds[cell // regressors, cell % regressors] = cut
    cells, slack = np.empty((scan.tries, 2), np.int64), np.empty(scan.tries)
    for n in range(scan.tries):
        pair, slack[n] = int(rng.random() * len(scan.pairs)), rng.standard_exponential()
        cells[n, 0], cells[n, 1] = scan.pairs[pair, 0], scan.pairs[pair, 1]
    pairs = Pairs(cells, slack, scan.log_odds, rng.random() < 0.5)
    entries, bounds = _blocks(scan, included.reshape(-1), rng)
    normals = normal_matrix(size, regressors, rng)
    update_blocks(*system, coefs, included, entries, bounds, scan.group, thresholds, pairs, normals)


@compiled
def _blocks(scan: Scan, included: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    (units, width), count, blocks = scan.cells.shape, 0, 0
    entries, bounds = np.empty(units * width, np.int64), np.zeros(units + 1, np.int64)
    order = shuffled(width, rng)
    for unit in shuffled(units, rng):
        before = count
        for place in order:
            entries[count] = cell = scan.cells[unit, place]
            count += included[cell] or not scan.only_included
        if count - bounds[blocks] > scan.most and before > bounds[blocks]:
            blocks += 1
            bounds[blocks] = before
    bounds[blocks + 1] = count
    entries, bounds = entries[:count], bounds[: blocks + 2]
    if rng.random() < 0.5:
        return entries, bounds
    backwards = bounds[::-1].copy()
    for b in range(len(bounds)):
        backwards[b] = count - backwards[b]
    return entries[::-1].copy(), backwards


@compiled
def with_covariance(
    moments: Moments,
    prior: tuple[Array, Array],
    scans: tuple[Scan, Scan],
    columns: Array,
    prior_scale: Array,
    coefs: Array,
    included: Array,
    root: Array,
    rngs: tuple[np.random.Generator, np.random.Generator],
    bartlett: Array,
) -> tuple[Array, Array, Array]:
    """Sweeps of two scans and an inverse-Wishart: the coefficients, indicators and roots."""
    shape, roots = (len(bartlett), *coefs.shape), np.empty_like(bartlett)
    all_coefs, all_included = np.empty(shape), np.empty(shape, np.int64)
    for n in range(len(bartlett)):
        system = moments, precision_of(root), *prior
        for turn in range(2):
            update(system, scans[turn], coefs, included, rngs[turn])
        root = inverse_wishart_root(residual_scale_root(columns, coefs, prior_scale), bartlett[n])
        put(all_coefs[n], coefs)
        put(all_included[n], included)
        put(roots[n], root)
    return all_coefs, all_included, roots
