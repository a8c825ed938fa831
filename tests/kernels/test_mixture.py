import numpy as np
from scipy import special, stats

from bvarzoo.kernels import metropolis, mixture
from tests.helpers import assert_mean

PEAK = stats.multivariate_normal([1, -2], [[1e-4, 5e-5], [5e-5, 1e-4]])
PLAIN = stats.multivariate_normal([3, -2], [[9, 0], [0, 1e-2]])


def target(points):
    return np.atleast_1d(
        np.logaddexp(PEAK.logpdf(points) + np.log(0.8), PLAIN.logpdf(points) + np.log(0.2))
    )


def test_a_mixture_covers_a_peak_on_a_plain_and_has_the_density_of_its_draws():
    rng, prior = np.random.default_rng(1), (np.zeros(2), 5 * np.eye(2))
    proposal = mixture.fit_mixture(target, np.array([1.01, -2.0]), prior, rng)
    points = proposal.draw(20_000, rng)
    parts = [
        stats.multivariate_t(c, root @ root.T, 6).logpdf(points)
        for c, root in zip(*proposal[:2], strict=True)
    ]
    np.testing.assert_allclose(
        proposal.log_density(points), special.logsumexp(parts, 0, proposal.shares[:, None])
    )
    log_weights = target(points) - proposal.log_density(points)
    assert metropolis.efficiency(log_weights) > 0.3
    assert_mean((np.exp(log_weights) * np.c_[np.ones(len(points)), points].T).T[None], [1, 1.4, -2])
