import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bvarzoo as bz
from bvarzoo._compat import from_groups
from bvarzoo.forecasting.targets import Targets
from bvarzoo.innovations import Known
from bvarzoo.results.fit import Fit
from tests.helpers import assert_mean, draw, factor_panel, mean_and_error

DATA, COMMON = factor_panel()
SLOW = list(DATA.columns[:15])


def favar(data=DATA, **arguments):
    return bz.models.favar(data, 2, **({"factors": 2, "observed": ["rate"]} | arguments))


@pytest.fixture(scope="module")
def idata():
    return draw(favar(slow=SLOW), 200, tune=50)


@pytest.mark.parametrize("method", ["joint", "two_step"])
def test_the_common_component_is_recovered(idata, method):
    idata = idata if method == "joint" else draw(favar(slow=SLOW, method=method))
    form = bz.reduced_form(idata).isel(series=slice(30))
    factors = (idata.posterior if method == "joint" else idata.constant_data)["factors"].values
    states = np.concatenate(
        [factors, factors[..., :1] * 0 + DATA[["rate"]].to_numpy()[2:]], axis=-1
    )
    common = (
        form["series_intercept"].values[:, :, None] + states @ form["series_loadings"].values.mT
    ).mean(axis=(0, 1))
    assert (
        min(
            np.corrcoef(ours, true)[0, 1] for ours, true in zip(common.T, COMMON[2:].T, strict=True)
        )
        > 0.95
    )
    assert (np.abs(common.mean(axis=0) - COMMON.mean(axis=0)) < 0.3 * COMMON.std(axis=0)).all()
    assert ("log_likelihood" in idata) == (method == "joint")


def test_anchors_and_slow_series_have_their_exact_loadings(idata):
    loadings = bz.reduced_form(idata)["series_loadings"]
    anchors = Fit(idata).law["panel"]["anchors"]
    assert set(anchors) < set(SLOW)
    assert (loadings.sel(series=[*anchors, "rate"]) == np.eye(3)).all()
    assert ((loadings.sel(variable="rate") == 0) == DATA.columns.isin(SLOW)).all()


def one_draw(idata, copies):
    """The fit with its last draw so many times; and that draw's moments two dates on."""
    groups = {
        "posterior": Fit(idata)
        .posterior.isel(chain=[0], draw=[-1] * copies)
        .assign_coords(draw=range(copies))
    }
    same = from_groups(groups | {"constant_data": Fit(idata).record})
    form = bz.reduced_form(same).isel(chain=0, draw=0)
    factors = groups["posterior"]["factors"].values[0, 0]
    (first, second), loadings = form["lag_coefs"].values, form["series_loadings"].values
    rows = list(np.c_[factors[-2:], DATA["rate"][-2:]])
    for _ in range(2):
        rows.append(first @ rows[-1] + second @ rows[-2] + form["exog_coefs"].values[:, 0])
    spread = np.kron(np.eye(2), loadings) @ np.block([[np.eye(3), 0 * first], [first, np.eye(3)]])
    cov = spread @ np.kron(np.eye(2), form["error_cov"]) @ spread.T + np.diag(
        np.tile(form["series_noise_sd"] ** 2, 2)
    )
    return same, form["series_intercept"].values + np.array(rows[2:]) @ loadings.T, cov


def test_forecasts_and_scores_cover_every_series_in_its_own_units(idata):
    same, mean, cov = one_draw(idata, 3000)
    paths = bz.forecast(same, 2, random_seed=1)
    assert paths["variable"].values.tolist() == list(DATA)
    np.testing.assert_allclose(bz.plug_in_forecast(same, 2), mean)
    normals = (paths.values - mean).reshape(1, 3000, -1) @ np.linalg.inv(np.linalg.cholesky(cov)).T
    assert_mean(np.dstack([normals, normals**2 - 1]), 0)

    fit, names, outcomes = Fit(one_draw(idata, 1)[0]), ["x20", "rate", "x3"], paths.values[0, 0]
    future, cells = fit.future(np.ones((2, 1)), np.random.default_rng(1)), [20, 30, 3, 51, 61, 34]
    targets, sd = Targets(fit.sample, names, 2), np.sqrt(np.diag(cov))[cells]
    np.testing.assert_allclose(targets.covariances(future)[0, 1], cov[np.ix_(cells[3:], cells[3:])])
    standard = stats.multivariate_normal(cov=cov[np.ix_(cells, cells)] / np.outer(sd, sd))
    expected = standard.logpdf((outcomes - mean).ravel()[cells] / sd) - np.log(sd).sum()
    assert targets.log_density(future, outcomes, [0, 1])[0] == pytest.approx(expected)


def test_the_next_states_given_the_series_have_their_normal_conditional(idata):
    same, mean, cov = one_draw(idata, 3000)
    future = Fit(same).future(np.ones((1, 1)), rng := np.random.default_rng(1))
    series = DATA.to_numpy()[-1]
    common = future.readout.common(future.next_row(series, rng))[None, :, 0]
    shared = cov[:31, :31] - np.diag(future.readout.noise_sd[0] ** 2)
    gain = np.linalg.solve(cov[:31, :31], shared).T
    expected = mean[0] + gain @ (series - mean[0])
    gaps, variances = (common - expected)[..., :30], np.diag(shared - gain @ shared)[:30]
    assert_mean(np.dstack([gaps, gaps**2 - variances]), 0)
    np.testing.assert_allclose(common[..., 30], series[30])


def test_a_dates_density_has_the_factors_integrated_out(uncompiled):
    data = DATA[["x0", "x1", "x20", "rate"]][:9]
    model = favar(data, factors=1)
    idata = draw(model, 1, chains=1, tune=5)
    values = {rv: idata.posterior[rv.name].values[0, 0] for rv in model.free_RVs}
    path = [model["initial_factors"], model["factors"]]
    inputs = [rv.type() for rv in path]
    given = {rv: value for rv, value in values.items() if rv not in path}
    terms = [pm.logp(rv, value).sum() for rv, value in zip(path, inputs, strict=True)] + [
        pm.logp(model["y"], data.to_numpy()[2:])
    ]
    densities = pm.compile([*inputs, *path, *given], terms, on_unused_input="ignore")

    def heights(flat):
        parts = flat[:2, None], flat[2:, None]
        first, rest, dates = densities(*parts, *parts, *given.values())
        return first + rest + dates.sum() - np.r_[0, dates]

    # Each is a quadratic in the factors, and so has a normal's integral.
    centre = np.vstack([values[rv] for rv in path]).ravel()
    step = np.eye(9) * data.std().iloc[:3].min()
    ups, base = np.array([heights(centre + each) for each in step]), heights(centre)
    bends = np.array(
        [
            [ups[i] + ups[j] - base - heights(centre + step[i] + step[j]) for j in range(9)]
            for i in range(9)
        ]
    ).T
    slopes = (ups - base).T + np.diagonal(bends, axis1=1, axis2=2) / 2
    integrals = (
        base
        + (slopes * np.linalg.solve(bends, slopes[..., None])[..., 0]).sum(axis=1) / 2
        - np.linalg.slogdet(bends)[1] / 2
    )
    np.testing.assert_allclose(
        idata.log_likelihood["y"][0, 0], integrals[0] - integrals[1:], rtol=1e-5
    )


@pytest.mark.slow
def test_leave_future_out_between_refits_agrees_with_a_refit_at_every_origin():
    data = DATA[["x0", "x1", "x2", "x20", "rate"]][:100]
    options = {"random_seed": 1, "progressbar": False}
    table = bz.compare(
        {"favar": draw(favar(data, factors=1, anchors=["x0"]), 1000)},
        "lfo",
        first_origin=data.index[-5],
        **options,
    )
    assert table["refits"].item() < 4
    exact, variance = 0, 0
    for rows in range(96, 100):
        fit = Fit(draw(favar(data[:rows], factors=1, anchors=["x0"]), 1000, log_likelihood=False))
        logs = Targets(fit.sample, list(data), 1).log_density(
            fit.future(np.ones((1, 1)), np.random.default_rng(1)),
            data.to_numpy()[rows : rows + 1],
            [0],
        )
        exact += (mean := special.logsumexp(logs) - np.log(logs.size))
        variance += mean_and_error(np.exp(logs - mean).reshape(2, -1))[1] ** 2
    assert abs(table["elpd"].item() - exact) < 3 * np.sqrt(table["mc_se"].item() ** 2 + variance)


def test_a_known_covariance_of_the_states_is_saved_with_the_panel():
    cov = np.diag([1.0, 2, 3])
    for model in (favar(innovations=Known(cov)), pm.do(favar(), {"error_cov": cov})):
        bz.save(draw(model, 2, tune=0), "fit.nc")
        assert (bz.reduced_form(bz.load("fit.nc"))["error_cov"] == cov).all()


def test_the_plot_of_the_deterministic_component_shows_the_panels_series(idata):
    figure = bz.plots.deterministic_component(idata, variables=["x3", "rate"])
    for panel, name in zip(figure.axes, ["x3", "rate"], strict=True):
        assert abs(panel.lines[1].get_ydata()[-1] - DATA[name].mean()) < 0.5 * DATA[name].std()


def test_the_plots_of_the_var_show_its_states(idata):
    (panel,) = bz.plots.coefficient_paths(idata, "rate", regressors=["factor_2[-1]"]).axes
    draws = idata.posterior["lag_coefs"].sel(lag=1, equation="rate", variable="factor_2")
    np.testing.assert_allclose(panel.lines[0].get_ydata(), draws.median())
    assert len(bz.plots.volatility_paths(idata).axes) == 3


def test_both_criteria_find_the_number_of_factors():
    table = bz.select_factors(factor_panel(size=100)[0], observed=["rate"])
    assert (table["bai_ng"].idxmin(), table["eigenvalue_ratio"].idxmax()) == (2, 2)
    np.testing.assert_allclose(table["share"].cumsum(), table["cumulative"])
    with pytest.raises(bz.SpecificationError, match="at most 30 factors, not 31"):
        bz.select_factors(DATA, 31)


def test_a_series_that_wanders_by_itself_is_named():
    with pytest.warns(UserWarning, match=r"'x25'.*Difference it"):
        favar(DATA.assign(x25=np.random.default_rng(1).normal(1, 1, 200).cumsum()))


def test_principal_components_refuse_new_data_and_the_factors_a_marginal_likelihood():
    model = favar(method="two_step")
    with pytest.raises(bz.SpecificationError, match="factors integrated out"):
        bz.log_marginal_likelihood(model)
    model.set_data("series", DATA.to_numpy()[2:] + 1)
    with pytest.raises(bz.DataError, match="old data"):
        draw(model)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"factors": 31}, "factors=31 is more than the 30 series"),
        ({"factors": 0}, "at least 1"),
        ({"slow": ["x0", "rate"]}, "more than the 1 slow series"),
        ({"observed": ["rates"]}, "Did you mean 'rate'"),
        ({"anchors": ["x0"]}, "one for each factor"),
        ({"anchors": ["x0", "x20"], "slow": SLOW}, "anchors names 'x20'"),
        ({"anchors": ["x0", "twin"]}, "cannot tell the factors apart"),
        ({"innovations": bz.innovations.StudentT()}, "takes Gaussian or Known"),
        ({"direct": 2}, "no direct form"),
        ({"method": "pca"}, "method cannot be"),
    ],
)
def test_what_cannot_work_is_refused_by_name(arguments, message):
    twin = DATA["x0"] + 0.01 * DATA["x0"].std() * np.random.default_rng(1).normal(size=200)
    with pytest.raises(bz.SpecificationError, match=message):
        favar(
            DATA.assign(twin=twin) if "twin" in arguments.get("anchors", ()) else DATA, **arguments
        )
