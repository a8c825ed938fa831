"""The Kalman filter and smoothers of a linear Gaussian state-space model (Karlsson 2012, App. B).

Observations enter one at a time, so nothing is inverted, and any may be missing or exact. States
have mean zero: a caller takes their mean out of the observations, and so cannot count it twice.
"""

from typing import NamedTuple

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.linalg import NO, YES, Flag, cholesky, product, solve_rows


class StateSpace(NamedTuple):
    """``y[t] = design[t] @ s[t] + noise``, and ``s[t + 1] = transition @ s[t] + step``.

    Attributes
    ----------
    design : (time, observation, state)
    variance : (time, observation)
        Of the noise, which is independent. Infinite marks an observation as missing.
    transition : (state, state), or (1, state) for just its diagonal
    first_root, step_root : (state, state)
        Factors of the covariances of the first state and of a step. They may be singular.
    """

    design: Array
    variance: Array
    transition: Array
    first_root: Array
    step_root: Array


class Gains(NamedTuple):
    """All of the filter that does not depend on the observed values.

    Attributes
    ----------
    gain : (time, observation, state)
    precision : (time, observation)
        Of each prediction error; 0 where the observation is missing.
    log_constant : float
        The log density of observations whose prediction errors are all zero.
    """

    gain: Array
    precision: Array
    log_constant: float


@compiled
def filter_gains(system: StateSpace) -> Gains:
    """Run the covariances' recursion."""
    design, variance, transition, first_root, step_root = system
    dates, count, size = design.shape
    gain, precision = np.zeros((dates, count, size)), np.zeros((dates, count))
    cov, step = product(first_root, first_root, NO, YES), product(step_root, step_root, NO, YES)
    link, log_constant, is_dense = np.empty(size), 0.0, len(transition) > 1
    kept = np.ones(size * size) if is_dense else product(transition, transition, YES, NO).ravel()
    flat_cov, flat_step = cov.reshape(-1), step.reshape(-1)
    for t in range(dates):
        for i in range(count):
            spread = variance[t, i]
            if spread == np.inf:
                continue
            for a in range(size):
                link[a] = 0.0
            for b in range(size):
                loading = design[t, i, b]
                if loading != 0:
                    for a in range(size):
                        link[a] += loading * cov[b, a]
            for a in range(size):
                spread += design[t, i, a] * link[a]
            inverse = precision[t, i] = 1 / spread
            log_constant -= np.log(2 * np.pi * spread) / 2
            for b in range(size):
                share = gain[t, i, b] = link[b] * inverse
                for a in range(size):
                    cov[b, a] -= share * link[a]
        if is_dense:
            _carry_cov(transition, cov, NO)
        for e in range(size * size):
            flat_cov[e] = kept[e] * flat_cov[e] + flat_step[e]
    return Gains(gain, precision, log_constant)


@compiled
def prediction_errors(system: StateSpace, gains: Gains, series: Array) -> Array:
    """Those of each ``(series, time, observation)``, standardised, as one row each."""
    design, transition, (dates, count, size) = system.design, system.transition, system.design.shape
    states, errors = np.zeros((len(series), size)), np.zeros((len(series), dates * count))
    (gain, precision, _), moves = gains, _moves(transition)
    for t in range(dates):
        for i in range(count):
            weight = np.sqrt(precision[t, i])
            for c in range(len(series) if weight else 0):
                error = series[c, t, i]
                for a in range(size):
                    error -= design[t, i, a] * states[c, a]
                for a in range(size):
                    states[c, a] += gain[t, i, a] * error
                errors[c, t * count + i] = weight * error
        if moves:
            _carry(transition, states, NO)
    return errors


@compiled
def draw_states(system: StateSpace, gains: Gains, y: Array, steps: Array, noise: Array) -> Array:
    """A ``(time, state)`` draw given all of ``y``, by Durbin and Koopman's (2002) smoother.

    ``steps`` and ``noise`` are standard normal, and shaped like the states and like ``y``. With
    zeros for them the result is the smoothed mean.
    """
    (design, variance, transition), (gain, precision, _) = system[:3], gains
    (dates, count, size), moves = design.shape, _moves(transition)
    states, gaps = _run_forward(system, steps), np.zeros((1, dates, count))
    for t in range(dates):
        for i in range(count):
            gap = y[t, i] - np.sqrt(variance[t, i]) * noise[t, i]
            for a in range(size):
                gap -= design[t, i, a] * states[t, a]
            gaps[0, t, i] = gap
    errors = prediction_errors(system, gains, gaps)
    pull, pulls = np.zeros((1, size)), np.empty((dates, size))
    for t in range(dates - 1, -1, -1):
        for i in range(count - 1, -1, -1):
            surprise = errors[0, t * count + i] * np.sqrt(precision[t, i])
            for a in range(size):
                surprise -= gain[t, i, a] * pull[0, a]
            for a in range(size):
                pull[0, a] += design[t, i, a] * surprise
        for a in range(size):
            pulls[t, a] = pull[0, a]
        if moves:
            _carry(transition, pull, YES)
    shocks = product(pulls, system.step_root, NO, NO)
    first = product(pulls[:1], system.first_root, NO, NO)
    for t in range(dates):
        for a in range(size):
            shocks[t, a] = steps[t, a] + (shocks[t, a] if t else first[0, a])
    return _run_forward(system, shocks)


@compiled
def deletion_densities(system: StateSpace, gains: Gains, y: Array) -> Array:
    """The log density of each date's observations given all other dates' (de Jong 1989)."""
    design, gain, (dates, count, size) = system.design, gains.gain, system.design.shape
    errors = prediction_errors(system, gains, y.reshape(1, dates, count))
    pull, pull_cov, link = np.zeros((1, size)), np.zeros((size, size)), np.empty(size)
    surprises, cov, ties = np.empty((1, count)), np.empty((count, count)), np.empty((count, size))
    densities = np.zeros(dates)
    for t in range(dates - 1, -1, -1):
        for i in range(count - 1, -1, -1):
            surprise = errors[0, t * count + i] * np.sqrt(gains.precision[t, i])
            spread = gains.precision[t, i]
            for b in range(size):
                total = 0.0
                for a in range(size):
                    total += pull_cov[b, a] * gain[t, i, a]
                link[b] = total
                surprise -= gain[t, i, b] * pull[0, b]
                spread += gain[t, i, b] * total
            for j in range(i + 1, count):
                cov[j, i] = 0.0
                for a in range(size):
                    cov[j, i] -= gain[t, i, a] * ties[j, a]
                for a in range(size):
                    ties[j, a] += design[t, i, a] * cov[j, i]
            for a in range(size):
                ties[i, a] = design[t, i, a] * spread - link[a]
                pull[0, a] += design[t, i, a] * surprise
            for b in range(size):
                loading, linked = design[t, i, b], link[b]
                for a in range(size):
                    pull_cov[b, a] += loading * ties[i, a] - linked * design[t, i, a]
            # This value makes a missing observation's density 1.
            surprises[0, i], cov[i, i] = surprise, spread if spread else 2 * np.pi
        cholesky(cov)
        solve_rows(cov, surprises, NO)
        for i in range(count):
            densities[t] += np.log(cov[i, i]) - (surprises[0, i] ** 2 + np.log(2 * np.pi)) / 2
        _carry(system.transition, pull, YES)
        _carry_cov(system.transition, pull_cov, YES)
    return densities


@compiled
def _run_forward(system: StateSpace, shocks: Array) -> Array:
    """The states that these standardised steps lead to."""
    states = product(shocks, system.step_root, NO, YES)
    state = product(shocks[:1], system.first_root, NO, YES)
    transition, moves = system.transition, _moves(system.transition)
    for t in range(len(states)):
        for a in range(states.shape[1]):
            states[t, a] = state[0, a] = state[0, a] + (states[t, a] if t else 0.0)
        if moves:
            _carry(transition, state, NO)
    return states


@compiled
def _moves(transition: Array) -> bool:
    """False for a random walk. In a small system, a call for each date would cost the most."""
    moves = len(transition) > 1
    for entry in transition[0]:
        moves |= entry != 1
    return moves


@compiled
def _carry(transition: Array, rows: Array, backwards: Flag) -> None:
    """Multiply each row by the transition, or by its transpose."""
    if len(transition) > 1:
        _carry_densely(transition, rows, backwards)
        return
    for c in range(len(rows)):
        for a in range(rows.shape[1]):
            rows[c, a] *= transition[0, a]


@compiled
def _carry_densely(transition: Array, rows: Array, backwards: Flag) -> None:
    carried = product(rows, transition, NO, NO if backwards else YES)
    for c in range(len(rows)):
        for a in range(rows.shape[1]):
            rows[c, a] = carried[c, a]


@compiled
def _carry_cov(transition: Array, cov: Array, backwards: Flag) -> None:
    """The same on both sides of a symmetric matrix."""
    if len(transition) == 1:
        for b in range(len(cov)):
            for a in range(len(cov)):
                cov[b, a] *= transition[0, b] * transition[0, a]
        return
    _carry_densely(transition, cov, backwards)
    for b in range(len(cov)):
        for a in range(b):
            cov[b, a], cov[a, b] = cov[a, b], cov[b, a]
    _carry_densely(transition, cov, backwards)
