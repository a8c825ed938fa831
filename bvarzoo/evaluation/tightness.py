"""``bz.select_tightness``."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from bvarzoo import models
from bvarzoo._arguments import finite_array, generator, one_of
from bvarzoo._interrupts import interruptible
from bvarzoo._progress import progress
from bvarzoo._typing import Seed
from bvarzoo._warnings import collected, keeps_warnings
from bvarzoo.comparison.marginal_likelihood import estimate
from bvarzoo.errors import SpecificationError
from bvarzoo.evaluation.runner import backtest
from bvarzoo.evaluation.tables import score_table
from bvarzoo.priors import Minnesota
from bvarzoo.sampling.attachment import checked_reading

_GRID = (0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1.0, 2.0)


@keeps_warnings
@interruptible()
def select_tightness(
    data: Any,
    lags: int,
    grid: Sequence[float] = _GRID,
    *,
    model: str | Callable[..., pm.Model] = "normal_wishart",
    prior: Minnesota | None = None,
    first_origin: Any = None,
    horizon: int = 1,
    window: int | None = None,
    variables: Sequence[str] | None = None,
    refine: bool | None = None,
    store: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    random_seed: Seed = None,
    progressbar: bool = True,
    **arguments: Any,
) -> pd.DataFrame:
    r"""The marginal likelihood of each tightness on a grid, and its past forecast errors.

    Errors count relative to each variable's least over the grid, so that units do not matter:

    .. math:: \text{relative MSFE}(\lambda) = \frac{1}{|I|} \sum_{i \in I}
              \frac{\text{MSFE}_i(\lambda)}{\min_{\lambda'} \text{MSFE}_i(\lambda')}

    Parameters
    ----------
    data, lags
        As in a factory.
    grid : list of float
        The values to try.
    model : str or callable
        A factory of ``bz.models``, or its name.
    prior : Minnesota, optional
        The rest of the prior.
    first_origin : date, optional
        Backtest each value from this origin on. Without it there are only marginal likelihoods.
    horizon, window, variables, refine, store, n_jobs, random_seed, progressbar
        As in :func:`backtest`. Only errors at ``horizon`` itself count.
    **arguments
        Passed to the factory.

    Returns
    -------
    DataFrame
        By tightness: ``log_marginal_likelihood`` and its ``se``, unless ``direct`` is above 1; and
        with an origin, ``relative_msfe`` and the mean ``joint_log_score``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> table = bz.select_tightness(bz.datasets.us_macro(), 5, [0.02, 0.3, 5], progressbar=False)
    >>> float(table["log_marginal_likelihood"].idxmax())
    0.3
    """
    factory = model if callable(model) else getattr(models, one_of("model", model, models.__all__))
    values, rng = np.unique(finite_array("grid", grid)).tolist(), generator(random_seed)
    if not values or not isinstance(prior, Minnesota | None):
        raise SpecificationError("select_tightness needs a grid of values, and a Minnesota prior.")
    factories = {
        str(x): partial(
            factory, lags=lags, prior=replace(prior or Minnesota(), tightness=x), **arguments
        )
        for x in values
    }
    table = pd.DataFrame(index=pd.Index(values, name="tightness"))
    if first_origin is None or arguments.get("direct", 1) == 1:
        built = progress(factories.values(), "Marginal likelihoods", bool(progressbar))
        found = [estimate(checked_reading(each(data)), None, rng, shown=False) for each in built]
        table[["log_marginal_likelihood", "se"]] = [(each.value, each.se) for each in found]
    if first_origin is not None:
        results = backtest(
            data,
            factories,
            first_origin=first_origin,
            horizon=horizon,
            window=window,
            variables=variables,
            refine=refine,
            store=store,
            n_jobs=n_jobs,
            # Without a seed, the backtest takes that of its store.
            random_seed=None if random_seed is None else rng,
            progressbar=progressbar,
        ).sel(horizon=[horizon])
        # The backtest has warned of whatever these tables would.
        with collected(silent=True):
            errors, joint = (score_table(results, name) for name in ("msfe", "joint_log_score"))
        if errors.isna().any(axis=None):
            raise SpecificationError(f"No origin has an outcome {horizon} dates on. Start earlier.")
        table["relative_msfe"] = errors.div(errors.min(axis=1), axis=0).mean().to_numpy()
        table["joint_log_score"] = joint.to_numpy()[0]
    return table
