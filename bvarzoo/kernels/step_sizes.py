"""The prior of a drifting path's steps, and their size and persistence given the path."""

from typing import NamedTuple

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.covariance import inverse_wishart_root
from bvarzoo.kernels.linalg import cholesky, gram

HALF_NORMAL, LOG_NORMAL, INVERSE_WISHART = range(3)


class Law(NamedTuple):
    """A prior on the steps, and which of the unknowns a sampler may move.

    Attributes
    ----------
    kind : int
        Each step's standard deviation is half-normal or log-normal, or their covariance is
        inverse-Wishart.
    shape : float
        The log-normal's spread, or the degrees of freedom.
    alpha, beta : float
        The beta prior of ``(persistence + 1) / 2``.
    """

    kind: int
    shape: float
    alpha: float
    beta: float
    moves_base: bool
    moves_size: bool
    moves_persistence: bool


class Path(NamedTuple):
    """States ``base + drift[t]``, where ``drift[t] = persistence * drift[t - 1] + root @ shock``.

    A random walk starts one step from zero; any other path, from its stationary distribution.

    Attributes
    ----------
    base, drift, root, persistence : (state,), (time, state), (state, state), (1,)
    scale : (state, state)
        The inverse-Wishart's scale matrix, or on its diagonal the other laws' scales.
    """

    base: Array
    drift: Array
    root: Array
    persistence: Array
    scale: Array


@compiled
def first_share(persistence: float) -> float:
    """A step's standard deviation over that of the first state."""
    return 1.0 if persistence == 1 else np.sqrt(1 - persistence**2)


@compiled
def slice_scale(terms: Array, width: float, rng: np.random.Generator) -> float:
    """A slice move from ``x = 0``. The log density weighs ``x, x², eˣ, e²ˣ, e⁻ˣ, e⁻²ˣ``."""
    level, low = -rng.standard_exponential(), -width * rng.random()
    high = low + width
    while True:
        x = low + (high - low) * rng.random()
        up = np.expm1(x)
        down = -up / (1 + up)
        height = x * (terms[0] + x * terms[1]) + up * (terms[2] + (up + 2) * terms[3])
        if height + down * (terms[4] + (down + 2) * terms[5]) >= level or abs(x) < 1e-14:
            return x
        low, high = (x, high) if x < 0 else (low, x)


@compiled
def prior_terms(law: Law, sd: float, scale: float) -> Array:
    """The terms for ``slice_scale`` of one standard deviation's prior, when multiplied by eˣ."""
    terms = np.zeros(6)
    if law.kind == HALF_NORMAL:
        terms[0], terms[3] = 1.0, -((sd / scale) ** 2) / 2
    else:
        terms[0], terms[1] = -np.log(sd / scale) / law.shape**2, -0.5 / law.shape**2
    return terms


@compiled
def redraw_sds(
    law: Law, sd: Array, scale: Array, count: int, squares: Array, rng: np.random.Generator
) -> None:
    """Redraw standard deviations in place, given the number of steps and their sums of squares."""
    for a in range(len(sd)):
        terms = prior_terms(law, sd[a], scale[a])
        terms[0] -= count
        terms[5] = -squares[a] / sd[a] ** 2 / 2
        sd[a] *= np.exp(slice_scale(terms, 10 / np.sqrt(1.0 + count), rng))


@compiled
def redraw_size(path: Path, law: Law, rng: np.random.Generator) -> None:
    """Redraw ``root`` in place, given the drift."""
    (dates, size), persistence = path.drift.shape, path.persistence[0]
    steps = np.empty((dates, size))
    for a in range(size):
        steps[0, a] = first_share(persistence) * path.drift[0, a]
        for t in range(1, dates):
            steps[t, a] = path.drift[t, a] - persistence * path.drift[t - 1, a]
    cross, bartlett = gram(steps), np.zeros((size, size))
    if law.kind != INVERSE_WISHART:
        sd, scale, squares = np.empty(size), np.empty(size), np.empty(size)
        for a in range(size):
            sd[a], scale[a], squares[a] = path.root[a, a], path.scale[a, a], cross[a, a]
        redraw_sds(law, sd, scale, dates, squares, rng)
        for a in range(size):
            path.root[a, a] = sd[a]
        return
    for a in range(size):
        for b in range(a + 1):
            cross[a, b] += path.scale[a, b]
            bartlett[a, b] = rng.standard_normal()
        bartlett[a, a] = np.sqrt(2 * rng.standard_gamma((law.shape + dates - size + 1 + a) / 2))
    cholesky(cross)
    root = inverse_wishart_root(cross, bartlett)
    for a in range(size):
        for b in range(size):
            path.root[a, b] = root[a, b]


@compiled
def redraw_persistence(path: Path, law: Law, whitened: Array, rng: np.random.Generator) -> None:
    """Redraw it in place, given the drift with each date's row solved by ``root``."""
    dates, size = whitened.shape
    linear, square = 0.0, 0.0
    for a in range(size):
        square -= whitened[0, a] ** 2
        for t in range(1, dates):
            linear += whitened[t, a] * whitened[t - 1, a]
            square += whitened[t - 1, a] ** 2
    # The first state's stationary density adds to both powers of the beta prior.
    up, down, now = law.alpha - 1 + size / 2, law.beta - 1 + size / 2, path.persistence[0]
    level, low, high = -rng.standard_exponential(), -1.0, 1.0
    while True:
        new = low + (high - low) * rng.random()
        height = up * np.log((1 + new) / (1 + now)) + down * np.log((1 - new) / (1 - now))
        if height + (new - now) * (linear - square * (new + now) / 2) >= level:
            path.persistence[0] = new
            return
        low, high = (new, high) if new < now else (low, new)
        if not high - low > 1e-15:
            return
