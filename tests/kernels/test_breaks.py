"""Break dates, against a list of every way to place them."""

from itertools import combinations

import numpy as np
import pytest
from scipy import special, stats

from bvarzoo.kernels import breaks
from tests.helpers import assert_mean

STAY, SD, MEAN, COV = (
    np.array([0.8, 0.6, 0.7]),
    np.array([0.7, 1.5]),
    np.array([1.0, 0]),
    np.eye(2) + 0.5,
)


def regression(length):
    rng = np.random.default_rng(1)
    design, y = rng.normal(size=(length, 2, 2)), rng.normal(size=(length, 2))
    return design, y, breaks.Jumps.of(design, y, np.linalg.inv(COV), np.linalg.solve(COV, MEAN), SD)


def dense(design, y, dates):
    """The posterior's mean and covariance, and the log density of ``y``."""
    since = [np.arange(len(y))[:, None, None] >= date for date in (0, *dates)]
    rows = np.hstack([(design * each).reshape(-1, 2) for each in since])
    prior = np.diag(np.r_[0, 0, np.tile(SD**2, len(dates))])
    prior[:2, :2], mean = COV, np.pad(MEAN, (0, 2 * len(dates)))
    spread, gaps = rows @ prior @ rows.T + np.eye(y.size), y.ravel() - rows @ mean
    weights = np.linalg.solve(spread, rows @ prior).T
    evidence = stats.multivariate_normal.logpdf(gaps, cov=spread)
    return mean + weights @ gaps, prior - weights @ rows @ prior, evidence


def every_choice(length):
    return [np.array(c, int) for n in range(4) for c in combinations(range(1, length), n)]


def chance(dates, length):
    regime, stay = np.searchsorted(dates, range(length), "right"), np.r_[STAY, 1]
    return np.where(np.diff(regime), 1 - stay[regime[:-1]], stay[regime[:-1]]).prod()


@pytest.mark.parametrize("dates", [[], [1], [6, 7, 36], [17, 18]])
def test_the_jumps_have_their_posterior_and_unused_ones_their_prior(dates):
    (design, y, jumps), dates = regression(37), np.array(dates, int)
    mean, cov, evidence = dense(design, y, dates)
    gain = breaks.posterior(jumps, dates)[2] - breaks.posterior(jumps, dates[:0])[2]
    assert gain == pytest.approx(evidence - dense(design, y, [])[2])
    centre, whole = jumps.draw(dates, np.zeros((4, 2))).ravel(), np.diag(np.tile(SD**2, 4))
    slopes = np.array([jumps.draw(dates, e.reshape(4, 2)).ravel() - centre for e in np.eye(8)])
    whole[: len(cov), : len(cov)] = cov
    np.testing.assert_allclose(centre, np.pad(mean, (0, 8 - len(mean))), atol=1e-12)
    np.testing.assert_allclose(slopes.T @ slopes, whole, atol=1e-12)


def test_the_prior_is_the_markov_chains():
    found = np.exp([breaks.log_prior(dates, 7, STAY) for dates in every_choice(7)])
    np.testing.assert_allclose(found, [chance(dates, 7) for dates in every_choice(7)])
    assert found.sum() == pytest.approx(1)


def test_the_moves_visit_each_choice_by_its_posterior_probability():
    (design, y, jumps), rng = regression(7), np.random.default_rng(1)

    def features(dates):
        return np.r_[np.isin(range(1, 7), dates), np.arange(4) == len(dates), 1 in np.diff(dates)]

    weights = [chance(each, 7) * np.exp(dense(design, y, each)[2]) for each in every_choice(7)]
    dates, draws = np.empty(0, int), []
    for _ in range(10_000):
        draws.append(features(dates := breaks.move_dates(jumps, STAY, dates, rng.random((20, 5)))))
    assert_mean([draws], np.average(list(map(features, every_choice(7))), axis=0, weights=weights))


def test_a_deletion_density_sums_over_every_choice():
    by_regime = np.random.default_rng(1).normal(0, 2, (6, 4))
    each = np.array(
        [by_regime[range(6), np.searchsorted(d, range(6), "right")] for d in every_choice(6)]
    )
    totals = each.sum(axis=1) + np.log([chance(dates, 6) for dates in every_choice(6)])
    expected = special.logsumexp(totals) - special.logsumexp(totals[:, None] - each, axis=0)
    np.testing.assert_allclose(breaks.deletion_densities(by_regime[None], STAY[None])[0], expected)


@pytest.mark.parametrize(("dates", "first"), [([], 0.2), ([4], 0.4), ([2, 3, 5], 2 / (3 + 2 + 4))])
def test_future_breaks_come_at_the_last_regimes_own_rate_even_past_the_most(dates, first):
    is_break = np.tile(np.isin(range(10), dates).astype(int), (20_000, 1))
    stay, rng = np.tile(STAY, (20_000, 1)), np.random.default_rng(1)
    future = breaks.future_breaks(is_break, stay, [3.0, 2.0], 2, rng)
    following = np.r_[1 - STAY, 0.4, 0.4][len(dates) + 1]
    assert_mean([np.c_[future[:, 0], future.all(axis=1)]], [first, first * following])
