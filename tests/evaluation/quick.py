"""Backtests that take a fraction of a second, for tests of how their work is shared and kept."""

from contextlib import contextmanager
from functools import partial
from unittest import mock

import pytest

import bvarzoo as bz
from bvarzoo.evaluation.origin import Origin
from tests.helpers import simulated

DATA = simulated(40, 2)
ORIGINS = [str(date) for date in DATA.index[-4:-1]]
MODELS = {"var": partial(bz.models.normal_wishart, lags=2), "walk": bz.benchmarks.random_walk}
SETTINGS = {"first_origin": ORIGINS[0], "horizon": 1, "draws": 20, "random_seed": 1}

#: So few draws make some log scores rough, which is not what these tests are about.
ignores_rough_scores = pytest.mark.filterwarnings("ignore:Some .*log scores rest on few draws")


def run(factories=MODELS, data=DATA, **options):
    return bz.backtest(data, factories, progressbar=False, **SETTINGS | options)


def only(name):
    return {name: MODELS[name]}


@contextmanager
def counting(method="evaluate"):
    """Count the fits in a block; or, with "build", the models that it builds."""
    with mock.patch.object(
        Origin, method, autospec=True, side_effect=getattr(Origin, method)
    ) as calls:
        yield calls


def resumed(*arguments, store="store", **options):
    """Return a backtest that its store must hold whole."""
    with counting() as fits:
        results = run(*arguments, store=store, **options)
    assert fits.call_count == 0
    return results
