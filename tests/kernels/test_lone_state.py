"""The scalar filter, against one big normal distribution."""

import numpy as np
import pytest

from bvarzoo.kernels import lone_state
from bvarzoo.kernels.linalg import NO, YES
from bvarzoo.kernels.step_sizes import HALF_NORMAL, Law, Path
from tests.helpers import assert_mean
from tests.kernels.drifting_twin import posterior

_rng = np.random.default_rng(0)
Y, VARIANCE = _rng.normal(size=7).cumsum(), _rng.uniform(0.2, 3, 7)


def twin(sd, persistence, prior):
    data = np.ones((7, 1, 1)), VARIANCE[:, None], Y[:, None]
    return posterior(*data, np.array(prior[:1]), np.eye(1) / prior[1], sd * np.eye(1), persistence)


@pytest.mark.parametrize("precision", [0.4, np.inf])
@pytest.mark.parametrize(("sd", "persistence"), [(0.5, 1.0), (0.8, -0.6), (1e-7, 0.9)])
def test_the_evidence_and_the_map_from_normals_are_exact(sd, persistence, precision):
    prior, filtered = (0.7, precision), np.empty((3, 7))
    base, held, value = lone_state.run_filter(Y, VARIANCE, sd, persistence, prior, filtered)
    mean, cov, evidence = twin(sd, persistence, prior)
    assert value - 7 * np.log(2 * np.pi) / 2 == pytest.approx(evidence)

    def drawn(normals):
        level, path = base + normals[0] / np.sqrt(held), normals[1:].copy()
        lone_state.convert(filtered, level - 0.7, sd, persistence, path, NO)
        lone_state.convert(filtered, level - 0.7, sd, persistence, back := path.copy(), YES)
        np.testing.assert_allclose(back, normals[1:], atol=1e-8)
        return np.r_[level, path]

    slopes = np.array([drawn(unit) - mean for unit in np.eye(8)])
    np.testing.assert_allclose(drawn(np.zeros(8)), mean, atol=1e-12)
    np.testing.assert_allclose(slopes.T @ slopes, cov, atol=1e-12)


def test_a_long_sample_does_not_overflow_the_product_of_variances():
    y, variance = np.zeros(5000), np.full(5000, 1e6)
    value = lone_state.run_filter(y, variance, 1e-9, 0.0, (0.0, np.inf), np.empty((3, 5000)))[2]
    assert value == pytest.approx(-2500 * np.log(1e6))


def test_the_step_and_the_persistence_have_their_posterior_by_quadrature():
    law, prior = Law(HALF_NORMAL, 0.0, 5.0, 2.0, True, True, True), (0.7, 0.4)
    sd, share = (axis.ravel() for axis in np.meshgrid(*[(np.arange(40) + 0.5) / 40] * 2))
    sd, persistence = 3 * sd, 2 * share - 1
    twins = [twin(*each, prior) for each in zip(sd, persistence, strict=True)]
    weights = np.exp([each[2] for each in twins] - (sd / 0.6) ** 2 / 2) * share**4 * (1 - share)
    table = np.c_[sd, persistence, [each[0] for each in twins]]
    path = Path(np.zeros(1), np.zeros((7, 1)), np.eye(1), np.zeros(1), 0.6 * np.eye(1))
    rng, draws = np.random.default_rng(1), []
    for _ in range(10_000):
        lone_state.update(Y, VARIANCE, prior, path, law, rng)
        draws.append(np.r_[path.root[0], path.persistence, path.base, path.drift[:, 0]])
    assert_mean([draws], np.average(table, axis=0, weights=weights))
