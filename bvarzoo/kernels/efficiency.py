"""How much autocorrelation costs a chain, for many quantities at once."""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled

_FLOATS_AT_ONCE = 2_000_000


def inefficiency(draws: Array) -> Array:
    """One plus twice the sum of each entry's autocorrelations, from ``(chain, draw, entry)``.

    They are taken around the mean of all chains, so that chains which disagree count as slow. The
    sum is Geyer's (1992): over pairs of lags, for as long as those are positive, and never rising.
    """
    chains, length, size = draws.shape
    if size > (step := max(_FLOATS_AT_ONCE // (chains * length), 1)):
        return np.concatenate(
            [inefficiency(draws[..., i : i + step]) for i in range(0, size, step)]
        )
    moves, padded = np.ptp(draws, axis=(0, 1)) > 0, fft.next_fast_len(2 * length)
    spectrum = np.abs(fft.rfft(draws - draws.mean(axis=(0, 1)), padded, axis=1)) ** 2
    covariances = fft.irfft(spectrum.mean(axis=0), padded, axis=0)[: length - length % 2]
    correlations = covariances / np.where(moves, covariances[0], 1)
    pairs = np.minimum.accumulate(correlations[::2] + correlations[1::2]).clip(0)
    # Stan's bound on what negative correlations may be credited with.
    return np.where(moves, (2 * pairs.sum(axis=0) - 1).clip(1 / np.log10(chains * length)), 1.0)


@compiled
def stretch_moments(chain: Array, origin: Array, pieces: int) -> tuple[Array, Array, Array]:
    """In one pass over ``(draw, entry)``, and without a copy of it.

    Returns the ``(piece, entry)`` means and mean squares of the gaps from ``origin``, over equal
    stretches; and each entry's shares of zeros and of ones.
    """
    each, size = len(chain) // pieces, len(origin)
    means, squares, usual = np.zeros((pieces, size)), np.zeros((pieces, size)), np.zeros((2, size))
    weight, share = 1 / each, 1 / (pieces * each)
    for t in range(pieces * each):
        row, mean, square = chain[t], means[t // each], squares[t // each]
        for e in range(size):
            mean[e] += weight * (row[e] - origin[e])
            square[e] += weight * (row[e] - origin[e]) ** 2
        for e in range(size):
            usual[0, e] += share * (row[e] == 0)
            usual[1, e] += share * (row[e] == 1)
    return means, squares, usual


def rank_figures(draws: Array) -> tuple[Array, Array]:
    """Each entry's split R-hat and effective draws, from ``(chain, draw, entry)``.

    They rest on normal scores, and come close to ArviZ's at a fifth of the cost. But ties are
    broken at will, so they are only for entries that have few.
    """
    chains, length, size = draws.shape
    halves = draws[:, : length - length % 2].reshape(-1, size).T
    both = np.stack([halves, np.abs(halves - np.median(halves, axis=1, keepdims=True))])
    total = halves.shape[1]
    scores = ndtri((np.arange(total) + 5 / 8) / (total + 1 / 4))
    np.put_along_axis(both, both.argsort(axis=2), scores, axis=2)
    both = both.reshape(2, size, 2 * chains, -1)
    within, between = both.var(axis=3, ddof=1).mean(axis=2), both.mean(axis=3).var(axis=2, ddof=1)
    rhat = np.sqrt(between / within + 1 - 1 / both.shape[3]).max(axis=0)
    return rhat, total / inefficiency(both[0].transpose(1, 2, 0))


def variance_of_mean(draws: Array) -> Array:
    """The squared Monte Carlo error of each entry's mean over all chains."""
    return draws.var(axis=(0, 1)) * inefficiency(draws) / (draws.shape[0] * draws.shape[1])
