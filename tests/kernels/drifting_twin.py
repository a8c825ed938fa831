"""A drifting regression as one big normal distribution."""

import numpy as np
from scipy import linalg, stats


def drift_cov(dates, root, persistence):
    """Of the flattened ``(time, state)`` drift."""
    t = np.arange(1, dates + 1)
    if persistence == 1:
        return np.kron(np.minimum.outer(t, t), root @ root.T)
    return np.kron(persistence ** np.abs(t - t[:, None]) / (1 - persistence**2), root @ root.T)


def posterior(design, variance, y, mean, cov, root, persistence):
    """The mean and covariance of the base and then the drift; and the log density of ``y``."""
    prior = linalg.block_diag(cov, drift_cov(len(y), root, persistence))
    rows = np.hstack([design.reshape(y.size, -1), linalg.block_diag(*design)])
    centre, spread = np.pad(mean, (0, len(prior) - len(mean))), np.diag(variance.ravel())
    spread, gaps = spread + rows @ prior @ rows.T, y.ravel() - rows @ centre
    weights = np.linalg.solve(spread, rows @ prior).T
    evidence = stats.multivariate_normal.logpdf(gaps, cov=spread)
    return centre + weights @ gaps, prior - weights @ rows @ prior, evidence
