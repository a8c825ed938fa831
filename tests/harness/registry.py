"""Every sampler, as a tiny model. The tests beside this file run over all of them.

Priors are tight and proper, with frozen scales, unless a case names its exemption.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pymc as pm

import bvarzoo as bz
from bvarzoo.innovations import Gaussian, Jeffreys, Known
from bvarzoo.priors import DummyRows, Gamma, Minnesota, Normal
from tests.harness import substitutes
from tests.helpers import simulated

SIZE, LAGS = 4, 2
REGRESSORS = SIZE * LAGS + 1
SCALE = [0.5, 1.0, 1.5, 2.0]
COV = np.outer(SCALE, SCALE) * (0.6 * np.eye(SIZE) + 0.4)
TIGHT = {"tightness": 0.1, "own_mean": {"a": 0.3, "b": 1, "c": 0, "d": 1}, "exog_scale": 0.3}
TIGHT["scale"] = SCALE
DUMMIES = {"sum_of_coefficients": 0.5, "initial_observation": 1.5}
ERRORS = Gaussian(df=25)

_rng = np.random.default_rng(0)
OWN_ROWS = DummyRows(y=_rng.normal(size=(2, SIZE)), x=_rng.normal(size=(2, REGRESSORS)))
MEAN = 0.1 * _rng.normal(size=(SIZE, REGRESSORS))


def _correlated(size):
    return 0.005 * 0.6 ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def minnesota(**changes):
    return Minnesota(**(TIGHT | changes))


@dataclass(frozen=True)
class Case:
    """``exempt`` maps a check that cannot apply to the reason and the test that stands in."""

    factory: str
    arguments: dict
    rows: int = 10
    exempt: dict[str, tuple[str, Callable]] = field(default_factory=dict)

    def model(self):
        return getattr(bz.models, self.factory)(simulated(self.rows, SIZE), LAGS, **self.arguments)


def improper(substitute):
    return {"joint": ("an improper prior has no draws", substitute)}


CASES = {
    "diffuse": Case("diffuse", {}, 40, improper(substitutes.diffuse_is_least_squares)),
    "litterman": Case("litterman", {"prior": minnesota(**DUMMIES)}),
    "litterman, full covariance": Case(
        "litterman", {"prior": minnesota(), "innovations": Known(COV), "trend": "n"}
    ),
    "normal_wishart": Case(
        "normal_wishart",
        {"prior": minnesota(**DUMMIES, dummy_rows=OWN_ROWS), "innovations": ERRORS},
    ),
    "normal_wishart, own prior": Case(
        "normal_wishart",
        {"prior": Normal(MEAN, cov=_correlated(REGRESSORS)), "innovations": Known(COV)},
    ),
    "normal_wishart, dummy observations": Case(
        "normal_wishart",
        {
            "prior": Minnesota.dummy_observations(
                4, tightness=0.1, own_mean=0.5, covariance_rows=7, initial_observation=0.3
            ),
            "innovations": Jeffreys(),
        },
    ),
    "normal_wishart, improper": Case(
        "normal_wishart",
        {"prior": minnesota(exog_scale=np.inf, sum_of_coefficients=1), "innovations": Jeffreys()},
        30,
        improper(substitutes.flat_intercept_is_stacked_least_squares),
    ),
    "hierarchical": Case(
        "hierarchical",
        {
            "prior": minnesota(
                tightness=Gamma(mode=0.1, sd=0.04),
                sum_of_coefficients=Gamma(mode=0.5, sd=0.3),
                initial_observation=Gamma(mode=1, sd=0.5),
            ),
            "innovations": ERRORS,
        },
    ),
    "hierarchical, decay and scales": Case(
        "hierarchical",
        {
            "prior": minnesota(
                tightness=pm.Uniform.dist(0.05, 0.2),
                decay=Gamma(mode=1, sd=0.5),
                own_mean=pm.Normal.dist(0.3, 0.1),
                scale=pm.LogNormal.dist(np.log(SCALE), 0.15),
                initial_observation=2,
                covariance_rows=1,
            ),
            "innovations": ERRORS,
        },
    ),
    "hierarchical, known covariance": Case(
        "hierarchical",
        {
            "prior": minnesota(tightness=Gamma(mode=0.1, sd=0.04), **DUMMIES),
            "innovations": Known(COV),
        },
    ),
    "independent": Case("independent", {"prior": minnesota(**DUMMIES), "innovations": ERRORS}),
    "independent, exogenous block": Case(
        "independent",
        {"prior": minnesota(**DUMMIES), "innovations": ERRORS, "exogenous_block": ["b", "c"]},
    ),
    "independent, own prior": Case(
        "independent",
        {
            "prior": Normal(MEAN, cov=_correlated(MEAN.size), dummy_rows=OWN_ROWS),
            "innovations": Gaussian(25, 20 * COV),
            "exogenous_block": ["a"],
        },
    ),
    "independent, hyperprior": Case(
        "independent",
        {
            "prior": minnesota(tightness=Gamma(mode=0.1, sd=0.02), **DUMMIES),
            "innovations": ERRORS,
            "exogenous_block": ["a"],
            "block_tightness": 0.05,
        },
    ),
    "independent, normal-diffuse": Case(
        "independent",
        {"prior": minnesota(), "innovations": Jeffreys()},
        40,
        improper(substitutes.loose_normal_diffuse_is_diffuse),
    ),
}

#: For each step, the files that hold its kernels against slow, obvious twins.
TWINS = {
    "ConjugateStep": ["kernels/test_conjugate.py", "kernels/test_covariance.py"],
    "CollapsedStep": ["kernels/test_conjugate.py", "kernels/test_metropolis.py"],
    "CoefficientStep": ["kernels/test_independent.py"],
    "CovarianceStep": ["kernels/test_covariance.py"],
}
