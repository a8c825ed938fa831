"""Karlsson's (2012) Algorithms 1 to 4 and 14 in plain NumPy, with our default priors."""

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special, stats

VERSION = "NumPy textbook"
RNG = np.random.default_rng()


def _regression(values: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    lagged = [values[lags - lag : -lag] for lag in range(1, lags + 1)]
    return np.column_stack([*lagged, np.ones(len(values) - lags)]), values[lags:]


def _variances(values: np.ndarray, lags: int) -> np.ndarray:
    fits = [np.linalg.lstsq(*_regression(column[:, None], lags))[1][0] for column in values.T]
    return np.array(fits) / (len(values) - 2 * lags - 1)


def _omega(variances: np.ndarray, lags: int, tightness: float) -> np.ndarray:
    return np.r_[tightness**2 / np.outer(np.arange(1, lags + 1) ** 2, variances).ravel(), 1e7]


def _posterior(x: np.ndarray, y: np.ndarray, omega: np.ndarray, variances: np.ndarray) -> tuple:
    """The mean, the precision's root, the scale, the degrees of freedom and the log evidence."""
    size, mean = y.shape[1], np.eye(len(omega), y.shape[1])
    root = linalg.cholesky(x.T @ x + np.diag(1 / omega))
    gap = linalg.cho_solve((root, False), x.T @ (y - x @ mean))
    residuals, df = y - x @ (mean + gap), size + 2 + len(y)
    scale = np.diag(variances) + residuals.T @ residuals + gap.T / omega @ gap
    evidence = special.multigammaln(df / 2, size) - df / 2 * np.linalg.slogdet(scale)[1]
    evidence -= size * (np.log(np.diag(root)).sum() + np.log(omega).sum() / 2)
    return mean + gap, root, scale, df, evidence


def _inverse_wishart(df: float, scale: np.ndarray) -> np.ndarray:
    return stats.invwishart.rvs(df, scale, random_state=RNG)


def _draw(mean: np.ndarray, root: np.ndarray, scale: np.ndarray, df: float) -> tuple:
    cov_root = np.linalg.cholesky(_inverse_wishart(df, scale))
    return mean + linalg.solve_triangular(root, RNG.normal(size=mean.shape)) @ cov_root.T, cov_root


def conjugate(data: pd.DataFrame, lags: int, draws: int) -> np.ndarray:
    """Draws and twelve-step paths."""
    values, kept = data.to_numpy(), []
    variances = _variances(values, lags)
    posterior = _posterior(*_regression(values, lags), _omega(variances, lags, 0.2), variances)
    for _ in range(draws):
        coefs, cov_root = _draw(*posterior[:4])
        state = values[: -lags - 1 : -1].ravel()
        for shock in RNG.normal(size=(12, len(cov_root))) @ cov_root.T:
            state = np.concatenate([state @ coefs[:-1] + coefs[-1] + shock, state[: -len(shock)]])
        kept.append(coefs.ravel())
    return np.array([kept])


def hierarchical(data: pd.DataFrame, lags: int, draws: int) -> np.ndarray:
    """Random-walk Metropolis in logs, scaled by the curvature at the mode."""
    values = data.to_numpy()
    (x, y), variances, level = (
        _regression(values, lags),
        _variances(values, lags),
        values[:lags].mean(0),
    )
    shapes, scales = np.array([1.6404, 2.618, 2.618]), np.array([0.3123, 0.618, 0.618])

    def evaluate(logs: np.ndarray) -> tuple[float, tuple]:
        tightness, unit_roots, together = hyper = np.exp(logs)
        dummy_y = np.vstack([np.diag(level) / unit_roots, level / together])
        dummy_x = np.c_[np.tile(dummy_y, lags), np.r_[0 * level, 1 / together]]
        prior = _omega(variances, lags, tightness), variances
        *posterior, both = _posterior(np.vstack([dummy_x, x]), np.vstack([dummy_y, y]), *prior)
        height = both - _posterior(dummy_x, dummy_y, *prior)[-1]
        return height + shapes @ logs - (hyper / scales).sum(), tuple(posterior)

    start = np.log([0.2, 1, 1])
    mode = optimize.minimize(
        lambda logs: -evaluate(logs)[0], start, options={"eps": 1e-3, "gtol": 0.05}
    )
    step = 2.38 / np.sqrt(3) * np.linalg.cholesky(mode.hess_inv)
    logs, (height, posterior), kept = mode.x, evaluate(mode.x), []
    for _ in range(100 + draws):
        proposal = logs + step @ RNG.normal(size=3)
        proposed = evaluate(proposal)
        if proposed[0] - height > np.log(RNG.random()):
            logs, (height, posterior) = proposal, proposed
        _draw(*posterior)
        kept.append(np.exp(logs))
    return np.array([kept[100:]])


def _minnesota_precision(variances: np.ndarray, lags: int) -> np.ndarray:
    relative = np.c_[np.tile(0.25 + 0.75 * np.eye(len(variances)), lags), np.ones(len(variances))]
    return 1 / (np.outer(variances, _omega(variances, lags, 0.2)) * relative)


def _normal(precision: np.ndarray, pull: np.ndarray) -> np.ndarray:
    root = linalg.cholesky(precision, check_finite=False)
    centre = linalg.solve_triangular(root, pull, trans="T")
    return linalg.solve_triangular(root, centre + RNG.normal(size=len(root)))


def _sweep(
    x: np.ndarray, y: np.ndarray, cov: np.ndarray, prior: np.ndarray, variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, by one Cholesky factor of the whole system; then the covariance."""
    precision = np.linalg.inv(cov)
    system = np.diag(prior.ravel()) + np.kron(precision, x.T @ x)
    coefs = _normal(system, (precision @ y.T @ x).ravel()).reshape(prior.shape)
    residuals, df = y - x @ coefs.T, len(cov) + 2 + len(y)
    return coefs, _inverse_wishart(df, np.diag(variances) + residuals.T @ residuals)


def independent(data: pd.DataFrame, lags: int, draws: int) -> np.ndarray:
    """Two-block Gibbs."""
    (x, y), variances = _regression(data.to_numpy(), lags), _variances(data.to_numpy(), lags)
    prior, cov, kept = _minnesota_precision(variances, lags), np.diag(variances), []
    for _ in range(draws // 20 + draws):
        coefs, cov = _sweep(x, y, cov, prior, variances)
        kept.append(coefs)
    return np.array([kept[-draws:]])


def steady_state(data: pd.DataFrame, lags: int, draws: int) -> np.ndarray:
    """The same on the data less their mean, and then the mean."""
    values, size = data.to_numpy(), data.shape[1]
    (x, y), variances = _regression(values, lags), _variances(values, lags)
    x, prior = x[:, :-1], _minnesota_precision(variances, lags)[:, :-1]
    belief, weight = values.mean(axis=0), 4 / values.var(axis=0, ddof=1)
    mean, cov, kept = belief, np.diag(variances), []
    for _ in range(draws // 20 + draws):
        coefs, cov = _sweep(x - np.tile(mean, lags), y - mean, cov, prior, variances)
        slope = np.eye(size) - coefs.reshape(size, lags, size).sum(axis=1)
        gain = np.linalg.solve(cov, slope).T
        pull = weight * belief + gain @ (y - x @ coefs.T).sum(axis=0)
        mean = _normal(np.diag(weight) + len(y) * gain @ slope, pull)
        kept.append(np.r_[coefs.ravel(), mean])
    return np.array([kept[-draws:]])


def ssvs(data: pd.DataFrame, lags: int, draws: int) -> np.ndarray:
    """The same with each indicator drawn given its coefficient."""
    (x, y), variances = _regression(data.to_numpy(), lags), _variances(data.to_numpy(), lags)
    error_variances = np.linalg.lstsq(x, y)[1] / (len(x) - x.shape[1])
    slab = 1 / (100 * np.outer(error_variances, np.diag(np.linalg.inv(x.T @ x))))
    prior, cov, kept = slab, np.diag(variances), []
    for _ in range(draws // 20 + draws):
        prior[:, -1] = 1 / (1e7 * variances)
        coefs, cov = _sweep(x, y, cov, prior, variances)
        log_odds = (1e4 - 1) * slab * coefs**2 / 2 - np.log(100)
        prior = np.where(RNG.logistic(size=slab.shape) < log_odds, 1, 1e4) * slab
        kept.append(coefs)
    return np.array([kept[-draws:]])
