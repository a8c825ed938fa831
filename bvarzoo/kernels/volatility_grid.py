"""Shocks' densities with their log variance integrated out, by a filter on a grid.

The integrands are smooth, so a grid about as fine as one step gives three or four digits. Where the
steps are far smaller than the posterior's width, only their variance matters. A walk between
neighbours on a coarser grid has that too, and keeps the grid from growing with the sample.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.step_sizes import first_share
from bvarzoo.kernels.volatility import decay

_MOST_POINTS = 2000
#: At this many steps' distance, the walk between neighbours has the normal's fourth moment too.
_COARSE = 3**0.5


@compiled
def deletion_densities(
    squares: Array, count: int, sd: float, persistence: float, drift: Array
) -> Array:
    """The log density of each date's shocks given all other dates'.

    ``squares`` sums each date's ``count`` squared shocks, which have variance ``exp(drift)``. The
    ``drift`` is a posterior draw, and serves only to place the grid.
    """
    dates, (grid, is_coarse) = len(squares), _grid(squares, count, sd, persistence, drift)
    size, lattice = len(grid), (grid[1] - grid[0]) / sd * is_coarse
    reach = 1 if is_coarse else _reach(grid, sd, persistence, drift)
    # The transition's diagonals, in fours, and its transpose's.
    diagonals = (2 * reach + 4) // 4 * 4
    forward, backward = np.zeros((diagonals, size)), np.zeros((diagonals, size))
    inverse, work = np.empty(size), np.zeros(size + diagonals)
    before, heights, peaks = np.empty((dates, size)), np.empty((dates, size)), np.empty(dates)
    for j in range(size):
        inverse[j] = np.exp(-grid[j])
        before[0, j] = _step_weight(grid[j] * first_share(persistence) / sd, lattice)
        for k in range(max(j - reach, 0), min(j + reach + 1, size)):
            weight = _step_weight((grid[j] - persistence * grid[k]) / sd, lattice)
            forward[reach + k - j, j] = backward[reach + j - k, k] = weight
    for t in range(dates):
        best = min(max(np.log(squares[t] / count + 1e-300), grid[0]), grid[-1])
        peaks[t] = (count * best + squares[t] * np.exp(-best)) / 2
        for j in range(size):
            heights[t, j] = decay((count * grid[j] + squares[t] * inverse[j]) / 2 - peaks[t])
        if t:
            _carry(forward, reach, before[t - 1], heights[t - 1], work, before[t])
    after, densities = np.ones(size), np.empty(dates)
    for t in range(dates - 1, -1, -1):
        without, whole = 0.0, 0.0
        for j in range(size):
            without += before[t, j] * after[j]
            whole += before[t, j] * after[j] * heights[t, j]
        densities[t] = np.log(whole / without) - peaks[t] - count * np.log(2 * np.pi) / 2
        _carry(backward, reach, after, heights[t], work, after)
    return densities


@compiled
def _grid(
    squares: Array, count: int, sd: float, persistence: float, drift: Array
) -> tuple[Array, bool]:
    """The draw's range with five posterior standard deviations on each side; whether coarse."""
    steps = np.sqrt(len(drift)) if persistence == 1 else 1 / first_share(persistence)
    width, steepest = min(np.sqrt(sd), sd * steps), 1.0 * count
    low, high = drift.min() - 5 * width - 3 * sd, drift.max() + 5 * width + 3 * sd
    for t in range(len(drift)):
        steepest = max(steepest, squares[t] * np.exp(-drift[t]))
    # An outlier pulls the state into the tails, where the two kinds of walk differ.
    spacing = min(width / count**0.25 / 4, 0.4 / steepest)
    if persistence == 1 and spacing > _COARSE * sd and high - low < spacing * _MOST_POINTS:
        return spacing * np.arange(np.floor(low / spacing), high / spacing + 1), True
    spacing = 1.3 / np.sqrt(2 / sd**2 + 2 * count)
    return np.linspace(low, high, min(int((high - low) / spacing) + 2, _MOST_POINTS)), False


@compiled
def _reach(grid: Array, sd: float, persistence: float, drift: Array) -> int:
    """How many points one date can cross: seven deviations more than the draw's longest step."""
    longest = 0.0
    for t in range(1, len(drift)):
        longest = max(longest, abs(drift[t] - persistence * drift[t - 1]))
    distance = longest + 7 * sd + (1 - persistence) * max(-grid[0], grid[-1])
    return min(int(distance / (grid[1] - grid[0])) + 1, len(grid) - 1)


@compiled
def _step_weight(step: float, lattice: float) -> float:
    """Of a standard normal step; or of one with that variance, between points so far apart."""
    if lattice == 0:
        return decay(step**2 / 2)
    points = abs(step) / lattice
    return 1 - 1 / lattice**2 if points < 0.5 else 0.5 / lattice**2 * (points < 1.5)


@compiled
def _carry(
    bands: Array, reach: int, weights: Array, heights: Array, work: Array, out: Array
) -> None:
    """One date's step of the filter, rescaled so that nothing underflows."""
    total, size = 0.0, np.uint64(len(out))
    for k in range(size):
        total += weights[k] * heights[k]
    share, first = 1 / total, np.uint64(reach)
    for k in range(size):
        work[first + k] = max(weights[k] * heights[k] * share, 1e-100)
    out[:] = 1e-100
    for band in range(0, len(bands), 4):
        a, b, c, d = np.uint64(band), np.uint64(band + 1), np.uint64(band + 2), np.uint64(band + 3)
        for k in range(size):
            out[k] += (bands[a, k] * work[a + k] + bands[b, k] * work[b + k]) + (
                bands[c, k] * work[c + k] + bands[d, k] * work[d + k]
            )
