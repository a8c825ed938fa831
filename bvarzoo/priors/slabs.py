"""Priors centred on zero, mainly for the coefficients that a selection model includes."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from bvarzoo._arguments import positive_number
from bvarzoo.data.sample import Sample
from bvarzoo.kernels.conjugate import factorise
from bvarzoo.kernels.linalg import row_factor
from bvarzoo.priors.bound import Block, BoundPrior, fixed_prior
from bvarzoo.priors.minnesota import Minnesota


@dataclass(frozen=True)
class Ridge:
    r"""The same normal prior on every lag of the standardised series (Korobilis 2011, §3.1).

    .. math:: A_{l,ij} \sim N(0, \text{variance} \times s_i^2 / s_j^2)

    Parameters
    ----------
    variance : float
        Under selection a larger one favours exclusion; Korobilis suggests 0.25 to 25.
    exog_scale, scale
        As in :class:`Minnesota`.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.variable_selection(bz.datasets.us_macro(), 2, prior=bz.priors.Ridge(1.0))
    """

    variance: float = 9.0
    _: KW_ONLY
    exog_scale: float = Minnesota.exog_scale
    scale: Any = None

    def __post_init__(self) -> None:
        positive_number("Ridge's variance", self.variance)

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """A Minnesota prior without its asymmetries."""
        prior = Minnesota(self.variance**0.5, 1.0, 0.0, 0.0, self.exog_scale, self.scale)
        return prior.bind(sample, kronecker=kronecker, block=block)


@dataclass(frozen=True)
class SemiAutomatic:
    r"""A multiple of each coefficient's least-squares standard error (Karlsson 2012, §8.1).

    .. math:: A_{l,ij} \sim N(0, (\text{multiple} \times \hat\sigma_{l,ij})^2)

    Where there are too few rows for least squares, the errors are those under a loose conjugate
    prior, ``Minnesota(tightness=1)``. Constants, trends and seasons keep the Minnesota prior's
    diffuse default.

    Parameters
    ----------
    multiple : float
        How many standard errors make the prior's standard deviation.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.ssvs(bz.datasets.us_macro(), 2, prior=bz.priors.SemiAutomatic(5))
    """

    multiple: float = 10.0

    def __post_init__(self) -> None:
        positive_number("SemiAutomatic's multiple", self.multiple)

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """Take the standard errors from the sample."""
        size, k, rows = sample.n_variables, sample.n_regressors, len(sample.y)
        loose = Minnesota(tightness=1.0).bind(sample, kronecker=True, block=Block())
        diffuse, scale = loose.kronecker(loose.fixed), loose.fixed["scale"]
        factor, df = row_factor(np.hstack([sample.x, sample.y])), rows - k
        if (
            df < size + 2
            or (np.abs(np.diag(factor)) <= 1e-9 * np.linalg.norm(factor, axis=1)).any()
        ):
            factor, df = factorise(diffuse, np.diag(scale), factor)[1][0], rows + 1
        errors = np.linalg.norm(solve_triangular(factor[:k, :k], np.eye(k), lower=True), axis=0)
        weight = 1 / (self.multiple * errors)
        built_in = slice(sample.n_lagged, k - sample.exog.shape[1])
        weight[built_in] = diffuse.weight[built_in]
        error_sd = np.ones(size) if kronecker else np.linalg.norm(factor[k:, k:], axis=1) / df**0.5
        return fixed_prior(sample, block, weight=weight / error_sd[:, None])


class Standardised:
    """A unit normal on each standardised regressor's coefficient, for an R² prior to scale."""

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """Constants, trends and seasons keep the Minnesota prior's diffuse default."""
        diffuse = Minnesota().bind(sample, kronecker=False, block=block)
        weight = diffuse.independent(diffuse.fixed).weight
        weight[:, : sample.n_lagged] = np.tile(
            sample.data.to_numpy().std(axis=0, ddof=1), sample.lags
        )
        if columns := sample.exog.shape[1]:
            weight[:, -columns:] = diffuse.weight[-columns:]
        return fixed_prior(sample, block, weight=weight)
