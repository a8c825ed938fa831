import numpy as np
import pymc as pm
import pytest
from scipy import integrate, special, stats

import bvarzoo as bz
from bvarzoo.innovations import Jeffreys, Known
from bvarzoo.priors import Gamma, Minnesota, Normal
from tests.helpers import build, draw, regression


@pytest.mark.parametrize("block", [None, ["b"]])
def test_littermans_is_the_normal_density_of_the_stacked_data(data, block):
    rng, (x, y), cov = np.random.default_rng(1), regression(data[:20], 2), data.cov().to_numpy()
    mean, sd = 0.1 * rng.normal(size=(4, 9)), np.full((4, 9), 0.3)
    model = bz.models.litterman(
        data[:20], 2, prior=Normal(mean, sd), innovations=Known(cov), exogenous_block=block
    )
    if block:
        mean[1, [0, 2, 3, 4, 6, 7]] = sd[1, [0, 2, 3, 4, 6, 7]] = 0
    design = np.kron(np.eye(4), x)
    spread = np.kron(cov, np.eye(18)) + design * sd.ravel() ** 2 @ design.T
    expected = stats.multivariate_normal(design @ mean.ravel(), spread).logpdf(y.T.ravel())
    assert bz.log_marginal_likelihood(model).value == pytest.approx(expected, abs=1e-8)


def test_schorfheides_formula_for_his_dummy_observations(data):
    l1, l2, l3, l4, l5 = 4.0, 1.5, 2, 0.5, 3.0
    s, level = np.diag(data[:12].std()), data[:12].mean().to_numpy()
    zero, column = np.zeros((4, 4)), np.zeros((4, 1))
    dummies = np.block(
        [
            [l1 * s, zero, column, l1 * s],
            [zero, l1 * 2**l2 * s, column, zero],
            *[[zero, zero, column, s]] * l3,
            [l4 * np.diag(level), l4 * np.diag(level), column, l4 * np.diag(level)],
            [l5 * np.r_[level, level, 1, level]],
        ]
    )

    def log_integral(rows):
        x, y, df = rows[:, :9], rows[:, 9:], len(rows) - 9
        residuals = y - x @ np.linalg.lstsq(x, y)[0]
        logs = [np.linalg.slogdet(a.T @ a)[1] for a in (x, residuals)]
        return (
            -2 * logs[0] - df / 2 * logs[1] + 2 * df * np.log(2) + special.multigammaln(df / 2, 4)
        )

    rows = np.hstack(regression(data[10:], 2))
    expected = log_integral(np.vstack([dummies, rows])) - log_integral(dummies)
    prior = Minnesota.dummy_observations(
        12,
        tightness=1 / l1,
        decay=l2,
        covariance_rows=l3,
        sum_of_coefficients=1 / l4,
        initial_observation=1 / l5,
    )
    model = bz.models.normal_wishart(data, 2, prior=prior, innovations=Jeffreys())
    expected -= 2 * len(rows) * np.log(2 * np.pi)
    assert bz.log_marginal_likelihood(model).value == pytest.approx(expected, abs=1e-7)


def test_integrating_out_the_tightness_agrees_with_quadrature(data):
    gamma, grid = Gamma(mode=0.2, sd=0.4), np.geomspace(0.03, 2, 45)
    models = [build("normal_wishart", data, prior=Minnesota(value)) for value in grid]
    heights = np.array([bz.log_marginal_likelihood(model).value for model in models])
    density = np.exp(heights - heights.max()) * stats.gamma(gamma.shape, scale=gamma.scale).pdf(
        grid
    )
    expected = heights.max() + np.log(integrate.trapezoid(density * grid, np.log(grid)))
    result = bz.log_marginal_likelihood(
        build("hierarchical", data, prior=Minnesota(gamma)), random_seed=1
    )
    assert 0 < result.se < 0.01
    assert abs(result.value - expected) < 3 * result.se


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("litterman", {}), ("normal_wishart", {}), ("hierarchical", {"hyper": "mode"})],
)
def test_a_saved_fit_gives_its_models_value(data, name, arguments):
    model = build(name, data + 20, transform={"a": "dlog"}, exog=["d"], **arguments)
    bz.save(draw(model, 2), "fit.nc")
    result = bz.log_marginal_likelihood(bz.load("fit.nc"))
    assert result == bz.log_marginal_likelihood(model)
    assert result.se == 0
    assert ("mode" in result.method) == (name == "hierarchical")


def test_a_changed_model_must_be_passed_and_be_the_fits_own(data):
    model = pm.do(
        build("hierarchical", data, prior=Minnesota(Gamma(mode=1, sd=1))),
        {"tightness": np.float64(0.2)},
    )
    idata = draw(model, 2)
    with pytest.raises(bz.SpecificationError, match="model="):
        bz.log_marginal_likelihood(idata)
    with pytest.raises(bz.SpecificationError, match="other data"):
        bz.log_marginal_likelihood(idata, model=build("hierarchical", data + 1))
    tighter = build("litterman", data, prior=Minnesota(0.1))
    with pytest.raises(bz.SpecificationError, match="another model"):
        bz.log_marginal_likelihood(draw(build("litterman", data), 2), model=tighter)
    expected = bz.log_marginal_likelihood(build("normal_wishart", data))
    assert bz.log_marginal_likelihood(idata, model=model) == expected


def test_what_has_no_marginal_likelihood_is_refused_with_the_reason(data):
    with build("normal_wishart", data) as surveyed:
        pm.Normal("survey", surveyed["error_cov"][0, 0], observed=1)
    with build("normal_wishart", data) as reweighted:
        pm.Potential("misfit", -reweighted["series"].sum() * reweighted["error_cov"][0, 0])
    with build("normal_wishart", data) as flat:
        pm.Flat("free")
    for model, reason in [
        (build("diffuse", data), "improper"),
        (build("normal_wishart", data, innovations=Jeffreys()), "error_cov is improper"),
        (build("litterman", data, prior=Minnesota(exog_scale=np.inf)), "exog_coefs is improper"),
        (flat, "free is improper"),
        (surveyed, "'survey' is a second likelihood"),
        (reweighted, "'misfit' is a second likelihood"),
        (build("normal_wishart", data, direct=2), "direct=2"),
    ]:
        with pytest.raises(bz.SpecificationError, match=reason):
            bz.log_marginal_likelihood(model)
    with pytest.raises(bz.SpecificationError, match="Chib's method needs"):
        bz.log_marginal_likelihood(build("ssvs", data), method="chib")
    model = build("independent", data, stable=True, prior=Minnesota(0.01, own_mean=1.2))
    with pytest.raises(bz.SpecificationError, match=r"'stable'.*too few"):
        bz.log_marginal_likelihood(model, draws=100)
