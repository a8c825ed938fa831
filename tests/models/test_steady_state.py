import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bvarzoo as bz
from benchmarks.replications import villani
from bvarzoo.priors import Horseshoe, Minnesota, Normal, Restriction
from tests.helpers import (
    all_draws,
    assert_mean,
    assert_same_distribution,
    build,
    draw,
    fit,
    largest_root,
    mean_and_error,
    simulated,
)

BELIEFS = {"a": (0, 2), "b": (1, 3), "c": (2, 4), "d": (3, 5)}


def test_villanis_swedish_steady_states_are_those_of_r_steadystatebvar(shared):
    data = bz.read(shared / "data" / "sweden_villani.csv")[list(villani.INTERVALS)][:102]
    model = bz.models.steady_state(data, 4, steady_state=villani.BELIEFS, **villani.arguments(data))
    expected = [
        [0.58, 0.50, 4.95, 0.58, 0.49, 4.29, 3.92],
        [0.08, 0.46, 2.02, -0.04, 1.15, 4.46, -0.10],
    ]
    means = draw(model, 5000).posterior["steady_state"].mean(["chain", "draw"])
    np.testing.assert_allclose(means, expected, atol=0.05)


def test_each_interval_meets_its_own_term_and_variable(data):
    regime = pd.DataFrame({"late": 1.0 * (data.index >= "2000Q1")}, data.index)
    centres = pd.DataFrame(
        np.arange(12).reshape(3, 4) / 10, ["const", "trend", "late"], data.columns
    )
    beliefs = {
        term: {v: (centres.loc[term, v] - 1e-5, centres.loc[term, v] + 1e-5) for v in "cadb"}
        for term in ("late", "const", "trend")
    }
    model = bz.models.steady_state(data, 2, steady_state=beliefs, trend="ct", exog=regime)
    drawn = draw(model).posterior["steady_state"]
    assert drawn.dims == ("chain", "draw", "term", "variable")
    np.testing.assert_allclose(drawn.mean(["chain", "draw"]).to_pandas(), centres, atol=1e-5)


def test_an_interval_holds_95_percent_of_the_prior(data):
    model = bz.models.steady_state(data, 1, steady_state=BELIEFS)
    below = pm.logcdf(model["steady_state"], np.transpose(list(BELIEFS.values()))[:, None])
    np.testing.assert_allclose(np.exp(below.eval(mode="FAST_COMPILE")).T, [[[0.025, 0.975]]] * 4)


def test_the_default_own_mean_is_0_9_and_0_for_differences(data):
    model = build("steady_state", data, 1, transform={"b": "diff"})
    np.testing.assert_array_equal(
        model.initial_point()["lag_coefs"][0], np.diag([0.9, 0, 0.9, 0.9])
    )


def test_forecasts_settle_at_the_steady_state_of_the_last_regime(data):
    dates = pd.period_range("1990Q1", periods=380, freq="Q")
    regime = pd.DataFrame({"shift": 1.0 * ((dates < "1997Q1") | (dates > "2012Q1"))}, dates)
    idata = fit("steady_state", data, exog=regime[:80], trend="ct", stable=True, draws=1)
    idata = idata.isel(chain=[0])
    psi, lag_coefs = (idata.posterior[name].values[0, 0] for name in ("steady_state", "lag_coefs"))
    means = np.c_[np.ones(380), np.arange(1, 381), regime] @ psi
    gaps = list(data.to_numpy() - means[:80])
    for _ in range(300):
        gaps.append(lag_coefs[0] @ gaps[-1] + lag_coefs[1] @ gaps[-2])
    path = bz.plug_in_forecast(idata, 300, exog=regime)
    np.testing.assert_allclose(path, (means + gaps)[80:], atol=1e-8)
    np.testing.assert_allclose(path[-1], means[-1], atol=1e-3)


@pytest.mark.parametrize(("units", "factor"), [("model", 1), ("yoy", 4), ("annualized", 4)])
def test_paths_carry_the_steady_states_band_in_their_units(data, units, factor):
    idata = fit("steady_state", data + 20, transform={"a": "dlog", "b": "diff"})
    bands = json.loads(bz.forecast(idata, 3, units=units).attrs["steady_state"])
    expected = np.quantile(idata.posterior["steady_state"][:, :, 0], [0.025, 0.5, 0.975], (0, 1))
    np.testing.assert_allclose(bands["a"]["2010Q2"], factor * expected[:, 0])
    np.testing.assert_allclose(bands["c"]["2010Q1"], expected[:, 2])
    # A differenced series has no steady state once it is summed again.
    assert ("b" in bands) == (units == "model")


def test_restrictions_hold_in_every_draw(data):
    restrictions = [
        Restriction({("const", "c"): 1, ("const", "a"): -1}, 2.5),
        Restriction({(1, "a", "b"): 1, (2, "a", "b"): 2}, 0.1),
        Restriction({(1, "a", "b"): 3, (2, "a", "b"): 6}, 0.3),
    ]
    posterior = fit(
        "steady_state", data, restrictions=restrictions, exogenous_block=["d"]
    ).posterior
    mean, lags = posterior["steady_state"].values[:, :, 0], posterior["lag_coefs"].values
    np.testing.assert_allclose(mean[..., 2] - mean[..., 0], 2.5)
    np.testing.assert_allclose(lags[:, :, :, 0, 1] @ [1, 2], 0.1)
    assert (lags[..., 3, :3] == 0).all()
    assert mean.std(axis=1).all()


def test_restrictions_that_zero_a_block_are_the_exogenous_block(data):
    zeros = [Restriction({(lag, "d", v): 1}) for lag in (1, 2) for v in "abc"]
    fits = [
        draw(build("steady_state", data, **arguments), 1500, random_seed=seed)
        for seed, arguments in enumerate([{"restrictions": zeros}, {"exogenous_block": ["d"]}])
    ]
    assert_same_distribution(*(all_draws(each, ["lag_coefs", "steady_state"]) for each in fits))


@pytest.mark.parametrize("name", ["independent", "steady_state"])
def test_stable_draws_only_and_the_share_rejected(name):
    data = simulated(40, 3).cumsum() - np.outer(np.arange(40), [0.95, 2, 3])
    arguments = {"innovations": bz.innovations.Known(data.diff().cov())}
    if name == "steady_state":
        arguments["steady_state"] = Normal(data.mean(), sd=1e-6)
    is_unstable = largest_root(fit(name, data, draws=2000, **arguments).posterior["lag_coefs"]) >= 1
    idata = fit(name, data, draws=1000, stable=True, **arguments)
    assert 0.05 < is_unstable.mean() < 0.95
    assert (largest_root(idata.posterior["lag_coefs"]) < 1).all()
    assert_mean(idata.sample_stats["unstable_share"], *mean_and_error(is_unstable))


@pytest.mark.parametrize("name", ["independent", "steady_state"])
def test_no_stable_draw_is_an_error_there_and_then(name):
    data = simulated(80, 2) + np.outer(1.15 ** np.arange(80), [1, 2])
    with pytest.raises(bz.SpecificationError, match=r"is stable, so stable=True cannot be met"):
        fit(name, data, 1, stable=True, prior=Minnesota(0.01, own_mean=1.15))


def test_mostly_unstable_draws_are_warned_of():
    data = simulated(40, 2).cumsum()
    with pytest.warns(bz.ConvergenceWarning, match=r"stable=True rejected \d\d%"):
        fit("independent", data, stable=True, trend="n", prior=Minnesota(0.001))


def one(*key, value=0.0):
    return Restriction({key: 1}, value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"steady_state": BELIEFS | {"b": (3, 1)}}, r"interval for 'b' is \(3, 1\)"),
        ({"steady_state": BELIEFS | {"b": 2}}, "interval for 'b' is 2"),
        ({"steady_state": BELIEFS | {"b": (0, np.inf)}}, "interval for 'b'"),
        ({"steady_state": BELIEFS | {"z": (0, 1)}}, "names 'z'"),
        ({"steady_state": {"a": (0, 1)}}, "no interval for 'b'"),
        ({"steady_state": {"const": BELIEFS, "late": BELIEFS}}, "names 'late'"),
        ({"steady_state": BELIEFS, "trend": "ct"}, "no interval for 'a' and the term 'trend'"),
        ({"steady_state": [1, 2]}, "must give 95% intervals"),
        ({"steady_state": Normal([1, 2], sd=1)}, "steady state's mean"),
        ({"steady_state": Normal(0, cov=np.ones((4, 4)))}, "positive definite"),
        ({"prior": Minnesota(sum_of_coefficients=1)}, "Dummy rows"),
        (
            {"restrictions": [one("const", "a"), one("const", "a", value=1)]},
            r"\[const, a\] = 1 contr",
        ),
        ({"restrictions": [one(1, "a", "b", value=1)], "exogenous_block": ["a"]}, "contradicts"),
        ({"restrictions": [one(3, "a", "b")]}, "names lag 3"),
        ({"restrictions": [one(1, "a", "z")]}, "names 'z'"),
        ({"restrictions": [one("const", v) for v in "abcd"]}, "fix all of steady_state"),
        ({"restrictions": [one(1, "a", "b")], "prior": Horseshoe()}, "adaptive prior"),
        ({"restrictions": ["a = b"]}, "list of bz.priors.Restriction"),
        ({"stable": "yes"}, "True or False"),
    ],
)
def test_beliefs_that_cannot_hold_are_refused_by_name(data, arguments, message):
    with pytest.raises(bz.SpecificationError, match=message):
        build("steady_state", data, **arguments)
