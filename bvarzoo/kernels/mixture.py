"""A mixture of t distributions, fitted to a posterior by adaptive importance sampling.

It is for a sharp peak that stands on a wide plain, as where a parameter matters only if another is
not zero. A single t proposal would rarely reach the plain, and then stay there.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from bvarzoo._typing import Array
from bvarzoo.kernels.linalg import log_diagonal, row_factor
from bvarzoo.kernels.metropolis import LogDensity, curvature, find_mode, laplace_covariance

_DF, _LEAST_SHARE = 6.0, 0.02
_ROUNDS, _GOOD = 20, 0.4


class MixtureProposal(NamedTuple):
    """Its components' ``(component, ...)`` parameters, and how well it fits its target."""

    centres: Array
    roots: Array
    shares: Array
    efficiency: float = 0.0

    @property
    def centre(self) -> Array:
        """Of the largest component."""
        return self.centres[self.shares.argmax()]

    @property
    def root(self) -> Array:
        """Of the largest component."""
        return self.roots[self.shares.argmax()]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Independent points."""
        which = rng.choice(len(self.shares), count, p=self.shares)
        normals = rng.standard_normal((count, self.centres.shape[1], 1))
        stretch = np.sqrt(_DF / rng.chisquare(_DF, (count, 1)))
        return self.centres[which] + stretch * (self.roots[which] @ normals)[..., 0]

    def _parts(self, points: Array) -> tuple[Array, Array]:
        """Each ``(component, point)`` log density times its share; and the squared distance."""
        size = self.centres.shape[1]
        normals = (points - self.centres[:, None]) @ np.linalg.inv(self.roots).mT
        distance = np.square(normals).sum(axis=-1)
        constant = gammaln((_DF + size) / 2) - gammaln(_DF / 2) - size / 2 * np.log(_DF * np.pi)
        heights = constant + np.log(self.shares) - log_diagonal(self.roots)
        return heights[:, None] - (_DF + size) / 2 * np.log1p(distance / _DF), distance

    def log_density(self, points: Array) -> Array:
        """The normalised log density."""
        return np.logaddexp.reduce(self._parts(points)[0], axis=0)

    def with_component(self, centre: Array, root: Array) -> Self:
        """With one more, that has an even share."""
        count = len(self.shares)
        shares = np.r_[self.shares * count, 1] / (count + 1)
        return type(self)(
            np.vstack([self.centres, centre]), np.vstack([self.roots, root[None]]), shares
        )

    def refitted(self, points: Array, weights: Array) -> Self:
        """After one EM step, which moves a component as far as its points can be trusted.

        The first, which is the prior, stays as it is, so that no weight can grow without bound.
        """
        parts, distance = self._parts(points)
        own, size = softmax(parts, axis=0) * weights + 1e-300, self.centres.shape[1]
        shares = own.sum(axis=1)
        own /= shares[:, None]
        trust = 1 / (1 + 2 * size * np.square(own).sum(axis=1))
        trust[0] = 0
        pulls = own * (_DF + size) / (_DF + distance)
        moves = trust[:, None] * (pulls @ points / pulls.sum(axis=1)[:, None] - self.centres)
        whiten = np.linalg.inv(self.roots).mT
        normals = (points - (self.centres + moves)[:, None]) @ whiten
        cov = (normals.mT * pulls[:, None]) @ normals / pulls.sum(axis=1)[:, None, None]
        cov = np.eye(size) + trust[:, None, None] * (cov - np.eye(size))
        shares = np.maximum(shares, _LEAST_SHARE)
        return type(self)(
            self.centres + moves, self.roots @ np.linalg.cholesky(cov), shares / shares.sum()
        )


def fit_mixture(
    log_density: LogDensity, start: Array, prior: tuple[Array, Array], rng: np.random.Generator
) -> MixtureProposal:
    """Begin with the prior and the peak near ``start``, and add components where draws are lacking.

    Each goes to the point of the highest weight so far (Raftery and Bao 2010). ``prior`` is a
    centre and a triangular root.
    """
    mode, peak = _peak(log_density, start, prior[1], rng)
    latest = MixtureProposal(
        np.array([prior[0], mode]), np.array([prior[1], peak]), np.array([0.3, 0.7])
    )
    count = 300 + 60 * len(start)
    points = np.empty((0, len(start)))
    heights = np.empty(0)
    covered = np.empty(0)
    proposals: list[MixtureProposal] = []
    for number in range(_ROUNDS):
        new, proposals = latest.draw(count, rng), [*proposals, latest]
        target, each = log_density(new), [p.log_density(new) for p in proposals]
        covered = np.r_[np.logaddexp(covered, latest.log_density(points)), logsumexp(each, axis=0)]
        points, heights = np.vstack([points, new]), np.r_[heights, target]
        weights = softmax(heights - covered)
        kept = weights > 1e-4 / len(weights)
        points = points[kept]
        heights = heights[kept]
        covered = covered[kept]
        weights = weights[kept]
        ratios = heights - latest.log_density(points)
        # The mean weight under the target, over that under the proposal.
        log_mean = logsumexp(heights - covered) - np.log(count)
        share = float(np.exp(log_mean - logsumexp(ratios, b=weights)))
        if number == _ROUNDS - 1 or (share > _GOOD and number > 2):
            break
        lacking = points[(ratios + np.log(weights)).argmax()]
        latest = latest.with_component(lacking, _local_root(log_density, lacking, peak, prior[1]))
        latest = latest.refitted(points, weights).refitted(points, weights)
    return latest._replace(efficiency=share)


def _local_root(log_density: LogDensity, point: Array, peak: Array, prior: Array) -> Array:
    """Of the inverse curvature at a point, but no wider than the prior."""
    turn = np.linalg.solve(peak, prior)
    bends = curvature(lambda x: log_density(point + x @ peak.T), np.zeros(len(point)))
    sizes, directions = np.linalg.eigh(turn.T @ bends @ turn)
    return row_factor((prior @ directions / np.sqrt(np.maximum(np.abs(sizes), 1))).T)


def _peak(
    log_density: LogDensity, mode: Array, root: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The mode and the spread's root there, in rounds that find the finite differences' scale."""

    def standardised(points: Array) -> Array:
        return log_density(mode + points @ root.T)

    for _ in range(3):
        found = find_mode(standardised, np.zeros(len(mode)), rng)
        inner = np.linalg.cholesky(laplace_covariance(standardised, found))
        mode, root = mode + root @ found, root @ inner
    return mode, root
