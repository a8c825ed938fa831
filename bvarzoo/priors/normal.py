"""A normal prior with any mean and covariance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from bvarzoo._arguments import covariance_matrix, finite_array
from bvarzoo._typing import Array
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.priors.bound import Block, BoundPrior, fixed_prior
from bvarzoo.priors.dummy_rows import DummyRows, stacked_rows


@dataclass(frozen=True, eq=False)
class Normal:
    r"""A normal prior on the coefficients, in the units of the model's data.

    The coefficients are the ``(equation, regressor)`` matrix :math:`B = [A_1, \dots, A_p, C]`: lag
    1 of every variable, then lag 2, and so on, then the terms.

    In a Kronecker model (``normal_wishart``) ``sd`` or ``cov`` describe one equation, per unit of
    its error variance: rows :math:`i` and :math:`j` of :math:`B` have covariance
    :math:`\Sigma_{ij} \Omega`, where :math:`\Omega` is ``cov``, or diagonal with ``sd`` squared.

    Parameters
    ----------
    mean : number or array
        One number, one per regressor, or ``(equation, regressor)``.
    sd : number or array, optional
        Standard deviations of independent coefficients, shaped like ``mean``.
    cov : array, optional
        In place of ``sd``: ``(regressor, regressor)``, shared by the equations, or the covariance
        of all of :math:`B`, flattened equation by equation.
    dummy_rows : DummyRows, optional
        Further beliefs.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["rate", "unemployment"]]
    >>> prior = bz.priors.Normal(mean=[[0.9, 0, 0], [0, 0.9, 0]], sd=[0.2, 0.2, 5])
    >>> model = bz.models.independent(data, 1, prior=prior)
    """

    mean: Any = 0.0
    sd: Any = None
    cov: Any = None
    dummy_rows: DummyRows | None = None

    def __post_init__(self) -> None:
        if (self.sd is None) == (self.cov is None):
            raise SpecificationError("Normal needs sd or cov. Give exactly one of them.")
        for name in ("mean", "sd" if self.cov is None else "cov"):
            object.__setattr__(self, name, finite_array(f"Normal's {name}", getattr(self, name)))
        if self.cov is None and (self.sd <= 0).any():
            raise SpecificationError(
                "Normal's sd must be positive. Use a small one to pin a value."
            )

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """Check the shapes against the sample and the kind of model."""
        size, regressors = sample.n_variables, sample.n_regressors
        mean, rows = _table("mean", self.mean, sample), stacked_rows(self.dummy_rows, sample)
        if self.cov is None:
            weight = 1 / _table("sd", self.sd, sample)
            if kronecker and (weight != weight[0]).any():
                raise _not_kronecker("sd")
            return fixed_prior(sample, block, mean=mean, weight=weight, dummies=rows)
        shared = self.cov.shape == (regressors, regressors)
        if not shared and self.cov.shape != (mean.size, mean.size):
            raise SpecificationError(
                f"Normal's cov must be a square matrix of size {regressors} or {mean.size}, and "
                f"has shape {self.cov.shape}. For independent coefficients pass sd=."
            )
        factor = np.linalg.cholesky(covariance_matrix("Normal's cov", self.cov, len(self.cov)))
        root = solve_triangular(factor, np.eye(len(factor)), lower=True)
        if not kronecker:
            root = np.kron(np.eye(size), root) if shared else root
            return fixed_prior(sample, block, mean=mean, dummies=rows, joint_root=root)
        if not shared:
            raise _not_kronecker("cov")
        rows = np.vstack([np.hstack([root, root @ mean.T]), rows])
        return fixed_prior(sample, block, mean=mean, dummies=rows)


def _table(name: str, value: Array, sample: Sample) -> Array:
    shape = sample.n_variables, sample.n_regressors
    if value.shape not in ((), shape[1:], shape):
        raise SpecificationError(
            f"Normal's {name} must be a number or have shape {shape[1:]} or {shape}: {sample.lags} "
            f"lags of each variable, then {sample.terms}. It has {value.shape}."
        )
    return np.full(shape, value)


def _not_kronecker(name: str) -> SpecificationError:
    return SpecificationError(
        f"A conjugate model needs one {name} for all equations. Use bz.models.independent."
    )
