"""Conditional means and covariances, against the simulator's responses to unit shocks."""

import numpy as np
import pytest
from scipy import stats

from bvarzoo.data.sample import Sample
from bvarzoo.forecasting.targets import Targets
from bvarzoo.forecasting.units import convert_paths
from bvarzoo.results.future import Future

TRANSFORM = {"a": "dlog_annual", "b": "gap", "c": 6, "d": "log"}


@pytest.mark.parametrize("dates", [1, 6])
@pytest.mark.parametrize("units", ["model", "original", "yoy", "annualized"])
def test_the_normal_is_that_of_the_simulated_paths(data, units, dates):
    rng, sample = np.random.default_rng(1), Sample.build(data + 20, 2, transform=TRANSFORM)
    shapes = (1, dates, 2, 4, 4), (1, 6, 4), (1, dates, 4, 4), (1, 2, 4)
    future = Future(*(0.2 * rng.normal(size=shape) for shape in shapes))
    targets = Targets(sample, ["d", "a", "b", "c"], 6, units)

    def linear(paths):
        values = convert_paths(paths, sample, units)[..., [3, 0, 1, 2]]
        return np.log(values, out=values, where=np.array([1, 1, 0, 1]) * (units == "original") > 0)

    paths = linear(future.paths(np.eye(25, 24, k=-1).reshape(25, 6, 4)))
    slopes = paths[1:] - paths[0]
    np.testing.assert_allclose(targets.simulate(future)[0], paths[0], atol=1e-8)
    expected = np.einsum("sti,stj->tij", slopes, slopes)
    np.testing.assert_allclose(targets.covariances(future)[0], expected, rtol=1e-6, atol=1e-12)

    outcomes, chosen = (
        future.paths(rng.normal(size=(1, 6, 4)))[0],
        slopes[:, [1, 5]].reshape(24, -1),
    )
    gaps, sd = (linear(outcomes.copy()) - paths[0])[[1, 5]].ravel(), np.linalg.norm(chosen, axis=0)
    density = stats.multivariate_normal(cov=(chosen / sd).T @ (chosen / sd)).logpdf(gaps / sd)
    assert targets.log_density(future, outcomes, [1, 5])[0] == pytest.approx(
        density - np.log(sd).sum()
    )
