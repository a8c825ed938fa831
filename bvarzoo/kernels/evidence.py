"""Normalising constants from simulation, each with its Monte Carlo error.

A *log ratio* is the log of the unnormalised posterior over a proposal's density, at one point.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize
from scipy.special import expit, logsumexp

from bvarzoo._typing import Array

#: Gives the effective number of ``(chain, draw)`` values.
Effective = Callable[[Array], float]


def log_mean(logs: Array, effective: Effective = np.size) -> tuple[float, float]:
    """The log of the mean of ``exp(logs)``, and its standard error."""
    value = float(logsumexp(logs) - np.log(logs.size))
    if value == -np.inf:
        return value, np.inf
    terms = np.exp(logs - value)
    return value, float(terms.std() / np.sqrt(effective(terms))) if np.ptp(terms) > 1e-9 else 0.0


def effective_between_chains(values: Array) -> float:
    """The effective number of ``(chain, draw)`` values, from the means of many chains."""
    return len(values) * values.var() / max(values.mean(axis=1).var(ddof=1), 1e-300)


def bridge(at_posterior: Array, at_proposal: Array, effective: Effective) -> tuple[float, float]:
    """Meng and Wong's (1996) optimal bridge, from log ratios at draws of both distributions."""
    if not (np.isfinite(at_proposal).any() and np.isfinite(at_posterior).any()):
        return np.nan, np.inf
    odds = np.log(at_posterior.size / at_proposal.size)

    def imbalance(value: float) -> float:
        shift = odds - value
        return float(expit(at_proposal + shift).sum() - expit(-at_posterior - shift).sum())

    finite = np.r_[at_proposal[np.isfinite(at_proposal)], at_posterior[np.isfinite(at_posterior)]]
    value = optimize.brentq(imbalance, finite.min() - 50, finite.max() + 50)
    errors = (
        log_mean(-np.logaddexp(0, value - odds - at_proposal))[1],
        log_mean(-np.logaddexp(0, at_posterior + odds - value), effective)[1],
    )
    return float(value), float(np.hypot(*errors))


class FittedProposal(NamedTuple):
    """A normal for continuous entries, beside independent frequencies for discrete ones."""

    centre: Array
    root: Array
    levels: Array
    frequencies: Array

    @classmethod
    def fit(cls, continuous: Array, discrete: Array) -> Self:
        """From ``(draw, entry)`` values in the order that they were drawn."""
        (draws, size), centre = continuous.shape, continuous.mean(axis=0)
        sd = continuous.std(axis=0)
        standard = (continuous - centre) / sd
        sizes, directions = np.linalg.eigh(standard.T @ standard / draws)
        if size:
            # Eigenvalues within the Marchenko-Pastur bounds are noise, which would spoil the fit.
            memory = np.clip(np.mean(standard[1:] * standard[:-1]), 0, 0.99)
            reach = np.sqrt(size / draws * (1 + memory**2) / (1 - memory**2))
            is_noise = (sizes < (1 + reach) ** 2) & (sizes > max(1 - reach, 0) ** 2 - 1e-12)
            sizes[is_noise] = sizes[is_noise].sum() / max(is_noise.sum(), 1)
        levels = np.unique(discrete)
        frequencies = (discrete[..., None] == levels).mean(axis=0)
        root = sd[:, None] * directions * np.sqrt(np.maximum(sizes, 1e-12))
        return cls(centre, root, levels, frequencies)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Independent continuous and discrete values."""
        continuous = self.centre + rng.standard_normal((count, len(self.centre))) @ self.root.T
        uniforms = rng.random((count, len(self.frequencies), 1))
        chosen = (uniforms > self.frequencies.cumsum(axis=1)[:, :-1]).sum(axis=-1)
        return continuous, self.levels[chosen]

    def distance(self, continuous: Array) -> Array:
        """Each draw's squared distance from the centre, which under the proposal is chi-squared."""
        return np.square(np.linalg.solve(self.root, (continuous - self.centre).T)).sum(axis=0)

    def log_density(self, continuous: Array, discrete: Array) -> Array:
        """Minus infinity at a discrete value that the fitted draws never took."""
        constant = np.linalg.slogdet(self.root)[1] + len(self.centre) / 2 * np.log(2 * np.pi)
        masses = ((discrete[..., None] == self.levels) * self.frequencies).sum(axis=-1)
        with np.errstate(divide="ignore"):
            return np.log(masses).sum(axis=1) - constant - self.distance(continuous) / 2
