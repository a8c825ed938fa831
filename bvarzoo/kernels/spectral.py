"""A conjugate regression whose hyperparameters only tighten the lags and weigh the dummy rows.

One change of basis makes the precision diagonal at every tightness, and the dummy rows add a term
of low rank. So after it no marginal likelihood and no draw factors a matrix over the regressors.

A *state* is what multiplies the precision of the tightened regressors, then the rows' weights.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import solve_triangular, svd

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.conjugate import KroneckerPrior
from bvarzoo.kernels.covariance import inverse_wishart_root
from bvarzoo.kernels.linalg import NO, YES, cholesky, log_diagonal, product, row_factor, solve_rows


class Spectrum(NamedTuple):
    """The regression without dummy rows, at a tightening of 1, where its precision is the identity.

    Attributes
    ----------
    basis, log_basis : (regressor, axis), float
        The coefficients are their prior mean plus ``coordinates @ basis.T``; its log determinant.
    held, tightened : (axis,)
        The part of the precision that stays, and the part that the state multiplies.
    table : (dummy row + equation, axis)
        The dummy rows' regressors, and then the coordinates' mean.
    misfit, scale : (equation, dummy row), (equation, equation)
        The dummy rows' errors at that mean, and the covariance's scale matrix.
    """

    basis: Array
    log_basis: float
    held: Array
    tightened: Array
    table: Array
    misfit: Array
    scale: Array

    @classmethod
    def of(cls, prior: KroneckerPrior, is_tightened: Array, scale_root: Array, rows: Array) -> Self:
        """From a proper prior at that tightening, and any number of rows ``[x, y]``."""
        k, weight = len(prior.weight), prior.weight
        (x, y), (dummy_x, dummy_y) = (np.hsplit(each, [k]) for each in (rows, prior.dummies))
        basis, log_basis = np.diag(1 / weight), -np.log(weight).sum()
        mean, scale = np.zeros_like(prior.mean), scale_root @ scale_root.T
        if len(rows):
            stacked = np.block([[x, y - x @ prior.mean.T], [np.diag(weight), mean.T]])
            factor = row_factor(stacked)
            root, fit, rest = factor[:k, :k], factor[k:, :k], factor[k:, k:]
            turn = svd(solve_triangular(root, np.diag(weight * is_tightened), lower=True))[0]
            basis, log_basis = solve_triangular(root.T, turn), -log_diagonal(root)
            mean, scale = fit @ turn, scale + rest @ rest.T
        shares, dummies = np.square(weight[:, None] * basis), dummy_x @ basis
        held = np.square(x @ basis).sum(axis=0) + ~is_tightened @ shares
        misfit = dummy_y.T - prior.mean @ dummy_x.T - mean @ dummies.T
        parts = held, is_tightened @ shares, np.vstack([dummies, mean]), misfit, scale
        return cls(basis.copy(), float(log_basis), *(part.copy() for part in parts))

    def roots(self, states: Array) -> tuple[Array, Array]:
        """At each state, half the precision's log determinant, and the scale matrix's root."""
        links, scale_roots = _roots(self, states)
        diagonal = np.log(self.held + states[:, :1] * self.tightened).sum(axis=1) / 2
        return diagonal + np.log(links).sum(axis=1) - self.log_basis, scale_roots

    def draw(self, states: Array, bartlett: Array, normals: Array) -> tuple[Array, Array]:
        """At each state, the coefficients less their prior mean, and the covariance's root."""
        coordinates, roots = _draw(self, states, bartlett, normals)
        gaps = coordinates.reshape(-1, len(self.basis)) @ self.basis.T
        return gaps.reshape(normals.shape), roots


@compiled
def _given(spectrum: Spectrum, state: Array) -> tuple[Array, Array, Array, Array]:
    """The axes' variances; the dummy errors' root, and those errors whitened; the scale's."""
    table, (size, count) = spectrum.table, spectrum.misfit.shape
    axes, tightening, weights = table.shape[1], state[0], state[1:]
    variance, shrinkage, scaled = np.empty(axes), np.empty(axes), np.empty_like(table)
    for b in range(axes):
        variance[b] = 1 / (spectrum.held[b] + tightening * spectrum.tightened[b])
        shrinkage[b] = (tightening - 1) * spectrum.tightened[b] * variance[b]
    for row in range(count + size):
        factors = variance if row < count else shrinkage
        for b in range(axes):
            scaled[row, b] = factors[b] * table[row, b]
    cross = product(scaled, table, NO, YES)
    link, errors = np.empty((count, count)), np.empty((size, count))
    for d in range(count):
        for e in range(d + 1):
            link[d, e] = (d == e) + weights[d] * weights[e] * cross[d, e]
        for i in range(size):
            errors[i, d] = weights[d] * (spectrum.misfit[i, d] + cross[count + i, d])
    cholesky(link)
    solve_rows(link, errors, NO)
    scale_root = product(errors, errors, NO, YES)
    for i in range(size):
        for j in range(i + 1):
            scale_root[i, j] += spectrum.scale[i, j] + cross[count + i, count + j]
    cholesky(scale_root)
    return variance, link, errors, scale_root


@compiled
def _roots(spectrum: Spectrum, states: Array) -> tuple[Array, Array]:
    size, count = spectrum.misfit.shape
    links, scale_roots = np.empty((len(states), count)), np.empty((len(states), size, size))
    for n in range(len(states)):
        _, link, _, scale_root = _given(spectrum, states[n])
        for d in range(count):
            links[n, d] = link[d, d]
        for i in range(size):
            for j in range(size):
                scale_roots[n, i, j] = scale_root[i, j]
    return links, scale_roots


@compiled
def _draw(
    spectrum: Spectrum, states: Array, bartlett: Array, normals: Array
) -> tuple[Array, Array]:
    """A draw without the dummy rows, which then enter as in a square-root filter (Andrews 1968)."""
    (size, count), axes = spectrum.misfit.shape, len(spectrum.held)
    dummies, mean = spectrum.table[:count], spectrum.table[count:]
    coordinates, roots = np.empty_like(normals), np.empty_like(bartlett)
    for n in range(len(states)):
        variance, link, errors, scale_root = _given(spectrum, states[n])
        root, weights = inverse_wishart_root(scale_root, bartlett[n]), states[n, 1:]
        noise, sd = product(root, normals[n], NO, NO), np.sqrt(variance)
        for i in range(size):
            for b in range(axes):
                noise[i, b] *= sd[b]
        pull, shifted = product(noise, dummies, NO, YES), link.copy()
        for d in range(count):
            shifted[d, d] += 1.0
            for i in range(size):
                pull[i, d] *= weights[d]
        solve_rows(shifted, pull, NO)
        for i in range(size):
            for d in range(count):
                pull[i, d] = errors[i, d] - pull[i, d]
        solve_rows(link, pull, YES)
        for i in range(size):
            for d in range(count):
                pull[i, d] *= weights[d]
        push = product(pull, dummies, NO, NO)
        for i in range(size):
            for b in range(axes):
                coordinates[n, i, b] = noise[i, b] + variance[b] * (mean[i, b] + push[i, b])
            for j in range(size):
                roots[n, i, j] = root[i, j]
    return coordinates, roots
