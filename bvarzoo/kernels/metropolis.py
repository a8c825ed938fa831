"""Tools for a low-dimensional posterior that has no closed form.

A ``LogDensity`` takes a batch of points, ``(point, dimension)``, which costs far less than one call
for each.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from scipy import optimize
from scipy.special import gammaln, softmax

from bvarzoo._typing import Array
from bvarzoo.kernels.linalg import log_diagonal, row_factor

LogDensity: TypeAlias = Callable[[Array], Array]
T = TypeVar("T")

_REACH = 15.0
_DF = 8.0
# One proposal in ten is much wider, to reach a long tail or a second mode.
_WIDTHS, _SHARES = np.array([1.0, 3.0]), np.array([0.9, 0.1])


def find_mode(log_density: LogDensity, start: Array, rng: np.random.Generator) -> Array:
    """The highest point found from ``start`` and from the best of a wide scatter around it."""
    size, step = len(start), 1e-4
    offsets = step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def cost(point: Array) -> tuple[float, Array]:
        values = np.maximum(log_density(point + offsets), -1e100)
        return -values[0], (values[1 + size :] - values[1 : 1 + size]) / (2 * step)

    scatter = start + 1.5 * rng.standard_normal((40, size))
    bounds = optimize.Bounds(start - _REACH, start + _REACH)
    fits = [
        optimize.minimize(cost, point, jac=True, bounds=bounds, options={"ftol": 1e-12})
        for point in (start, scatter[log_density(scatter).argmax()])
    ]
    return min(fits, key=lambda fit: fit.fun).x


def curvature(log_density: LogDensity, point: Array) -> Array:
    """Minus the Hessian, by steps that suit a spread of about 1."""
    size, step = len(point), 0.01
    first, second = np.tril_indices(size)
    signs = np.array([[1, 1], [-1, -1], [1, -1], [-1, 1]])[..., None, None]
    offsets = step * (signs[:, 0] * np.eye(size)[first] + signs[:, 1] * np.eye(size)[second])
    values = np.maximum(log_density(point + offsets.reshape(-1, size)), -1e100).reshape(4, -1)
    matrix, bends = np.zeros((size, size)), values[2] + values[3] - values[0] - values[1]
    matrix[first, second] = matrix[second, first] = bends / (2 * step) ** 2
    return matrix


def laplace_covariance(log_density: LogDensity, mode: Array) -> Array:
    """The inverse curvature at the mode, with flat directions held to a deviation of 5."""
    sizes, directions = np.linalg.eigh(curvature(log_density, mode))
    return directions / np.clip(sizes, 1 / 25, 1e12) @ directions.T


def efficiency(log_weights: Array) -> float:
    """The effective share of importance-weighted draws."""
    if not np.isfinite(log_weights).any():
        return 0.0
    return float(1 / np.square(softmax(log_weights)).sum() / len(log_weights))


class TailoredProposal(NamedTuple):
    """A mixture of two multivariate t distributions, and how well it fits its target."""

    centre: Array
    root: Array
    efficiency: float = 0.0

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Independent points."""
        width = np.where(rng.random(count) < _SHARES[0], *_WIDTHS)
        width = width * np.sqrt(_DF / rng.chisquare(_DF, count))
        normals = rng.standard_normal((count, len(self.centre)))
        return self.centre + width[:, None] * normals @ self.root.T

    def log_density(self, points: Array) -> Array:
        """The normalised log density."""
        size = len(self.centre)
        distance = np.square(np.linalg.solve(self.root, (points - self.centre).T)).sum(axis=0)
        parts = -(_DF + size) / 2 * np.log1p(distance[:, None] / (_DF * _WIDTHS**2))
        constant = gammaln((_DF + size) / 2) - gammaln(_DF / 2) - size / 2 * np.log(_DF * np.pi)
        mixed = np.logaddexp(*(parts + np.log(_SHARES) - size * np.log(_WIDTHS)).T)
        return mixed + constant - log_diagonal(self.root)


def tailor(log_density: LogDensity, start: Array, rng: np.random.Generator) -> TailoredProposal:
    """Fit a proposal: at the mode first, then twice to the moments of importance-weighted draws."""
    centre = find_mode(log_density, start, rng)
    cov = laplace_covariance(log_density, centre)
    count, trust = 150 + 50 * len(start), 10.0 * len(start)
    for _ in range(2):
        proposal = TailoredProposal(centre, np.linalg.cholesky(cov))
        points = proposal.draw(count, rng)
        log_weights = log_density(points) - proposal.log_density(points)
        share = efficiency(log_weights)
        weights, learned = softmax(log_weights), share * count / (share * count + trust)
        gaps = points - weights @ points
        centre = centre + learned * (weights @ points - centre)
        cov = cov + learned * (gaps.T * weights @ gaps - cov)
    return TailoredProposal(centre, np.linalg.cholesky(0.85 * cov), share)


def gauss_newton_move(
    target: Callable[[Array], tuple[Array, Array]],
    point: Array,
    block: Array,
    prior: tuple[Array, Array],
    rng: np.random.Generator,
) -> Array:
    """A Metropolis move of some entries, exact where they have that prior and linear errors.

    ``target`` gives each point's log density, less half the squares of the errors that it also
    gives. ``prior`` is a normal's centre and root.
    """
    step, (centre, root) = 1e-5, prior
    offsets = np.zeros((len(block) + 1, len(point)))
    offsets[1:, block] = step * root.T

    def linearised(at: Array) -> tuple[float, Array, Array, Array]:
        """The height; and in the prior's units the entries, and a proposal's mean and root."""
        densities, errors = target(at + offsets)
        slopes, here = (errors[1:] - errors[0]) / step, np.linalg.solve(root, at[block] - centre)
        factor = row_factor(np.vstack([slopes.T, np.eye(len(block))]))
        inverse = np.linalg.inv(factor)
        mean = here - (here + slopes @ errors[0]) @ inverse.T @ inverse
        return densities[0] - errors[0] @ errors[0] / 2, here, mean, factor

    (height, here, mean, factor), normals = linearised(point), rng.standard_normal(len(block))
    trial = point.copy()
    trial[block] = centre + root @ (mean + np.linalg.solve(factor.T, normals))
    new_height, _, back_mean, back_factor = linearised(trial)
    back = (here - back_mean) @ back_factor
    volumes = log_diagonal(back_factor) - log_diagonal(factor)
    ratio = new_height - height + volumes + (normals @ normals - back @ back) / 2
    return trial if ratio > -rng.exponential() else point


def elliptical_slice(
    target: Callable[[Array], tuple[float, T]],
    point: Array,
    centre: Array,
    noise: Array,
    rng: np.random.Generator,
) -> T:
    """One draw from a normal times ``exp(target)`` (Murray, Adams and MacKay 2010).

    ``centre + noise`` is a draw of the normal. Returns what else ``target`` gave for the new point.
    """
    height, result = target(point)
    level, angle = height - rng.exponential(), rng.uniform(0, 2 * np.pi)
    low, high = angle - 2 * np.pi, angle
    while high - low > 1e-12:
        height, trial = target(centre + (point - centre) * np.cos(angle) + noise * np.sin(angle))
        if height >= level:
            return trial
        low, high = (angle, high) if angle < 0 else (low, angle)
        angle = rng.uniform(low, high)
    return result


def slice_sweep(
    log_density: Callable[[Array], float], point: Array, widths: Array, rng: np.random.Generator
) -> Array:
    """One slice draw of each coordinate (Neal 2003), in random order so that it is reversible."""
    point, height = point.copy(), log_density(point)
    for j in rng.permutation(len(point)):
        level, current = height - rng.exponential(), point[j]
        # A wide bracket that only shrinks needs no tuning, and costs the log of its excess.
        low = current - widths[j] * rng.random()
        high = low + widths[j]
        while True:
            point[j] = rng.uniform(low, high)
            height = log_density(point)
            if height >= level or point[j] == current:
                break
            low, high = (point[j], high) if point[j] < current else (low, point[j])
    return point
