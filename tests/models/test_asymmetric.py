import numpy as np
import pytest

import bvarzoo as bz
from bvarzoo.priors import Minnesota
from tests.helpers import all_draws, assert_same_distribution, build, draw


def evidence(data, name="asymmetric", **prior):
    return bz.log_marginal_likelihood(build(name, data, prior=Minnesota(**prior))).value


def test_without_asymmetry_it_is_the_natural_conjugate_model(data):
    assert evidence(data, cross=1) == pytest.approx(evidence(data, "normal_wishart"), abs=1e-8)
    ours = draw(build("asymmetric", data, prior=Minnesota(cross=1)), 2000)
    theirs = draw(build("normal_wishart", data), 2000, random_seed=2)
    names = ["lag_coefs", "exog_coefs", "error_cov"]
    assert_same_distribution(all_draws(ours, names), all_draws(theirs, names))


def test_both_tightnesses_are_where_the_marginal_likelihood_is_highest(data):
    model = build("asymmetric", data)
    posterior = draw(model).posterior
    best = {name: np.unique(posterior[name]).item() for name in ("tightness", "cross")}
    assert bz.log_marginal_likelihood(model).value == pytest.approx(evidence(data, **best))
    for name, value in best.items():
        for factor in (0.99, 1.01):
            assert evidence(data, **best | {name: factor * value}) < evidence(data, **best)
