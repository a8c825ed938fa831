"""A zoo of Bayesian vector autoregressions on PyMC.

Examples
--------
>>> import bvarzoo as bz
>>> model = bz.models.hierarchical(bz.datasets.us_macro(), lags=5)
>>> idata = bz.sample(model, random_seed=1, progressbar=False)
>>> bz.forecast(idata, horizon=12).dims
('chain', 'draw', 'time', 'variable')
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bvarzoo._version import __version__
from bvarzoo.errors import (
    ComparisonWarning,
    ConditionWarning,
    ConvergenceWarning,
    DataError,
    DataWarning,
    ExplosionWarning,
    IdentificationWarning,
    OutlierWarning,
    RaggedEdgeWarning,
    SpecificationError,
    SpecificationWarning,
)

if TYPE_CHECKING:
    from bvarzoo import (
        benchmarks,
        checks,
        conditions,
        datasets,
        innovations,
        models,
        plots,
        priors,
        structural,
    )
    from bvarzoo.checks.pages import summary
    from bvarzoo.comparison.causality import exogenous_blocks, granger_causality
    from bvarzoo.comparison.factor_counts import select_factors
    from bvarzoo.comparison.lags import select_lags
    from bvarzoo.comparison.marginal_likelihood import log_marginal_likelihood
    from bvarzoo.comparison.pooling import pool
    from bvarzoo.comparison.ranking import compare
    from bvarzoo.comparison.ranks import select_rank
    from bvarzoo.data.frequencies import join_frequencies
    from bvarzoo.data.reading import read
    from bvarzoo.data.writing import write
    from bvarzoo.evaluation.runner import backtest
    from bvarzoo.evaluation.streaming import sample_forecast
    from bvarzoo.evaluation.tables import accuracy_test, score_table
    from bvarzoo.evaluation.tightness import select_tightness
    from bvarzoo.forecasting import forecast, forecast_table, plug_in_forecast
    from bvarzoo.forecasting.events import event_probability
    from bvarzoo.results import cointegration, load, reduce_rank, reduced_form, save, volatility
    from bvarzoo.results.imputed import imputed
    from bvarzoo.sampling import attach, median_probability_model, sample
    from bvarzoo.structural.history import historical_decomposition, shocks
    from bvarzoo.structural.identification import identify
    from bvarzoo.structural.responses import fevd, irf

__all__ = [
    "ComparisonWarning",
    "ConditionWarning",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "ExplosionWarning",
    "IdentificationWarning",
    "OutlierWarning",
    "RaggedEdgeWarning",
    "SpecificationError",
    "SpecificationWarning",
    "__version__",
    "accuracy_test",
    "attach",
    "backtest",
    "benchmarks",
    "checks",
    "cointegration",
    "compare",
    "conditions",
    "datasets",
    "event_probability",
    "exogenous_blocks",
    "fevd",
    "forecast",
    "forecast_table",
    "granger_causality",
    "historical_decomposition",
    "identify",
    "imputed",
    "innovations",
    "irf",
    "join_frequencies",
    "load",
    "log_marginal_likelihood",
    "median_probability_model",
    "models",
    "plots",
    "plug_in_forecast",
    "pool",
    "priors",
    "read",
    "reduce_rank",
    "reduced_form",
    "sample",
    "sample_forecast",
    "save",
    "score_table",
    "select_factors",
    "select_lags",
    "select_rank",
    "select_tightness",
    "shocks",
    "structural",
    "summary",
    "volatility",
    "write",
]

# PyMC takes seconds to import, so each name loads on first use.
_VERBS = {
    "accuracy_test": "evaluation.tables",
    "attach": "sampling",
    "backtest": "evaluation.runner",
    "cointegration": "results",
    "compare": "comparison.ranking",
    "event_probability": "forecasting.events",
    "exogenous_blocks": "comparison.causality",
    "fevd": "structural.responses",
    "forecast": "forecasting",
    "forecast_table": "forecasting",
    "granger_causality": "comparison.causality",
    "historical_decomposition": "structural.history",
    "identify": "structural.identification",
    "imputed": "results.imputed",
    "irf": "structural.responses",
    "join_frequencies": "data.frequencies",
    "load": "results",
    "log_marginal_likelihood": "comparison.marginal_likelihood",
    "median_probability_model": "sampling",
    "plug_in_forecast": "forecasting",
    "pool": "comparison.pooling",
    "read": "data.reading",
    "reduce_rank": "results",
    "reduced_form": "results",
    "sample": "sampling",
    "sample_forecast": "evaluation.streaming",
    "save": "results",
    "score_table": "evaluation.tables",
    "select_factors": "comparison.factor_counts",
    "select_lags": "comparison.lags",
    "select_rank": "comparison.ranks",
    "select_tightness": "evaluation.tightness",
    "shocks": "structural.history",
    "summary": "checks.pages",
    "volatility": "results",
    "write": "data.writing",
}


def __getattr__(name: str) -> Any:
    if name in _VERBS:
        return getattr(import_module(f"bvarzoo.{_VERBS[name]}"), name)
    if name in __all__:
        return import_module(f"bvarzoo.{name}")
    raise AttributeError(f"module 'bvarzoo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
