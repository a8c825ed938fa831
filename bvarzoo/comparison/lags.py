"""``bz.select_lags``."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from bvarzoo import models
from bvarzoo._arguments import generator, one_of, whole_number
from bvarzoo._interrupts import interruptible
from bvarzoo._progress import progress
from bvarzoo._typing import Seed
from bvarzoo._warnings import keeps_warnings
from bvarzoo.comparison.marginal_likelihood import estimate
from bvarzoo.comparison.ranking import evidence_table
from bvarzoo.sampling.attachment import checked_reading
from bvarzoo.sampling.rebuilding import from_date


@keeps_warnings
@interruptible()
def select_lags(
    data: Any,
    max_lags: int,
    *,
    model: str | Callable[..., pm.Model] = "hierarchical",
    random_seed: Seed = None,
    progressbar: bool = True,
    **arguments: Any,
) -> pd.DataFrame:
    r"""The posterior probability of each lag order, from marginal likelihoods on a common sample.

    .. math:: P(p \mid Y) \propto p(y_{P+1}, \dots, y_T \mid y_{P-p+1}, \dots, y_P, p), \qquad
              p = 1, \dots, P

    Parameters
    ----------
    data : DataFrame
        As in a factory.
    max_lags : int
        :math:`P`, the highest order.
    model : str or callable
        A factory of ``bz.models``, its name, or any function of ``(data, lags)``.
    random_seed : int or Generator, optional
        For marginal likelihoods that are simulated.
    progressbar : bool
        Show progress.
    **arguments
        Passed to the factory.

    Returns
    -------
    DataFrame
        A row for each order, in rising order, with the columns of ``bz.compare``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> table = bz.select_lags(data, 3, model="normal_wishart", progressbar=False)
    >>> bool(table["probability"][1] < 0.01)
    True
    """
    factory = model if callable(model) else getattr(models, one_of("model", model, models.__all__))
    orders, rng = np.arange(1, whole_number("max_lags", max_lags) + 1), generator(random_seed)
    first = checked_reading(factory(data, max_lags, **arguments)).sample.time[0]
    results = []
    for lags in progress(orders.tolist(), "Lag orders", bool(progressbar)):
        reading = from_date(checked_reading(factory(data, lags, **arguments)), first)
        results.append(estimate(reading, None, rng, shown=False))
    return evidence_table(results).set_axis(pd.Index(orders, name="lags"))
