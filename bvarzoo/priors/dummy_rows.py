"""Beliefs written as made-up observations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bvarzoo._arguments import finite_array
from bvarzoo._typing import Array
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.priors.bound import Block, BoundPrior, fixed_prior


@dataclass(frozen=True, eq=False, kw_only=True)
class DummyRows:
    r"""Dummy observations of one's own.

    .. math:: y^*_r = B x^*_r + u^*_r

    Pass them as ``dummy_rows=`` to add to another prior, or as ``prior=`` to make up the whole
    prior, for which they must determine every coefficient. In a Kronecker model :math:`u^*_r` has
    the error covariance, and each row adds one to its degrees of freedom. In other models equation
    :math:`i` gives it the fixed variance :math:`s_i^2`.

    Parameters
    ----------
    y : array, (row, variable)
    x : array, (row, regressor)
        The regressors are lag 1 of every variable, then lag 2, and so on, then the terms.

    Examples
    --------
    A belief that a rate of 4% and unemployment of 6% would stay there:

    >>> import bvarzoo as bz
    >>> rest = bz.priors.DummyRows(y=[[4, 6]], x=[[4, 6, 4, 6, 1]])
    >>> data = bz.datasets.us_macro()[["rate", "unemployment"]]
    >>> model = bz.models.normal_wishart(data, 2, prior=bz.priors.Minnesota(dummy_rows=rest))
    """

    y: Any
    x: Any

    def __post_init__(self) -> None:
        for name in ("y", "x"):
            rows = np.atleast_2d(finite_array(f"DummyRows' {name}", getattr(self, name)))
            object.__setattr__(self, name, rows)

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """Use the rows as the whole prior."""
        return fixed_prior(sample, block, dummies=stacked_rows(self, sample))


def stacked_rows(rows: DummyRows | None, sample: Sample) -> Array:
    """The rows as ``[x, y]``, checked against the sample."""
    size, regressors = sample.n_variables, sample.n_regressors
    if rows is None:
        return np.empty((0, regressors + size))
    if not isinstance(rows, DummyRows):
        raise SpecificationError("dummy_rows must be a bz.priors.DummyRows(y=..., x=...).")
    if rows.y.shape != (len(rows.y), size) or rows.x.shape != (len(rows.y), regressors):
        raise SpecificationError(
            f"DummyRows needs y of shape (rows, {size}) and x of shape (rows, {regressors}): "
            f"{sample.lags} lags of each variable, then {sample.terms}. "
            f"They have {rows.y.shape} and {rows.x.shape}."
        )
    return np.hstack([rows.x, rows.y])
