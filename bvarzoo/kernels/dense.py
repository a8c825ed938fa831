"""Coefficients under any normal prior, by one Cholesky factor of the whole system."""

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from bvarzoo._typing import Array
from bvarzoo.kernels.independent import IndependentPrior, Normal, centred_rows, normal_log_density
from bvarzoo.kernels.linalg import cholesky, log_diagonal, row_factor, solve_rows


class DenseConditional:
    """Costs the cube of the number of free coefficients for each covariance.

    Each equation is first whitened by its own posterior, so that the matrix to be factored is well
    conditioned even for data in levels.
    """

    def __init__(self, prior: IndependentPrior, data_factor: Array) -> None:
        self.prior = prior
        data_x, data_y, dummy_x, dummy_y = centred_rows(prior, data_factor)
        size, k = prior.mean.shape
        joint = np.empty((0, size * k)) if prior.joint_root is None else prior.joint_root
        self.whiteners, data, own, shared, pulls = [], [], [], [], []
        for i, (free, scale) in enumerate(zip(prior.free, prior.scale, strict=True)):
            blocks = [data_x, dummy_x, np.diag(scale * prior.weight[i])]
            blocks.append(scale * joint[:, i * k : (i + 1) * k])
            factor = row_factor(np.vstack(blocks)[:, free])
            x, dummy, diagonal, rest = (
                solve_triangular(factor, block[:, free].T, lower=True).T for block in blocks
            )
            self.whiteners.append(factor)
            data.append(x)
            own.append(dummy.T @ dummy + diagonal.T @ diagonal)
            shared.append(rest)
            pulls.append(dummy.T @ dummy_y[:, i])
        x, rest = np.hstack(data), np.hstack(shared)
        self.equation = np.nonzero(prior.free)[0]
        self.cross, self.data_pull = x.T @ x, x.T @ data_y
        self.prior_precision, self.prior_pull = block_diag(*own) + rest.T @ rest, np.hstack(pulls)

    def given(self, cov_root: Array) -> Normal:
        """The distribution for the covariance with this root."""
        prior, scale = self.prior, self.prior.scale[self.equation]
        whiten = np.linalg.solve(cov_root, np.diag(prior.scale))
        error_precision = (whiten.T @ whiten)[self.equation]
        root = self.cross * error_precision[:, self.equation] + self.prior_precision
        cholesky(root)
        centre = np.array([(self.data_pull * error_precision).sum(axis=1) + self.prior_pull])
        solve_rows(root, centre, False)

        def draw(normals: Array) -> Array:
            whitened = np.ascontiguousarray(centre + normals[:, prior.free])
            solve_rows(root, whitened, True)
            coefs = np.repeat(prior.mean[None], len(normals), axis=0)
            for i, factor in enumerate(self.whiteners):
                part = np.ascontiguousarray(whitened[:, self.equation == i])
                solve_rows(factor, part, True)
                coefs[:, i, prior.free[i]] += prior.scale[i] * part
            return coefs

        def log_density(coefs: Array) -> float:
            whitened = ((coefs - prior.mean)[prior.free] / scale) @ block_diag(*self.whiteners)
            jacobian = sum(map(log_diagonal, self.whiteners)) - np.log(scale).sum()
            distance = np.square(whitened @ root - centre).sum()
            return normal_log_density(log_diagonal(root) + jacobian, distance, len(scale))

        return Normal(draw, log_density)
