import numpy as np
import pytest
from scipy import stats

from bvarzoo.kernels import panel

rng = np.random.default_rng(0)
X, Y, WEIGHT = rng.normal(size=(9, 3)), rng.normal(size=(9, 4)), np.array([0.5, 1, 2])
FREE = np.array([[1, 1, 1], [1, 0, 1], [0, 0, 0], [1, 1, 1]], bool)
VARIANCE = np.array([1, 0.3, 2, 4])


def test_each_series_is_its_own_conjugate_regression_on_its_free_regressors():
    ours = panel.PanelRegression.of(
        X.T @ X, Y.T @ X, WEIGHT, *np.unique(FREE, axis=0, return_inverse=True)
    )
    mean = ours.draw(VARIANCE, np.zeros((4, 3)))
    drawn = ours.draw(VARIANCE, rng.normal(size=(4, 3)))
    spread = np.stack([ours.draw(VARIANCE, np.tile(unit, (4, 1))) - mean for unit in np.eye(3)], 1)
    density = evidence = 0
    for i in (0, 1, 3):
        x, weight, y = X[:, FREE[i]], WEIGHT[FREE[i]], Y[:, i]
        cov = np.linalg.inv(x.T @ x + np.diag(weight**2))
        np.testing.assert_allclose(mean[i, FREE[i]], cov @ x.T @ y)
        np.testing.assert_allclose(
            (spread[i].T @ spread[i])[np.ix_(FREE[i], FREE[i])], VARIANCE[i] * cov
        )
        density += stats.multivariate_normal(cov @ x.T @ y, VARIANCE[i] * cov).logpdf(
            drawn[i, FREE[i]]
        )
        with_x = stats.multivariate_normal(0 * y, VARIANCE[i] * (np.eye(9) + x / weight**2 @ x.T))
        evidence += (
            with_x.logpdf(y)
            - stats.norm(0, VARIANCE[i] ** 0.5).logpdf(y).sum()
            - np.log(weight).sum()
        )
    assert (drawn[~FREE] == 0).all()
    assert ours.log_density(drawn, VARIANCE) == pytest.approx(density)
    assert ours.log_marginal(VARIANCE) == pytest.approx(evidence)


def test_purged_components_lose_the_observed_series_effect_on_the_fast_ones():
    stream = np.random.default_rng(1)
    factor, shock = stream.normal(size=(2, 2000, 1))
    slow, observed = np.arange(40) < 20, 0.5 * factor + shock
    series = factor + observed * ~slow + 0.3 * stream.normal(size=(2000, 40))
    plain = panel.principal_components(series, 1)
    purged = panel.purged_components(series, observed, slow, 1)
    assert abs(np.corrcoef(plain.T, factor.T)[0, 1]) < 0.97
    # All that is left is the mean of 40 noises.
    assert 1 - np.corrcoef(purged.T, factor.T)[0, 1] ** 2 == pytest.approx(0.3**2 / 40, rel=0.2)
