"""Normal errors with a constant covariance."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bvarzoo._arguments import covariance_matrix, finite_array, positive_number
from bvarzoo._typing import Array
from bvarzoo.errors import SpecificationError
from bvarzoo.innovations.covariance_prior import CovariancePrior
from bvarzoo.innovations.sparse import SparseGaussian


@dataclass(frozen=True, eq=False)
class Gaussian:
    r"""Normal errors, with an inverse-Wishart prior on their covariance.

    .. math:: u_t \sim N(0, \Sigma), \qquad \Sigma \sim IW(\nu, S)

    Parameters
    ----------
    df : float, optional
        :math:`\nu`. The default, the number of variables :math:`m` plus 2, is the smallest whole
        number that gives the prior a mean.
    scale_matrix : array, optional
        :math:`S`, or its diagonal. The default, :math:`(\nu - m - 1)\,\mathrm{diag}(s^2)`, centres
        the prior on the coefficient prior's scales :math:`s`.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> errors = bz.innovations.Gaussian(df=12)
    >>> model = bz.models.independent(bz.datasets.us_macro(), 4, innovations=errors)
    """

    df: float | None = None
    scale_matrix: Any = None

    def __post_init__(self) -> None:
        if self.df is not None:
            positive_number("Gaussian's df", self.df)
        if self.scale_matrix is not None:
            object.__setattr__(self, "scale_matrix", _own_copy("scale_matrix", self.scale_matrix))

    def bind(self, variables: list[str]) -> CovariancePrior:
        """Check the prior against the variables, and fill in its defaults."""
        size = len(variables)
        df = size + 2.0 if self.df is None else float(self.df)
        least = size + 1 if self.scale_matrix is None else size - 1
        if df <= least:
            raise SpecificationError(
                f"Gaussian's df must be above {least} for {size} variables, and is {df:g}. Raise it"
                + (", or give a scale_matrix." if self.scale_matrix is None else ".")
            )
        if self.scale_matrix is None:
            return CovariancePrior(df, np.sqrt(df - size - 1) * np.eye(size), scaled=True)
        matrix = _matrix("scale_matrix", self.scale_matrix, variables)
        return CovariancePrior(df, np.linalg.cholesky(matrix))


@dataclass(frozen=True)
class Jeffreys:
    r"""Normal errors, with Jeffreys' improper prior on their covariance.

    .. math:: u_t \sim N(0, \Sigma), \qquad p(\Sigma) \propto |\Sigma|^{-(m + 1)/2}

    Examples
    --------
    The normal-diffuse model:

    >>> import bvarzoo as bz
    >>> errors = bz.innovations.Jeffreys()
    >>> model = bz.models.independent(bz.datasets.us_macro(), 4, innovations=errors)
    """

    def bind(self, variables: list[str]) -> CovariancePrior:
        """The limit of the inverse-Wishart."""
        return CovariancePrior(0.0, np.zeros((len(variables), len(variables))))


@dataclass(frozen=True, eq=False)
class Known:
    r"""Normal errors with a known covariance, :math:`u_t \sim N(0, \Sigma)`.

    Parameters
    ----------
    cov : array or DataFrame
        :math:`\Sigma`, or its diagonal, in the model's units. Labels count; without them the order
        is that of the data's columns.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["rate", "unemployment"]]
    >>> errors = bz.innovations.Known([[0.7, -0.1], [-0.1, 0.06]])
    >>> model = bz.models.litterman(data, 4, innovations=errors)
    """

    cov: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "cov", _own_copy("Known's cov", self.cov))

    def bind(self, variables: list[str]) -> CovariancePrior:
        """Check the matrix against the variables."""
        cov = _matrix("Known's cov", self.cov, variables)
        return CovariancePrior(0.0, np.zeros_like(cov), known=cov)


Constant: TypeAlias = Gaussian | Jeffreys | Known | SparseGaussian


def constant_part(covariance: Any) -> Constant:
    """Check the ``covariance`` argument of an error process that changes with the date."""
    if not isinstance(covariance, Constant | None):
        raise SpecificationError(
            "covariance must be Gaussian, Jeffreys, Known or SparseGaussian from bz.innovations, "
            f"not {covariance!r}."
        )
    return Gaussian() if covariance is None else covariance


def _own_copy(name: str, matrix: Any) -> Array | dict[str, Any]:
    """An array, or a dict where the entries have labels."""
    if isinstance(matrix, pd.DataFrame | pd.Series):
        return dict(matrix.to_dict())
    return dict(matrix) if isinstance(matrix, dict) else finite_array(name, matrix)


def _matrix(name: str, matrix: Any, variables: list[str]) -> Array:
    def in_order(entries: Any) -> Any:
        if not isinstance(entries, dict):
            return entries
        labelled = {str(label): entry for label, entry in entries.items()}
        if set(labelled) != set(variables):
            raise SpecificationError(f"{name} must be labelled {variables}, not {list(labelled)}.")
        return [in_order(labelled[variable]) for variable in variables]

    return covariance_matrix(name, in_order(matrix), len(variables))
