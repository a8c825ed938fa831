"""The registry's models that change with the date."""

from bvarzoo.innovations import Pandemic, SparseGaussian, StochasticVolatility, StudentT
from bvarzoo.priors import Beta, Gamma, HalfNormal, Horseshoe, LogNormal, Normal, TrainingSample
from tests.harness import substitutes
from tests.harness.case import (
    DUMMIES,
    ERRORS,
    LOCAL,
    MEAN,
    OWN_ROWS,
    STATIONARY,
    Case,
    correlated,
    intervals,
    minnesota,
)

#: With a prior that reaches down to no drift at all, a path is a funnel.
NARROW, FUNNEL = LogNormal(0.3, 0.2), HalfNormal(0.3)
REVERTING = {"mean_reverting": True, "persistence": Beta(12, 4)}
# Starts on the second date, so that the last three are in the decay.
PANDEMIC = Pandemic("1990Q4", free_dates=2, covariance=ERRORS)


def volatility(**changes):
    relations = {} if changes.get("common") else {"relation_sd": 0.2}
    return StochasticVolatility(**({"drift": NARROW, "level_sd": 0.3} | relations | changes))


def dated(factory, without_nuts=None, rows=8, lags=2, **arguments):
    reason = without_nuts, substitutes.posterior_is_the_prior_reweighted
    return Case(factory, arguments, rows, {"nuts": reason} if without_nuts else {}, lags, 4000)


CASES = {
    "stochastic_volatility": dated(
        "stochastic_volatility",
        prior=minnesota(),
        innovations=volatility(),
        exogenous_block=["b"],
    ),
    "stochastic_volatility, dummy rows": dated(
        "stochastic_volatility",
        prior=minnesota(**DUMMIES),
        innovations=volatility(drift=0.3),
        rows=6,
    ),
    "steady_state, reverting volatility and drifting correlations": dated(
        "steady_state",
        steady_state=intervals("const", "trend"),
        trend="ct",
        prior=STATIONARY,
        innovations=volatility(
            drifting_correlations=True, relation_drift=LogNormal(0.1, 0.2), **REVERTING
        ),
    ),
    "ssvs, volatility": dated(
        "ssvs",
        "NUTS cannot draw indicators",
        prior=minnesota(own_mean=0.1, tightness=0.05),
        spike=0.3,
        innovations=volatility(drift=FUNNEL, **REVERTING),
    ),
    "variable_selection, volatility": dated(
        "variable_selection",
        "NUTS cannot draw indicators",
        prior=minnesota(own_mean=0.1, tightness=0.05),
        innovations=volatility(drifting_correlations=True, relation_drift=HalfNormal(0.1)),
    ),
    "independent, horseshoe and volatility": dated(
        "independent",
        "NUTS cannot enter the funnel",
        rows=4,  # Over more dates its tails give explosive data, too far for a chain to reach.
        prior=Horseshoe(global_scale=0.005, **LOCAL),
        innovations=volatility(drift=FUNNEL),
    ),
    "independent, common volatility": dated(
        "independent",
        prior=Normal(MEAN, cov=correlated(MEAN.size), dummy_rows=OWN_ROWS),
        innovations=volatility(common=True, covariance=ERRORS, **REVERTING),
        exogenous_block=["a"],
    ),
    "independent, Student": dated(
        "independent", prior=minnesota(), innovations=StudentT(Gamma(mode=6, sd=2), ERRORS)
    ),
    "ssvs, pandemic": dated(
        "ssvs",
        "NUTS cannot draw indicators",
        prior=minnesota(own_mean=0.1, tightness=0.05),
        innovations=Pandemic(
            "1990Q4", 1, covariance=SparseGaussian(spike=0.1, slab=0.3, shape=9, rate=8)
        ),
    ),
    "normal_wishart, pandemic": dated("normal_wishart", prior=minnesota(), innovations=PANDEMIC),
    "tvp, mean reverting": dated(
        "tvp",
        prior=minnesota(**DUMMIES),
        innovations=ERRORS,
        drift=LogNormal(0.1, 0.2),
        rows=6,
        lags=1,
        **REVERTING,
    ),
    "tvp, Primiceri": dated(
        "tvp",
        "an inverse-Wishart with so few degrees of freedom is a funnel",
        rows=67,
        lags=1,
        training=TrainingSample(60, 1, coef_drift=0.3, relation_drift=0.3, volatility_drift=0.1),
        innovations=StochasticVolatility(drifting_correlations=True, level_sd=0.3),
    ),
    "tvp, stable and selected": dated(
        "tvp",
        "NUTS cannot draw indicators",
        prior=minnesota(own_mean={"a": 0.1, "b": 0, "c": 0, "d": 0.7}, tightness=0.05),
        innovations=volatility(),
        drift=HalfNormal(0.06),
        inclusion=Beta(6, 3),
        stable=True,
    ),
    "breaks": dated(
        "breaks",
        "NUTS cannot draw dates",
        prior=minnesota(**DUMMIES, tightness=0.05),
        innovations=volatility(),
        jump=HalfNormal(0.1),
        stay=Beta(6, 3),
    ),
    "breaks, selected": dated(
        "breaks",
        "NUTS cannot draw dates",
        prior=minnesota(own_mean=0.05, tightness=0.03, exog_scale=0.05),
        innovations=StudentT(5.0, ERRORS),
        max_breaks=2,
        jump=LogNormal(0.06, 0.4),
        stay=Beta(6, 3),
        inclusion=0.6,
        exog=["e"],
    ),
}
