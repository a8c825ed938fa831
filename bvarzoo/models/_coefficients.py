"""Declares ``lag_coefs`` and ``exog_coefs`` under a normal prior, with its dummy rows folded in.

Dummy rows tie the terms to the lags, so the prior is declared as the lags' marginal times the
terms' conditional. Values are arrays, or graphs where they depend on a hyperprior.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import scipy.linalg

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import labelled
from bvarzoo.distributions.coefficients import CoefficientNormal
from bvarzoo.distributions.improper import Flat
from bvarzoo.distributions.transforms import FreeEntries
from bvarzoo.kernels.conjugate import KroneckerPrior
from bvarzoo.kernels.independent import IndependentPrior
from bvarzoo.models._specification import Specification

_DIMS = {"lag_coefs": ("lag", "equation", "variable"), "exog_coefs": ("equation", "term")}


class Coefficients(NamedTuple):
    """The declared variables; ``exog_coefs`` is None in a model without terms."""

    lag_coefs: Tensor
    exog_coefs: Tensor | None


@dataclass(frozen=True, eq=False)
class FoldedPrior:
    """A normal prior on groups of coefficients, each listing its terms and then its lags.

    A group is an equation or, under a joint covariance, all of them.

    Attributes
    ----------
    mean, weight : (group, coefficient)
        The mean; and the precision's root while that is diagonal.
    root : (group or 1, coefficient, coefficient) or None
        The precision's upper triangular root, once it is not.
    groups : int
        The number of equations, or 1.
    extra_scale
        What the dummy rows add to a conjugate covariance's scale matrix.
    """

    spec: Specification
    mean: Tensor
    weight: Tensor
    root: Tensor | None
    groups: int
    extra_scale: Tensor = 0.0

    @classmethod
    def kronecker(cls, spec: Specification, prior: KroneckerPrior) -> Self:
        """Fold a prior that all equations share."""
        order, size = _terms_first(spec), spec.sample.n_variables
        mean, weight = prior.mean[:, order], prior.weight[order][None]
        if not len(prior.dummies):
            return cls(spec, mean, weight, None, size)
        x, misfit = _weighted_rows(prior, spec)
        root, shift = _fold(weight, x[None], misfit)
        residuals, moves = misfit - shift @ x.T, shift * weight
        extra_scale = residuals @ residuals.T + moves @ moves.T
        return cls(spec, mean + shift, weight, root, size, extra_scale)

    @classmethod
    def independent(cls, spec: Specification, prior: IndependentPrior) -> Self:
        """Fold a prior that may differ between the equations."""
        order, groups = _terms_first(spec), spec.sample.n_variables
        mean, free = prior.mean[:, order], prior.free[:, order]
        weight = prior.weight[:, order] * free
        if not len(prior.dummies) and prior.joint_root is None:
            return cls(spec, mean, weight, None, groups)
        x, misfit = _weighted_rows(prior, spec)
        x, misfit = x / prior.scale[:, None, None], misfit / prior.scale[:, None]
        if prior.joint_root is not None:
            cells, n_terms = np.arange(mean.size).reshape(mean.shape), len(spec.sample.terms)
            cells = np.hstack([cells[:, :n_terms].ravel(), cells[:, n_terms:].ravel()])
            joint = prior.joint_root.reshape(-1, *mean.shape)[..., order].reshape(-1, mean.size)
            x = np.vstack([scipy.linalg.block_diag(*x), joint])[None, :, cells]
            misfit, groups = np.pad(misfit.ravel(), (0, len(joint)))[None], 1
            mean, weight, free = (a.ravel()[None, cells] for a in (mean, weight, free))
        # An exact zero is cut loose from the rest with a weight of 1, and then struck out.
        root, shift = _fold(weight + ~free, x * free[:, None], misfit)
        return cls(spec, mean + shift, weight, root * free[:, None], groups)

    def shared_moments(self) -> tuple[Tensor, Tensor]:
        """The precision's root and the mean of a conjugate prior, over all regressors in order."""
        placed = np.eye(self.spec.sample.n_regressors)[_terms_first(self.spec)]
        root = self.weight[0] * np.eye(len(placed)) if self.root is None else self.root[0]
        return root @ placed, self.mean @ placed

    def declare(self, across_equations: Tensor | None = None) -> Coefficients:
        """Declare the variables; ``across_equations`` is a conjugate prior's covariance."""
        sample, proper = self.spec.sample, self.spec.counts.proper_regressors
        n = max(proper - sample.n_lagged, 0) * sample.n_variables // self.groups
        if proper:
            lags = self._normal("lag_coefs", self.mean[:, n:], slice(n, None), across_equations)
        else:
            lags = _flat("lag_coefs")
        if not n:
            return Coefficients(lags, _flat("exog_coefs") if sample.terms else None)
        mean = self.mean[:, :n]
        if self.root is not None:
            gaps = lags.swapaxes(0, 1).reshape((self.groups, -1)) - self.mean[:, n:]
            mean = mean - _apply(_solve_upper(self.root[:, :n, :n], self.root[:, :n, n:]), gaps)
        return Coefficients(lags, self._normal("exog_coefs", mean, slice(n), across_equations))

    def _normal(self, name: str, mean: Tensor, part: slice, cov: Tensor | None) -> Tensor:
        sample, weight, labels = self.spec.sample, self.weight[:, part], labelled(*_DIMS[name])
        size, is_lags = sample.n_variables, name == "lag_coefs"
        name = self.spec.selection.slab_names[not is_lags] if self.spec.selection else name

        def arrange(values: Tensor) -> Tensor:
            if is_lags:
                return values.reshape((size, sample.lags, size)).swapaxes(0, 1)
            return values.reshape((size, len(sample.terms)))

        free = self.spec.prior.free[:, : sample.n_lagged]
        zeros = FreeEntries(arrange(free)) if is_lags and not free.all() else None
        if self.root is not None:
            root = self.root[:, part, part]
        elif cov is None and zeros is None:
            return pm.Normal(name, arrange(mean), arrange(1 / weight), **labels)
        else:
            root = weight[..., None] * np.eye(sample.n_lagged if is_lags else len(sample.terms))
        cov = np.eye(self.groups) if cov is None else cov
        return CoefficientNormal(name, arrange(mean), root, cov, default_transform=zeros, **labels)


def reduced_coefs(table: Tensor, lags: int, has_terms: bool) -> Coefficients:
    """Declare them as the parts of an ``(equation, regressor)`` table that follows from others."""
    size = len(pm.modelcontext(None).coords["equation"])
    lagged = table[:, : lags * size].reshape((size, lags, size)).swapaxes(0, 1)
    lag_coefs = pm.Deterministic("lag_coefs", lagged, dims=_DIMS["lag_coefs"])
    if not has_terms:
        return Coefficients(lag_coefs, None)
    terms = table[:, lags * size :]
    return Coefficients(lag_coefs, pm.Deterministic("exog_coefs", terms, dims=_DIMS["exog_coefs"]))


def _flat(name: str) -> Tensor:
    labels = labelled(*_DIMS[name])
    return Flat(name, np.zeros(labels["shape"]), **labels)


def _terms_first(spec: Specification) -> Array:
    """The regressors that have a proper prior, terms first."""
    regressors, lagged = np.arange(spec.counts.proper_regressors), spec.sample.n_lagged
    return np.concatenate([regressors[lagged:], regressors[:lagged]])


def _weighted_rows(
    prior: KroneckerPrior | IndependentPrior, spec: Specification
) -> tuple[Tensor, Tensor]:
    """The dummy rows' regressors, and their ``(equation, row)`` residuals at the prior mean."""
    x, y = np.hsplit(prior.dummies, [spec.sample.n_regressors])
    misfit = (y.T - prior.mean @ x.T) * prior.dummy_weight
    return prior.dummy_weight[:, None] * x[:, _terms_first(spec)], misfit


def _fold(weight: Tensor, x: Tensor, misfit: Tensor) -> tuple[Tensor, Tensor]:
    """The precision's root, and how far the rows move the mean."""
    if _is_graph(weight) or _is_graph(x):
        x, weight = pt.as_tensor(x), pt.as_tensor(weight)
        root = pt.linalg.cholesky(x.mT @ x + weight[..., None] ** 2 * np.eye(x.type.shape[-1])).mT
    else:
        root = np.linalg.qr(np.hstack([x, weight[..., None] * np.eye(weight.shape[-1])]), mode="r")
        root *= np.sign(np.diagonal(root, axis1=1, axis2=2))[..., None]
    return root, _apply(_solve_upper(root, _solve_upper(root, x.mT, transpose=True)), misfit)


def _solve_upper(root: Tensor, right: Tensor, transpose: bool = False) -> Tensor:
    root = root.mT if transpose else root
    if _is_graph(root):
        return pt.linalg.solve_triangular(root, right, lower=transpose)
    # SciPy before 1.16 takes one matrix at a time.
    pairs = zip(root, right, strict=True)
    return np.array([scipy.linalg.solve_triangular(*pair, lower=transpose) for pair in pairs])


def _apply(matrices: Tensor, vectors: Tensor) -> Tensor:
    """Each group's matrix, or the one that all share, times its vector."""
    return (matrices * vectors[:, None, :]).sum(axis=-1)


def _is_graph(value: Tensor) -> bool:
    return isinstance(value, pt.TensorVariable)
