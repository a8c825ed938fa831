"""The normal distribution of a VAR's unseen values, whose precision is banded."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled


class GapSystem(NamedTuple):
    """How the gaps, in the order of their dates, enter the data.

    Attributes
    ----------
    variables, dates : (gap,)
        Each one's series, and the first date that it moves, counted from the likelihood's first.
    patterns : (gap, distance)
        How far it moves the series on that date and the next few.
    prior, band : sparse (gap, gap), and (gap, distance)
        The precision that the initial rows give; and the same from the diagonal on.
    """

    variables: Array
    dates: Array
    patterns: Array
    prior: sparse.csr_array
    band: Array

    @classmethod
    def of(
        cls,
        basis: sparse.csr_array,
        prior_rows: sparse.csr_array,
        shape: tuple[int, int],
        lags: int,
    ) -> Self:
        """From the moves of data whose last rows have this ``(time, variable)`` shape."""
        (count, size), moves, gaps = shape, basis.tocoo(), basis.shape[1]
        date = moves.row // size - (basis.shape[0] // size - count)
        variables, dates = np.zeros(gaps, np.int64), np.full(gaps, count)
        variables[moves.col] = moves.row % size
        np.minimum.at(dates, moves.col, date)
        # A gap in a row that differences use up may move nothing.
        dates = np.minimum.accumulate(dates[::-1])[::-1].copy()
        patterns = np.zeros((gaps, (date - dates[moves.col]).max(initial=0) + 1))
        patterns[moves.col, date - dates[moves.col]] = moves.data
        prior = sparse.csr_array(prior_rows.T @ prior_rows)
        upper = sparse.triu(prior).tocoo()
        overlaps = np.searchsorted(dates, dates + patterns.shape[1] + lags) - np.arange(gaps)
        band = np.zeros((gaps, max(overlaps.max(), (upper.col - upper.row).max(initial=0) + 1)))
        band[upper.row, upper.col - upper.row] = upper.data
        return cls(variables, dates, patterns, prior, band)

    def draw(
        self, shifts: Array, lag_coefs: Array, whitening: Array, shocks: Array, normals: Array
    ) -> Array:
        """New shifts, from the present ones and the ``(time, shock)`` shocks that they leave.

        ``whitening`` has each date's matrix that turns its errors into those shocks.
        """
        band, slope = self.band.copy(), self.prior @ shifts
        arrays = (np.require(each, float, ["C", "W"]) for each in (lag_coefs, whitening, shocks))
        _add_equations(self.variables, self.dates, self.patterns, *arrays, band, slope)
        root, failed = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        if failed:
            raise FloatingPointError("The precision of the missing values is singular.")
        pull = lapack.dtbtrs(root, slope, uplo="L")[0]
        return shifts + lapack.dtbtrs(root, normals - pull, uplo="L", trans="T")[0]


@compiled
def _add_equations(
    variables: Array,
    dates: Array,
    patterns: Array,
    lag_coefs: Array,
    whitening: Array,
    shocks: Array,
    band: Array,
    slope: Array,
) -> None:
    """Add the cross products of the gaps' effects on the shocks, with each other and with those."""
    (gaps, width), (lags, size, _) = patterns.shape, lag_coefs.shape
    effects, errors = np.zeros((gaps, (width + lags) * size)), np.empty(size)
    for g in range(gaps):
        for step in range(max(-dates[g], 0), min(width + lags, len(shocks) - dates[g])):
            for i in range(size):
                errors[i] = patterns[g, step] if step < width and i == variables[g] else 0.0
                for lag in range(max(step - width, 0), min(step, lags)):
                    errors[i] -= lag_coefs[lag, i, variables[g]] * patterns[g, step - lag - 1]
            for s in range(size):
                effect = 0.0
                for i in range(size):
                    effect += whitening[dates[g] + step, s, i] * errors[i]
                effects[g, step * size + s] = effect
                slope[g] += effect * shocks[dates[g] + step, s]
    for g in range(gaps):
        for other in range(g, min(g + band.shape[1], gaps)):
            later, total = (dates[other] - dates[g]) * size, 0.0
            for k in range(effects.shape[1] - later):
                total += effects[g, later + k] * effects[other, k]
            band[g, other - g] += total
