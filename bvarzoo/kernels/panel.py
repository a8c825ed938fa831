"""Principal components, and each series' conjugate regression on the states of a FAVAR."""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import qr

from bvarzoo._typing import Array
from bvarzoo.kernels.linalg import log_diagonal


def standardised(series: Array) -> Array:
    """Each column with mean 0 and standard deviation 1."""
    return (series - series.mean(axis=0)) / series.std(axis=0)


def principal_components(series: Array, count: int) -> Array:
    """The first few of the standardised columns, each with unit length."""
    return np.linalg.svd(standardised(series), full_matrices=False)[0][:, :count]


def purged_components(panel: Array, observed: Array, slow: Array, count: int) -> Array:
    """Components without the observed series' own effect (Bernanke, Boivin and Eliasz 2005).

    The ``slow`` series' components hold none of it, and so control for the rest. If all are slow,
    nothing is taken out.
    """
    components = principal_components(panel, count)
    if slow.all() or not observed.size:
        return components
    observed = standardised(observed)
    controls = np.hstack([observed, principal_components(panel[:, slow], count)])
    return components - observed @ np.linalg.lstsq(controls, components)[0][: observed.shape[1]]


def best_anchors(series: Array, components: Array) -> Array:
    """The columns that measure the components best, and least alike; as many as those."""
    basis = np.linalg.qr(components)[0]
    return qr(basis.T @ standardised(series), mode="r", pivoting=True)[1][: basis.shape[1]]


class PanelRegression(NamedTuple):
    """Each series' posterior. Its coefficients' prior is centred on 0, and scales with its noise.

    Attributes
    ----------
    patterns, group : (pattern, regressor), (series,)
        Which coefficients are free; and each series' pattern.
    spread : (pattern, regressor, regressor)
        The inverse of the root of the precision, which is the identity for those that are not.
    explained : (series, regressor)
        The coefficients' mean, times that root.
    """

    patterns: Array
    group: Array
    spread: Array
    explained: Array

    @classmethod
    def of(cls, cross: Array, links: Array, weight: Array, patterns: Array, group: Array) -> Self:
        """From the regressors' cross product, with themselves and with each ``(series, ...)``."""
        prior = np.where(patterns, weight**2, 1)[:, None] * np.eye(len(weight))
        root = np.linalg.cholesky(cross * (patterns[:, None] & patterns[..., None]) + prior)
        spread = np.linalg.inv(root)
        explained = (spread[group] @ (links * patterns[group])[..., None])[..., 0]
        return cls(patterns, group, spread, explained)

    def log_marginal(self, variance: Array) -> float:
        """The part of the likelihood that depends on the regressors, with the noise known."""
        fit = np.square(self.explained).sum(axis=1) @ (0.5 / variance)
        return float(log_diagonal(self.spread)[self.group].sum() + fit)

    def draw(self, variance: Array, normals: Array) -> Array:
        """The ``(series, regressor)`` coefficients."""
        noise = np.sqrt(variance)[:, None] * normals * self.patterns[self.group]
        return ((self.explained + noise)[:, None] @ self.spread[self.group])[:, 0]

    def log_density(self, coefs: Array, variance: Array) -> float:
        """Of such a draw."""
        spread, free = self.spread[self.group], self.patterns[self.group].sum(axis=1)
        gaps = np.linalg.solve(spread.mT, coefs[..., None])[..., 0] - self.explained
        terms = np.square(gaps).sum(axis=1) / variance + free * np.log(2 * np.pi * variance)
        return -float((terms / 2 + log_diagonal(spread)).sum())
