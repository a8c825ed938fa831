import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bvarzoo as bz
from bvarzoo.priors import Gamma, Minnesota
from tests.helpers import (
    all_draws,
    assert_mean,
    assert_same_distribution,
    coefficient_table,
    draw,
    fit,
    regression,
)

rng = np.random.default_rng(0)
TRUE = 0.25 * np.linalg.qr(rng.normal(size=(5, 2)))[0] @ rng.normal(size=(2, 10))
ROWS = [np.zeros(5), np.zeros(5)]
for _ in range(3000):
    ROWS.append(TRUE @ np.r_[ROWS[-1], ROWS[-2]] + 1 + rng.normal(size=5))
LONG = pd.DataFrame(ROWS[50:], columns=list("abcde"))
DATA = LONG[:350]


def lag_table(idata):
    return coefficient_table(bz.reduced_form(idata))[..., :-1]


def test_every_draw_has_the_rank_and_the_coefficients_are_recovered():
    draws = lag_table(fit("reduced_rank", DATA, rank=2, prior=Minnesota(Gamma(mode=0.2, sd=0.4))))
    assert (np.linalg.matrix_rank(draws, tol=1e-9) == 2).all()
    assert (np.abs(draws.mean(axis=(0, 1)) - TRUE) < 4 * draws.std(axis=(0, 1))).all()


@pytest.mark.parametrize("method", ["marginal_likelihood", "bic"])
def test_select_rank_finds_it(method):
    options = {"draws": 400, "random_seed": 1, "progressbar": False, "max_rank": 3}
    # A further rank that is weak costs little under a tight prior, so this takes many dates.
    table = bz.select_rank(LONG, 2, model="reduced_rank", method=method, **options)
    assert table["probability"].idxmax() == 2


def test_strong_data_and_a_hyperprior_with_a_long_tail_give_the_conjugate_evidence():
    prior = Minnesota(Gamma(mode=0.2, sd=0.4), own_mean=0)
    low_rank = bz.models.reduced_rank(DATA, 1, rank=5, prior=prior)
    ours, theirs = (
        bz.log_marginal_likelihood(model, random_seed=1)
        for model in (low_rank, bz.models.hierarchical(DATA, 1, prior=prior))
    )
    assert ours.se < 0.1
    assert abs(ours.value - theirs.value) < 3 * np.hypot(ours.se, theirs.se)


def test_each_coefficient_has_the_minnesota_priors_mean_and_variance(uncompiled):
    prior = Minnesota(0.3, own_mean={"b": 0.5}, scale=[1, 2, 3, 4, 5])
    errors = bz.innovations.Known(np.eye(5))
    draws = pm.draw(
        bz.models.reduced_rank(DATA, 2, rank=2, prior=prior, innovations=errors)["lag_coefs"],
        2000,
        1,
    )
    gaps = draws[None] - [np.diag([0, 0.5, 0, 0, 0]), np.zeros((5, 5))]
    assert_mean(gaps, 0)
    assert_mean(gaps**2, (0.3 / np.outer([1, 2], [1, 2, 3, 4, 5])[:, None]) ** 2)


def test_full_rank_at_one_lag_is_normal_wishart():
    prior, names = Minnesota(own_mean=0.5), ["lag_coefs", "exog_coefs", "error_cov"]
    ours = bz.models.reduced_rank(DATA[:30], 1, rank=5, prior=prior)
    theirs = bz.models.normal_wishart(DATA[:30], 1, prior=prior)
    assert bz.log_marginal_likelihood(ours).value == pytest.approx(
        bz.log_marginal_likelihood(theirs).value
    )
    assert_same_distribution(
        all_draws(draw(ours, 400, tune=5), names), all_draws(draw(theirs, 1000), names)
    )


def test_the_approximations_mean_is_the_truncated_svd_of_the_posterior_mean():
    data = DATA * [1, 100, 1, 0.01, 1]
    whole = fit("normal_wishart", data, prior=Minnesota(own_mean=0))
    bz.save(bz.reduce_rank(whole, 2), "fit.nc")
    reduced, (x, y) = bz.load("fit.nc"), regression(data, 2)
    scale = np.array(
        [np.linalg.lstsq(x[:, [j, j + 5, 10]], y[:, j])[1][0] ** 0.5 for j in range(5)]
    )
    units = scale[:, None] / np.tile(scale, 2)
    left, values, right = np.linalg.svd(
        lag_table(whole).mean(axis=(0, 1)) / units, full_matrices=False
    )
    np.testing.assert_allclose(
        lag_table(reduced).mean(axis=(0, 1)) / units,
        left[:, :2] * values[:2] @ right[:2],
        atol=1e-12,
    )
    forms = [bz.reduced_form(each) for each in (whole, reduced)]
    np.testing.assert_allclose(*(coefficient_table(form) @ x.mean(axis=0) for form in forms))
    lost = x @ (coefficient_table(forms[0]) - coefficient_table(forms[1])).mean(axis=(0, 1)).T
    np.testing.assert_allclose(
        forms[1]["error_cov"], forms[0]["error_cov"] + lost.T @ lost / len(x)
    )
    np.testing.assert_allclose(lag_table(bz.reduce_rank(whole, 5)), lag_table(whole))
    assert bz.forecast(reduced, 3).shape == (2, 100, 3, 5)


def test_an_approximation_is_of_a_plain_var_and_passes_for_no_posterior():
    model = bz.models.normal_wishart(DATA, 1)
    reduced = bz.reduce_rank(whole := draw(model), 1)
    for by in ("marginal_likelihood", "lfo", "loo"):
        with pytest.raises(bz.SpecificationError, match="approximation"):
            bz.compare({"cut": reduced}, by, models={"cut": model})
    with pytest.raises(bz.SpecificationError, match="rank=6 is impossible"):
        bz.reduce_rank(whole, 6)
    with pytest.raises(bz.SpecificationError, match="plain VAR"):
        bz.reduce_rank(fit("steady_state", DATA, draws=2), 1)
