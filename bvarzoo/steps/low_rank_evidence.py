"""The Bayes factor of a low-rank VAR against rank 0.

Rank 0 is the same model with the loadings' scale at zero. So particles start from the prior, and
follow the posterior as a cap on that scale is lifted. A factor in place of the cap would let the
posterior leap to a hyperprior's far tail, where no particle is.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels import low_rank
from bvarzoo.kernels.tempering import ISLANDS, Particles, temper
from bvarzoo.priors.hyperpriors import Hyperprior
from bvarzoo.steps.base import Evidence
from bvarzoo.steps.low_rank_regression import LowRankRegression

_GRID = np.linspace(-20, 20, 40_001)


def _log_prior(prior: Hyperprior, positions: Array) -> Array:
    """Of each ``(draw, 1)`` unconstrained scale."""
    with np.errstate(all="ignore"):
        _, density, stretch = prior.evaluate(positions)
        density = (density + stretch)[:, 0]
    return np.where(np.isfinite(density), density, -np.inf)


class _Path:
    """Particles are the vectors' coordinates, and the loadings' unconstrained scale."""

    def __init__(self, regression: LowRankRegression, rng: np.random.Generator) -> None:
        self.values, self.form, self.rng = regression.values, regression.values.form, rng
        self.data = regression.at(regression.any_point).data
        self.df = regression.counts.posterior_df
        self.prior = self.values.prior.hyperpriors.get(self.form.scale_name)
        # Orthonormal vectors of full rank all give the loadings the same prior.
        is_full = not self.form.vectors and self.form.rank == len(self.form.labels)
        self.moves_vectors = self.form.names[0] in self.values.keys and not is_full

    def start(self, count: int) -> Particles:
        """Draws of the prior."""
        form, rng, positions = self.form, self.rng, np.zeros((count, 1))
        if self.form.names[0] not in self.values.keys:
            vectors = np.tile(self.values.coordinates({}), (count, 1, 1))
        elif form.vectors:
            centre, spread = form.whitened
            vectors = centre + np.tensordot(rng.standard_normal((count, len(spread))), spread, 1)
        else:
            vectors = low_rank.frame(rng.standard_normal((count, form.rank, len(form.labels))))
        if self.prior:
            grid = (self.prior.start() + _GRID)[:, None]
            mass = np.exp(_log_prior(self.prior, grid))
            positions = rng.choice(grid, count, p=mass / mass.sum())
        self.widest = self._scales(positions).max()
        return vectors, positions

    def _scales(self, positions: Array) -> Array:
        fixed = self.values.prior.fixed[self.form.scale_name] + 0 * positions
        return self.prior.evaluate(positions)[0] if self.prior else fixed

    def scaled(self, particles: Particles, level: float) -> tuple[Array, Array]:
        """The ``(draw, 1, relation)`` deviations of the loadings, and the vectors times them."""
        vectors, scale = particles[0], self._scales(particles[1])
        capped = level * scale / np.sqrt(level**2 + (1 - level**2) * (scale / self.widest) ** 2)
        sd = (capped * self.form.loading_units)[:, None]
        return sd, sd.mT * vectors

    def log_weight(self, particles: Particles, level: float) -> Array:
        """Each one's Bayes factor."""
        given = low_rank.GivenVectors.of(self.data, self.scaled(particles, level)[1])
        return given.log_bayes_factor(self.data, self.df, self.values.fixed_root)

    def move(self, particles: Particles, level: float) -> Particles:
        """One sweep of the Gibbs sampler."""
        (vectors, positions), form, rng = particles, self.form, self.rng
        sd, scaled = self.scaled(particles, level)
        given, root = low_rank.GivenVectors.of(self.data, scaled), self.values.fixed_root
        root = given.draw_cov_root(self.df, rng) if root is None else root[None]
        whiten, (count, rank, entries) = np.linalg.inv(root), vectors.shape
        pulls = whiten @ given.draw_loadings(root, rng.standard_normal(given.explained.shape))
        if self.moves_vectors and form.vectors:
            normals = rng.standard_normal((count, len(form.whitened[1])))
            vectors = low_rank.draw_restricted(
                self.data, pulls * sd, whiten, *form.whitened, normals
            )
        elif self.moves_vectors:
            phantoms = rng.standard_normal((count, entries - pulls.shape[1], rank))
            normals = rng.standard_normal(vectors.shape)
            drawn = low_rank.draw_in_space(self.data, pulls, whiten, sd[..., :1], phantoms, normals)
            vectors = low_rank.frame(drawn[1])
        return vectors, self._move_scales(vectors, positions, level) if self.prior else positions

    def _move_scales(self, vectors: Array, positions: Array, level: float) -> Array:
        """By Metropolis with the loadings integrated out, in steps of many sizes."""
        assert self.prior
        steps = self.rng.standard_normal(positions.shape) * self.rng.uniform(size=positions.shape)
        trials = positions + 1.5 * steps
        old, new = (
            _log_prior(self.prior, each) + self.log_weight((vectors, each), level)
            for each in (positions, trials)
        )
        is_taken = new - old > -self.rng.exponential(size=len(old))
        return np.where(is_taken[:, None], trials, positions)


def log_bayes_factor(
    regression: LowRankRegression, draws: int, rng: np.random.Generator
) -> Evidence:
    """With a quarter as many particles as ``draws``."""
    path = _Path(regression, rng)
    if not path.form.rank:
        return Evidence(0.0, 0.0, "closed form")
    if not (path.moves_vectors or path.prior):
        return Evidence(float(path.log_weight(path.start(1), 1.0)[0]), 0.0, "closed form")
    particles = path.start(ISLANDS * max(draws // (4 * ISLANDS), 4))
    largest = np.abs(path.data.along_axes(path.scaled(particles, 1.0)[1])).max()
    first = 0.3 / (largest * np.sqrt(path.df))
    return Evidence(
        *temper(particles, path.log_weight, path.move, first, rng), "sequential Monte Carlo"
    )
