"""Which parts of a prior are improper, and whether the data make up for them."""

import math

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.data.sample import Sample
from bvarzoo.errors import DataError, SpecificationError
from bvarzoo.innovations.covariance_prior import CovariancePrior
from bvarzoo.kernels.conjugate import Counts, KroneckerPrior, factorise
from bvarzoo.kernels.linalg import row_factor
from bvarzoo.priors.bound import BoundPrior

_REMEDY = "Use fewer lags, or a proper prior such as that of bz.models.hierarchical."


def check_propriety(
    sample: Sample, prior: BoundPrior, errors: CovariancePrior, kronecker: bool
) -> Counts:
    """Count degrees of freedom, and refuse a model that would have no posterior."""
    values = prior.typical()
    rows = prior.kronecker(values)
    weighted = (rows.weight > 0) | (prior.joint_root is not None)
    proper = _proper_regressors(sample, weighted, rows.dummies[:, : len(weighted)])
    df, proper_cov = errors.df, errors.df > 0 or errors.sparse is not None
    if kronecker:
        df += int(weighted.sum()) + len(rows.dummies) - proper
        proper_cov = proper_cov or (df > sample.n_variables - 1 and _determines_cov(rows))
    counts = Counts(len(sample.y), sample.n_regressors, proper, df, proper_cov)

    # Without a Kronecker prior to hold it, the fit can be perfect however tight the coefficients.
    needs_misfit = errors.known is None and not proper_cov
    unheld = slice(0 if needs_misfit and not kronecker else proper, None)
    x = sample.x[:, unheld]
    for_cov = (
        0
        if errors.known is not None or errors.sparse
        else max(math.floor(sample.n_variables - df), 0)
    )
    for_coefs = sample.initial_rows + x.shape[1]
    why = "under a diffuse prior"
    why += f" ({for_coefs} for the coefficients, {for_cov} for the covariance)" if for_cov else ""
    sample.require_rows(for_coefs + for_cov, why, _REMEDY)
    names = [
        f"lag {lag + 1} of {name!r}" for lag in range(sample.lags) for name in sample.variables
    ]
    names = (names + [repr(term) for term in sample.terms])[unheld]
    if needs_misfit and (not kronecker or not proper):
        x, names = np.hstack([x, sample.y]), names + [repr(name) for name in sample.variables]
    for column in _dependent_columns(x)[:1]:
        raise DataError(
            f"Over the estimation sample {names[column]} is an exact combination of other "
            f"regressors, which a diffuse prior cannot tell apart. Drop it. Or: {_REMEDY}"
        )
    return counts


def _proper_regressors(sample: Sample, weighted: Array, dummy_x: Array) -> int:
    """How many leading regressors have a proper prior: none, the lags, or all."""
    touched = weighted | dummy_x.any(axis=0)
    lagged = sample.n_lagged
    proper = len(touched) if touched[lagged:].any() else lagged if touched.any() else 0
    by_rows_alone = dummy_x[:, :proper][:, ~weighted[:proper]]
    if len(_dependent_columns(by_rows_alone)):
        raise SpecificationError(
            "The dummy rows determine some of the flat coefficients and not the others. Give "
            "Minnesota a finite exog_scale, or add your rows to it with dummy_rows=."
        )
    return proper


def _determines_cov(rows: KroneckerPrior) -> bool:
    """Whether the dummy rows' residuals have full rank."""
    size, regressors = rows.mean.shape
    factor = factorise(rows, np.zeros((size, size)), np.zeros((regressors + size,) * 2))[0][0]
    lengths = np.linalg.norm(factor[regressors:], axis=1)
    return bool((np.abs(np.diag(factor)[regressors:]) > 1e-11 * lengths).all())


def _dependent_columns(matrix: Array) -> Array:
    if not matrix.shape[1]:
        return np.empty(0, int)
    remainder = np.abs(np.diag(row_factor(matrix)))
    return np.flatnonzero(remainder <= 1e-11 * np.linalg.norm(matrix, axis=0))
