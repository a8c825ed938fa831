"""Simulated data, quick fits, and comparisons whose tolerance is Monte Carlo error."""

from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bvarzoo as bz
from bvarzoo.data.sample import Sample

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

#: The chance that one statistical test fails though the code is right.
FALSE_ALARM = 1e-4
#: The models that change with the date at their defaults.
CHANGING = ("breaks", "stochastic_volatility", "tvp")


def every_model(slow):
    """The models' names as parameters, with these left to ``make verify``."""
    return [pytest.param(n, marks=[pytest.mark.slow] * (n in slow)) for n in bz.models.__all__]


def simulated(rows=80, size=4, seed=0, freq="Q", start="1990Q1"):
    """A stable VAR(1) with unequal scales and correlated errors, so that transposes show."""
    rng = np.random.default_rng(seed)
    slopes = 0.6 * np.eye(size) + 0.2 * np.eye(size, k=1) - 0.1 * np.eye(size, k=-2)
    root = np.eye(size) + 0.5 * np.eye(size, k=-1)
    values = np.zeros((rows + 20, size))
    for t in range(1, len(values)):
        values[t] = slopes @ values[t - 1] + root @ rng.normal(size=size)
    values = values[20:] * np.linspace(0.5, 2, size) + np.arange(1, size + 1)
    index = pd.period_range(start, periods=rows, freq=freq)
    return pd.DataFrame(values, index, list("abcdefghijklmnopqrstuvwxyz"[:size]))


def build(name, data, lags=2, **arguments):
    """Any model of the zoo at its defaults, with what it requires besides."""
    if name == "steady_state" and "steady_state" not in arguments:
        arguments["steady_state"] = loose_steady_state(data, lags, **arguments)
    return getattr(bz.models, name)(data, lags, **arguments)


def loose_steady_state(data, lags, **arguments):
    """Intervals around least squares, in the data's units; none, if the data are at fault."""
    own = {key: arguments[key] for key in {"exog", "trend", "seasonal", "transform"} & {*arguments}}
    try:
        sample = Sample.build(data, lags, **own)
    except ValueError:
        return {}
    x, y = sample.term_values.to_numpy(), sample.data.to_numpy()
    centres = np.linalg.lstsq(x, y)[0]
    widths = np.outer(np.square(x).mean(axis=0) ** -0.5, (y - x @ centres).std(axis=0))
    ends = np.stack([centres - widths, centres + widths], axis=-1).tolist()
    return {
        term: dict(zip(sample.variables, row, strict=True))
        for term, row in zip(sample.terms, ends, strict=True)
    }


def draw(model, draws=100, **options):
    # The other tests keep the other cores busy.
    usual = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
    return bz.sample(model, draws, **(usual | options))


def fit(name, data, lags=2, draws=100, **arguments):
    return draw(build(name, data, lags, **arguments), draws, tune=100)


def coefficient_table(form):
    """``(chain, draw, equation, regressor)`` from a reduced form or a posterior."""
    lagged = np.moveaxis(form["lag_coefs"].values, 2, 0)
    return np.concatenate([*lagged, form["exog_coefs"].values], axis=-1)


def regression(data, lags):
    """``X`` and ``Y`` of a VAR with a constant, the slow way."""
    values = np.asarray(data)
    x = [np.r_[values[t - lags : t][::-1].ravel(), 1] for t in range(lags, len(values))]
    return np.array(x), values[lags:]


def largest_root(lag_coefs):
    """The companion's spectral radius, from ``(..., lag, equation, variable)``."""
    *batch, lags, size, _ = np.shape(lag_coefs)
    companion = np.tile(np.eye(lags * size, k=-size), (*batch, 1, 1))
    companion[..., :size, :] = np.concatenate(np.moveaxis(np.asarray(lag_coefs), -3, 0), axis=-1)
    return np.abs(np.linalg.eigvals(companion)).max(axis=-1)


def mean_and_error(draws):
    """Each entry's mean and its Monte Carlo error, from ``(chain, draw, ...)``."""
    draws = np.asarray(draws, dtype=float)
    flat = np.moveaxis(draws.reshape(*draws.shape[:2], -1), -1, 0)
    errors = [np.asarray(az.mcse(entry)).item() if np.ptp(entry) else 0.0 for entry in flat]
    return draws.mean(axis=(0, 1)), np.reshape(errors, draws.shape[2:])


def z_limit(comparisons):
    return stats.norm.isf(FALSE_ALARM / (2 * comparisons))


def assert_mean(draws, expected, expected_error=0.0):
    mean, error = mean_and_error(draws)
    z = np.abs(mean - expected) / (np.hypot(error, expected_error) + 1e-12 * (1 + np.abs(mean)))
    assert z.max() < z_limit(z.size), f"{z.max():.1f} standard errors off, at entry {z.argmax()}"


def assert_same_distribution(first, second):
    """Compare location and spread through pooled ranks, which heavy tails cannot upset."""
    first, second = (
        np.reshape(x, (*np.shape(x)[:2], -1)) for x in (np.array(first), np.array(second))
    )
    pooled = np.concatenate([x.reshape(-1, x.shape[-1]) for x in (first, second)])
    ranks = stats.rankdata(pooled, axis=0) / len(pooled) - 0.5
    moments = np.hstack([ranks, ranks**2, ranks * np.roll(ranks, 1, axis=1)])
    ours, theirs = np.split(moments, [first.shape[0] * first.shape[1]])
    expected = mean_and_error(theirs.reshape(*second.shape[:2], -1))
    assert_mean(ours.reshape(*first.shape[:2], -1), *expected)


def all_draws(idata, names):
    """The named variables side by side, ``(chain, draw, entry)``."""
    posterior = idata.posterior
    arrays = [(posterior if n in posterior else bz.reduced_form(idata))[n].values for n in names]
    return np.concatenate([array.reshape(*array.shape[:2], -1) for array in arrays], axis=-1)


def used_nuts(idata):
    return "sample_stats" in idata and "tree_depth" in idata.sample_stats
