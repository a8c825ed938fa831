"""The registry's cointegrated, reduced-rank and factor models."""

from bvarzoo.innovations import Known, Pandemic
from bvarzoo.priors import (
    CointegratingVectors,
    CointegrationSpace,
    Gamma,
    Measurement,
    Restriction,
)
from tests.harness import substitutes
from tests.harness.case import COV, ERRORS, SCALE, Case, minnesota

SHORT_RUN = minnesota(own_mean={"a": 0.3, "c": -0.2})
RELATIONS = {
    "first": {"a": 1, "b": (-0.8, -0.2), "c": (-0.2, 0.4), "d": (0, 0.3)},
    "second": {"b": 1, "d": (-1, -0.4)},
}
TIED = [Restriction({("first", "c"): 1, ("first", "d"): 2}, 0.4)]
GROWTH = {"a": (0, 0.4), "b": (-0.2, 0.4), "c": (0.1, 0.3), "d": (-0.5, 0.1)}
PANEL = {
    "prior": minnesota(own_mean=0.3, tightness=0.2, scale=SCALE[:3]),
    "measurement": Measurement(loading_scale=0.7, noise_shape=8, noise_scale=4),
    "innovations": ERRORS,
}

CASES = {
    "vecm": Case(
        "vecm",
        {
            "rank": 2,
            "cointegration": CointegrationSpace({"gap": {"a": 1, "c": -0.5}}, 0.5),
            "inside": ["const"],
            "trend": "ct",
            "loading_scale": Gamma(mode=0.1, sd=0.03),
            "prior": SHORT_RUN,
            "innovations": ERRORS,
        },
    ),
    "vecm, restricted vectors": Case(
        "vecm",
        {
            "rank": 2,
            "cointegration": CointegratingVectors(RELATIONS, TIED, correlation=0.3),
            "inside": ["e"],
            "exog": ["e"],
            "loading_scale": 0.1,
            "prior": SHORT_RUN,
            "innovations": Pandemic("1991Q4", free_dates=2, covariance=Known(COV)),
        },
    ),
    "steady_state_vecm": Case(
        "steady_state_vecm",
        {
            "rank": 2,
            "steady_state": {"const": GROWTH, "e": dict.fromkeys("abcd", (-0.05, 0.05))},
            "relation_means": {
                "const": {"first": (-1, 2), "second": (-2, 0)},
                "e": {"first": (-0.1, 0.2), "second": (-0.1, 0.1)},
            },
            "cointegration": CointegratingVectors(RELATIONS, TIED),
            "trend": "ct",
            "exog": ["e"],
            "loading_scale": 0.1,
            "prior": SHORT_RUN,
            "innovations": ERRORS,
        },
    ),
    "reduced_rank": Case(
        "reduced_rank",
        {"rank": 2, "prior": minnesota(), "innovations": ERRORS},
    ),
    "favar": Case(
        "favar",
        PANEL | {"factors": 2, "observed": ["b"], "anchors": ["d", "a"], "exog": ["f"]},
        14,
        size=5,
    ),
    "favar, two steps": Case(
        "favar",
        PANEL
        | {"factors": 1, "observed": ["d", "b"], "slow": ["a", "c", "d"], "method": "two_step"},
        14,
        dict.fromkeys(
            ["joint", "nuts"], ("its factors are data", substitutes.two_steps_are_two_regressions)
        ),
        size=5,
    ),
}
