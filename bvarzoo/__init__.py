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
from bvarzoo.errors import ConvergenceWarning, DataError, SpecificationError

if TYPE_CHECKING:
    from bvarzoo import innovations, models, plots, priors
    from bvarzoo.comparison import log_marginal_likelihood
    from bvarzoo.data import datasets
    from bvarzoo.data.reading import read
    from bvarzoo.forecasting import forecast, forecast_table, plug_in_forecast
    from bvarzoo.results import load, reduced_form, save
    from bvarzoo.sampling import attach, median_probability_model, sample

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "SpecificationError",
    "__version__",
    "attach",
    "datasets",
    "forecast",
    "forecast_table",
    "innovations",
    "load",
    "log_marginal_likelihood",
    "median_probability_model",
    "models",
    "plots",
    "plug_in_forecast",
    "priors",
    "read",
    "reduced_form",
    "sample",
    "save",
]

# PyMC takes seconds to import, so each name loads on first use.
_MODULES = {
    "datasets": "data.datasets",
    "innovations": "innovations",
    "models": "models",
    "plots": "plots",
    "priors": "priors",
}
_VERBS = {
    "attach": "sampling",
    "forecast": "forecasting",
    "forecast_table": "forecasting",
    "load": "results",
    "log_marginal_likelihood": "comparison",
    "median_probability_model": "sampling",
    "plug_in_forecast": "forecasting",
    "read": "data.reading",
    "reduced_form": "results",
    "sample": "sampling",
    "save": "results",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"bvarzoo.{_MODULES[name]}")
    if name in _VERBS:
        return getattr(import_module(f"bvarzoo.{_VERBS[name]}"), name)
    raise AttributeError(f"module 'bvarzoo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
