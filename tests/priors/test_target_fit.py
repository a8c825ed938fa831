import numpy as np
import pytest

import bvarzoo as bz
from bvarzoo.priors import Gamma, Minnesota, TargetFit
from tests.helpers import assert_mean, build, coefficient_table, draw, fit, regression, simulated

DATA, KEYS = simulated(90, 6), ["e", "b"]


def fit_of(tightness):
    """Vis's measure, at the posterior mean in its textbook form."""
    (x, y), scale = regression(DATA, 2), DATA.std().to_numpy()
    gaps, weights = y - x[:, :6], np.r_[np.outer([1, 2], scale).ravel() ** 2 / tightness**2, 1e-7]
    residuals = gaps - x @ np.linalg.solve(x.T @ x + np.diag(weights), x.T @ gaps)
    return (np.square(residuals).mean(axis=0) / gaps.var(axis=0))[[4, 1]].mean()


def test_the_large_model_fits_as_well_as_the_small_one_without_shrinkage():
    prior, (x, y) = Minnesota(scale=DATA.std()), regression(DATA[KEYS], 2)
    small = (np.linalg.lstsq(x, y)[1] / 88 / (y - x[:, :2]).var(axis=0)).mean()
    assert fit_of(TargetFit(KEYS).solve(DATA, 2, prior=prior)) == pytest.approx(small)
    assert fit_of(TargetFit(KEYS, fit=0.9).solve(DATA, 2, prior=prior)) == pytest.approx(0.9)


def test_a_presample_solves_it_once_and_the_fit_shows_it():
    prior = Minnesota(TargetFit(KEYS, presample=50), scale=1)
    expected = TargetFit(KEYS).solve(DATA[:50], 2, prior=prior)
    for rows in (60, 90):
        bz.save(fit("normal_wishart", DATA[:rows], prior=prior, draws=2), "fit.nc")
        assert (bz.load("fit.nc").posterior["tightness"] == expected).all()
    result = bz.log_marginal_likelihood(bz.load("fit.nc"))
    fixed = build("normal_wishart", DATA, prior=Minnesota(expected, scale=1))
    assert result.value == bz.log_marginal_likelihood(fixed).value
    assert "solved tightness" in result.method


def test_the_presample_alone_sets_the_scales_and_means_that_it_uses():
    prior = Minnesota(own_mean="auto")
    assert TargetFit(presample=50).solve(DATA, 2, prior=prior) == TargetFit().solve(
        DATA[:50], 2, prior=prior
    )


@pytest.mark.parametrize("name", ["normal_wishart", "independent", "litterman"])
def test_the_small_model_itself_gets_no_shrinkage(name):
    assert TargetFit(KEYS).solve(DATA[KEYS], 2) == TargetFit(fit=0.01).solve(DATA, 2) == np.inf
    model = build(name, DATA[KEYS], prior=Minnesota(TargetFit(KEYS)))
    expected = np.linalg.lstsq(*regression(DATA[KEYS], 2))[0].T
    assert_mean(coefficient_table(draw(model, 1000).posterior), expected)
    with pytest.raises(bz.SpecificationError, match="improper"):
        bz.log_marginal_likelihood(model)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (lambda: Minnesota(TargetFit(["z"])), "TargetFit names 'z'"),
        (lambda: Minnesota(TargetFit(fit=1.5)), "below 1"),
        (lambda: Minnesota(TargetFit(presample=200)), "need 200 rows"),
        (lambda: Minnesota(TargetFit(presample=8)), "rows for TargetFit"),
        (lambda: Minnesota(TargetFit(), decay=Gamma(mode=1, sd=1)), "other numbers fixed"),
        (lambda: Minnesota(decay=TargetFit()), "decay must be"),
    ],
)
def test_a_target_that_cannot_be_solved_is_refused(prior, message):
    with pytest.raises(bz.SpecificationError, match=message):
        build("normal_wishart", DATA, prior=prior())
