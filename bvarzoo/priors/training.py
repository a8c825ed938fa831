"""Priors from least squares on the first rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bvarzoo._arguments import positive_number, whole_number
from bvarzoo._typing import Array
from bvarzoo.data.sample import Sample
from bvarzoo.errors import DataError, SpecificationError
from bvarzoo.kernels.linalg import row_factor
from bvarzoo.priors.bound import Block, BoundPrior, fixed_prior
from bvarzoo.priors.drift import WishartBlock, regressor_means


@dataclass(frozen=True)
class TrainingSample:
    r"""Primiceri's (2005) prior, from least squares on :math:`\tau` rows that the fit leaves out.

    With estimates :math:`\hat b` and :math:`\hat a` of the coefficients and of the contemporaneous
    relations, their covariances :math:`V_b` and :math:`V_a`, and log variances :math:`\hat h`:

    .. math::
        b_0 &\sim N(\hat b, w V_b), & Q &\sim IW(\tau, k_Q^2\, \tau V_b) \\
        a_0 &\sim N(\hat a, w V_a), & S_i &\sim IW(i, k_S^2\, i\, V_{a,i}), \quad i = 2, \dots, m \\
        h_0 &\sim N(\hat h, I), & W &\sim IW(m + 1, k_W^2 (m + 1) I)

    :math:`Q`, :math:`S` and :math:`W` are the covariances of their steps. In a system with
    :math:`\tau` coefficients or more, :math:`Q` has one degree of freedom more than there are.

    Parameters
    ----------
    rows : int
        :math:`\tau`. They follow the initial lags. ``training=40`` stands for this class.
    width : float
        :math:`w`.
    coef_drift, relation_drift, volatility_drift : float
        :math:`k_Q`, :math:`k_S` and :math:`k_W`.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> model = bz.models.tvp(data, 2, training=bz.priors.TrainingSample(40, coef_drift=0.05))
    >>> len(data) - len(model.coords["time"])
    42
    """

    rows: int
    width: float = 4.0
    coef_drift: float = 0.01
    relation_drift: float = 0.1
    volatility_drift: float = 0.01

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", whole_number("training", self.rows))
        for name in ("width", "coef_drift", "relation_drift", "volatility_drift"):
            positive_number(f"TrainingSample's {name}", getattr(self, name))


@dataclass(frozen=True, eq=False)
class Training:
    """The estimates from a sample's training rows. It is also the coefficients' prior."""

    constants: TrainingSample
    sample: Sample

    @classmethod
    def split(cls, training: Any, sample: Sample) -> "Training":
        """Set the rows aside; the result's ``sample`` is what is left for the likelihood."""
        constants = training if isinstance(training, TrainingSample) else TrainingSample(training)
        least = sample.n_regressors + sample.n_variables + 1
        if constants.rows < least:
            raise SpecificationError(
                f"Least squares with {sample.n_regressors} regressors needs training={least} or "
                f"more, not {constants.rows}. Raise it, use fewer lags, or leave it out."
            )
        first = sample.span + constants.rows
        sample.require_rows(first + 1, f"with training={constants.rows}", "Lower it.")
        return cls(constants, replace(sample, initial_rows=first))

    @cached_property
    def _factor(self) -> Array:
        """Of the cross product of the training rows' ``[X, Y]``."""
        whole = replace(self.sample, initial_rows=self.sample.span)
        rows = np.hstack([whole.x, whole.y])[: self.constants.rows]
        factor = row_factor(rows)
        names = whole.regressors + whole.variables
        for j in np.flatnonzero(np.abs(np.diag(factor)) <= 1e-11 * np.linalg.norm(rows, axis=0)):
            raise DataError(
                f"In the training rows {names[j]!r} is constant, or a combination of other "
                "regressors. Lengthen training, or leave it out."
            )
        return factor * np.sign(np.diag(factor))

    @property
    def cov_root(self) -> Array:
        """Of the residuals' covariance."""
        k = self.sample.n_regressors
        return self._factor[k:, k:] / np.sqrt(self.constants.rows)

    def bind(self, sample: Sample, *, kronecker: bool, block: Block) -> BoundPrior:
        """The prior of the first coefficients."""
        k, root = sample.n_regressors, self.cov_root
        mean = np.linalg.solve(self._factor[:k, :k].T, self._factor[k:, :k].T).T
        joint = np.kron(np.linalg.inv(root), self._factor[:k, :k].T) / np.sqrt(self.constants.width)
        bound = fixed_prior(sample, block, mean=mean, joint_root=joint)
        return replace(bound, fixed={"scale": np.linalg.norm(root, axis=1)})

    def coefficient_steps(self) -> WishartBlock:
        """The prior of their steps' covariance, for regressors measured from their means."""
        sample, k = self.sample, self.sample.n_regressors
        factor = self._factor[:k, :k]
        if "c" in sample.trend:
            factor = factor - np.outer(regressor_means(sample), factor[sample.n_lagged])
        root = np.kron(self.cov_root, np.linalg.inv(factor).T)
        df = max(self.constants.rows, len(root) + 1)
        scale = self.constants.coef_drift**2 * df * root @ root.T
        return WishartBlock("coef_step_cov", ("coef", "other_coef"), sample.coef_labels, df, scale)

    def relations(self) -> list[tuple[Array, Array]]:
        """Each later error's regression on the earlier ones, and its sampling covariance.

        That is the covariance which it has when the errors' covariance is inverse-Wishart.
        """
        root, found = self.cov_root, []
        for i in range(1, len(root)):
            inverse = np.linalg.inv(root[:i, :i])
            spread = root[i, i] ** 2 / (self.constants.rows - len(root) + i - 1)
            found.append((root[i, :i] @ inverse, spread * inverse.T @ inverse))
        return found
