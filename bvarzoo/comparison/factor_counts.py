"""``bz.select_factors``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._arguments import known_names, whole_number
from bvarzoo.data.sample import Sample
from bvarzoo.data.transforms import TransformArgument
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels.panel import standardised


def select_factors(
    data: Any,
    max_factors: int | None = None,
    *,
    observed: Sequence[str] | None = None,
    transform: TransformArgument = None,
) -> pd.DataFrame:
    r"""Help in choosing the number of a FAVAR's factors, from principal components.

    Bai and Ng's (2002) second criterion is lowest at the number that it favours:

    .. math:: IC(k) = \log V(k) + k \frac{N + T}{N T} \log \min(N, T)

    :math:`V(k)` is the share of the variance that :math:`k` components leave. Ahn and Horenstein's
    (2013) ratio of each eigenvalue to the next is highest there. Both need twenty series or more,
    and the first often asks for more factors than forecasts gain from; let a backtest decide.

    Parameters
    ----------
    data, observed, transform
        As in :func:`favar`. What the observed series explain is taken out first.
    max_factors : int, optional
        The default is 10, or half of the series or dates if that is less.

    Returns
    -------
    DataFrame
        By the number of factors: that component's ``share`` of the variance, the ``cumulative``
        share, ``bai_ng`` and ``eigenvalue_ratio``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> table = bz.select_factors(bz.datasets.us_macro(), transform="diff")
    >>> int(table["eigenvalue_ratio"].idxmax())
    1
    """
    table = Sample.build(data, 1, transform=transform).data
    names = known_names("observed", [] if observed is None else observed, list(table.columns))
    series, seen = (standardised(t.to_numpy()) for t in (table.drop(columns=names), table[names]))
    series = series - seen @ np.linalg.lstsq(seen, series)[0]
    dates, size = series.shape
    limit = min(size, dates - 1 - len(names)) - 1
    most = (
        min(10, max((limit + 1) // 2, 1))
        if max_factors is None
        else whole_number("max_factors", max_factors)
    )
    if most > limit:
        raise SpecificationError(
            f"{size} series on {dates} dates can judge at most {max(limit, 0)} factors, not "
            f"{most}. Lower max_factors, or give more series."
        )
    values = np.linalg.svd(series, compute_uv=False) ** 2
    counts, shares = np.arange(1, most + 1), values / values.sum()
    left = shares[::-1].cumsum()[::-1][counts]
    columns = {
        "share": shares[:most],
        "cumulative": 1 - left,
        "bai_ng": np.log(left)
        + counts * (size + dates) / (size * dates) * np.log(min(size, dates)),
        "eigenvalue_ratio": values[:most] / values[counts],
    }
    return pd.DataFrame(columns, pd.Index(counts, name="factors"))
