"""``bz.select_rank``."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from bvarzoo import models
from bvarzoo._arguments import generator, is_number, one_of, whole_number
from bvarzoo._interrupts import interruptible
from bvarzoo._progress import progress
from bvarzoo._typing import Seed
from bvarzoo._warnings import keeps_warnings, warn
from bvarzoo.comparison.marginal_likelihood import DRAWS, estimate
from bvarzoo.comparison.ranking import evidence_table
from bvarzoo.errors import ComparisonWarning, SpecificationError
from bvarzoo.innovations import Structural
from bvarzoo.kernels.linalg import one_blas_thread, row_factor
from bvarzoo.kernels.low_rank import Partialled
from bvarzoo.kernels.stability import root_moduli
from bvarzoo.priors.cointegration import CointegratingVectors
from bvarzoo.priors.low_rank import checked_rank
from bvarzoo.sampling.attachment import checked_reading
from bvarzoo.sampling.driver import fit_quietly
from bvarzoo.sampling.rebuilding import build_on
from bvarzoo.sampling.run import Run
from bvarzoo.steps.blueprint import Reading

#: An estimated unit root falls short of 1 by less than this, over the number of dates.
_SHORTFALL = 20.0


@keeps_warnings
@interruptible()
def select_rank(
    data: Any,
    lags: int,
    *,
    model: str = "vecm",
    method: str = "marginal_likelihood",
    max_rank: int | None = None,
    threshold: float | None = None,
    draws: int = DRAWS,
    random_seed: Seed = None,
    progressbar: bool = True,
    **arguments: Any,
) -> pd.DataFrame:
    r"""The posterior probability of each rank (Karlsson 2012, §5.3).

    .. math:: P(r \mid Y) \propto p(Y \mid r), \qquad r = 0, \dots, m

    To average forecasts over the ranks, give :func:`pool` the column ``probability`` for weights.

    Parameters
    ----------
    data, lags
        As in a factory.
    model : {"vecm", "reduced_rank"}
        The rank of the long-run relations, or of all lag coefficients.
    method : {"marginal_likelihood", "bic", "roots"}
        The last two are quick and rough. ``"bic"`` uses no prior. ``"roots"`` is for ``vecm``, and
        takes the number of unit roots in draws of ``normal_wishart`` from the number of series.
    max_rank : int, optional
        The default is the number of series.
    threshold : float, optional
        The modulus above which a root counts as 1. The default is ``1 - 20 / dates``, and 0.8 at
        least.
    draws : int
        How many a simulation uses.
    random_seed : int or Generator, optional
        Their seed.
    progressbar : bool
        Show progress.
    **arguments
        Passed to the factory.

    Returns
    -------
    DataFrame
        A row for each rank, in rising order, with its ``probability``. Marginal likelihoods come
        with the columns of ``bz.compare``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.danish_money().drop(columns="prices")
    >>> table = bz.select_rank(data, 2, method="bic")
    >>> table.index.name, float(table["probability"].sum().round(9))
    ('rank', 1.0)
    """
    factory = getattr(models, one_of("model", model, ("vecm", "reduced_rank")))
    method = one_of("method", method, ("marginal_likelihood", "bic", "roots"))
    draws, rng = whole_number("draws", draws, 100, 10**7), generator(random_seed)
    if "rank" in arguments or isinstance(arguments.get("cointegration"), CointegratingVectors):
        raise SpecificationError(
            "select_rank tries every rank, so it takes neither rank nor CointegratingVectors. "
            "Leave them out, or fit your models and use bz.compare."
        )
    first = checked_reading(factory(data, lags, rank=0, **arguments))
    size = first.sample.n_variables
    ranks = np.arange(1 + (size if max_rank is None else checked_rank(max_rank, size)))
    if method == "marginal_likelihood":
        each = progress(ranks.tolist(), "Ranks", bool(progressbar))
        readings = (checked_reading(factory(data, lags, rank=r, **arguments)) for r in each)
        table = evidence_table([estimate(r, None, rng, False, draws=draws) for r in readings])
    elif first.blueprint.scheme.describe(first.sample)["errors"] != "constant":
        raise SpecificationError(f'method="{method}" takes no Pandemic. Use the default method.')
    elif method == "bic":
        table = _by_bic(first, ranks)
    else:
        table = _by_roots(first, ranks, threshold, Run(draws // 4, 1, None, 1, None, False, rng))
    return table.set_axis(pd.Index(ranks, name="rank"))


def _by_bic(reading: Reading, ranks: np.ndarray) -> pd.DataFrame:
    """From Johansen's reduced-rank regression."""
    sample, form = reading.sample, reading.blueprint.scheme.structure
    (dates, size), entries, others = sample.y.shape, len(form.labels), len(form.outside)
    sample.require_rows(
        sample.initial_rows + others + entries + size, "for BIC", "Use the default method."
    )
    if sample.direct > 1:
        warn(
            f"With direct={sample.direct} the errors overlap, so BIC counts each date's evidence "
            "several times and favours too high a rank. Choose the rank by a backtest.",
            ComparisonWarning,
        )
    parts = sample.x @ form.outside.T, sample.x @ form.inside.T, sample.y - sample.x @ form.offset.T
    data = Partialled.of(row_factor(np.hstack(parts))[others:, others:], size)
    gains = np.r_[0, np.log1p(-np.minimum(data.canonical()[0], 1 - 1e-15)).cumsum()][ranks]
    volume = np.linalg.slogdet(2 * np.pi * data.total / dates)[1] + size
    parameters = size * others + size * (size + 1) / 2 + ranks * (size + entries - ranks)
    likelihood = -dates / 2 * (volume + gains)
    bic = parameters * np.log(dates) - 2 * likelihood
    return pd.DataFrame(
        {"log_likelihood": likelihood, "bic": bic, "probability": softmax(-bic / 2)}
    )


def _by_roots(reading: Reading, ranks: np.ndarray, threshold: Any, run: Run) -> pd.DataFrame:
    sample, arguments = reading.sample, reading.blueprint.arguments
    if reading.blueprint.factory != "vecm" or sample.direct > 1:
        raise SpecificationError('Unit roots say nothing of this model\'s rank. Use method="bic".')
    threshold = max(1 - _SHORTFALL / len(sample.y), 0.8) if threshold is None else threshold
    if not (is_number(threshold) and 0 < threshold <= 1):
        raise SpecificationError(f"threshold must be above 0 and at most 1, not {threshold!r}.")
    errors = None if isinstance(arguments["innovations"], Structural) else arguments["innovations"]
    levels = build_on("normal_wishart", sample, slice(None), {"innovations": errors})
    with one_blas_thread():
        moduli = root_moduli(fit_quietly(checked_reading(levels), run)[0].draws["lag_coefs"])
    found = np.clip(sample.n_variables - (moduli > threshold).sum(axis=1), 0, ranks[-1])
    return pd.DataFrame({"probability": np.bincount(found, minlength=len(ranks)) / len(found)})
