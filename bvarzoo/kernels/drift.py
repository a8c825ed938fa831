"""A regression whose coefficients drift: ``y[t] = design[t] @ (base + drift[t]) + noise``.

A VAR's coefficients, its contemporaneous relations and, given a mixture's components, its log
variances are all such regressions. The base has a normal prior, given by its precision and by that
times its mean, the *pull*. A diffuse base stays out of the state, so the filter never sees it.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels import state_space, step_sizes
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.covariance import precision_of
from bvarzoo.kernels.interweaving import interweave
from bvarzoo.kernels.linalg import NO, YES, cholesky, product, put, solve_rows
from bvarzoo.kernels.state_space import Gains, StateSpace
from bvarzoo.kernels.step_sizes import INVERSE_WISHART, Law, Path
from bvarzoo.kernels.variates import normal_matrix

#: With more degrees of freedom the prior pins the steps' size, and interweaving gains nothing.
_TIGHT_DF = 20
#: The most variance, over an observation's noise, that a base may bring into the filter.
_MODEST = 1e4


@compiled
def system_of(design: Array, variance: Array, root: Array, persistence: float) -> StateSpace:
    """The drift as a state-space model."""
    size, share = len(root), step_sizes.first_share(persistence)
    transition, first = np.empty((1, size)), np.empty((size, size))
    for a in range(size):
        transition[0, a] = persistence
        for b in range(size):
            first[a, b] = root[a, b] / share
    return StateSpace(design, variance, transition, first, root)


@compiled
def base_posterior(
    system: StateSpace,
    gains: Gains,
    y: Array,
    prior_precision: Array,
    prior_pull: Array,
) -> tuple[Array, Array, float]:
    """With the drift integrated out: the precision's root ``L``, and ``L.T`` times the mean.

    Last comes the log of the likelihood's integral against the prior's density without its
    constant.
    """
    dates, count, size = system.design.shape
    series = np.empty((size + 1, dates, count))
    for t in range(dates):
        for i in range(count):
            series[size, t, i] = y[t, i]
            for a in range(size):
                series[a, t, i] = system.design[t, i, a]
    errors = state_space.prediction_errors(system, gains, series)
    cross = product(errors, errors, NO, YES)
    root, pull = np.empty((size, size)), np.empty((1, size))
    for a in range(size):
        pull[0, a] = cross[size, a] + prior_pull[a]
        for b in range(size):
            root[a, b] = cross[a, b] + prior_precision[a, b]
    cholesky(root)
    solve_rows(root, pull, NO)
    evidence = gains.log_constant - cross[size, size] / 2
    for a in range(size):
        evidence += (pull[0, a] ** 2 + np.log(2 * np.pi)) / 2 - np.log(root[a, a])
    return root, pull, evidence


@compiled
def redraw_path(
    design: Array,
    variance: Array,
    y: Array,
    prior_precision: Array,
    prior_pull: Array,
    path: Path,
    law: Law,
    rng: np.random.Generator,
) -> None:
    """Draw the base and the drift at once, in place."""
    dates, count, size = design.shape
    system = system_of(design, variance, path.root, path.persistence[0])
    steps, noise = normal_matrix(dates, size, rng), normal_matrix(dates, count, rng)
    normals = normal_matrix(2, size, rng)
    if law.moves_base and path.persistence[0] == 1:
        cov = _modest_cov(design, variance, prior_precision)
        if len(cov):
            _redraw_as_one(system, y, cov, prior_pull, path, steps, noise, normals)
            return
    gains = state_space.filter_gains(system)
    if law.moves_base:
        root, pull, _ = base_posterior(system, gains, y, prior_precision, prior_pull)
        for a in range(size):
            pull[0, a] += normals[0, a]
        solve_rows(root, pull, YES)
        for a in range(size):
            path.base[a] = pull[0, a]
    gaps = _less_base(design, y, path.base)
    put(path.drift, state_space.draw_states(system, gains, gaps, steps, noise))


@compiled
def _modest_cov(design: Array, variance: Array, precision: Array) -> Array:
    """The base's prior covariance; but empty if it is so wide that the filter would lose digits."""
    root, (dates, count, size) = precision.copy(), design.shape
    cholesky(root)
    cov = precision_of(root)
    spread, is_modest = np.empty(size), True
    for a in range(size):
        spread[a] = cov[a, a]
    for t in range(dates):
        for i in range(count):
            total = 0.0
            for a in range(size):
                total += design[t, i, a] ** 2 * spread[a]
            is_modest &= total < _MODEST * variance[t, i]
    return cov if is_modest else cov[:0]


@compiled
def _redraw_as_one(
    system: StateSpace,
    y: Array,
    cov: Array,
    pull: Array,
    path: Path,
    steps: Array,
    noise: Array,
    normals: Array,
) -> None:
    """Draw a random walk that starts at the base, and then split its first state in two."""
    size, root, drift = len(cov), path.root, path.drift
    mean, first_root = product(pull.reshape(1, size), cov, NO, NO)[0], product(root, root, NO, YES)
    for a in range(size):
        for b in range(size):
            first_root[a, b] += cov[a, b]
    cholesky(first_root)
    whole = StateSpace(system.design, system.variance, system.transition, first_root, root)
    gaps = _less_base(system.design, y, mean)
    states = state_space.draw_states(whole, state_space.filter_gains(whole), gaps, steps, noise)
    # Draw both parts from their priors, and give the step its share of what their sum misses.
    cholesky(cov)
    step, missed = product(normals[:1], root, NO, YES), product(normals[1:], cov, NO, YES)
    for a in range(size):
        missed[0, a] = states[0, a] - step[0, a] - missed[0, a]
    solve_rows(first_root, missed, NO)
    solve_rows(first_root, missed, YES)
    share = product(product(missed, root, NO, NO), root, NO, YES)
    for a in range(size):
        path.base[a] = mean[a] + states[0, a] - step[0, a] - share[0, a]
        for t in range(len(drift)):
            drift[t, a] = (states[t, a] - states[0, a]) + (step[0, a] + share[0, a])


@compiled
def _less_base(design: Array, y: Array, base: Array) -> Array:
    gaps = y.copy()
    for t in range(len(y)):
        for i in range(y.shape[1]):
            fit = 0.0
            for a in range(len(base)):
                fit += design[t, i, a] * base[a]
            gaps[t, i] -= fit
    return gaps


@compiled
def update(
    design: Array,
    variance: Array,
    y: Array,
    prior_precision: Array,
    prior_pull: Array,
    path: Path,
    law: Law,
    rng: np.random.Generator,
) -> None:
    """Redraw the whole ``path`` in place. The moves form a palindrome, and so are reversible."""
    is_wishart = law.kind == INVERSE_WISHART
    for move in range(-3, 4):
        if move == 0:
            redraw_path(design, variance, y, prior_precision, prior_pull, path, law, rng)
        elif abs(move) == 1 and law.moves_size and not (is_wishart and law.shape > _TIGHT_DF):
            interweave(design, variance, y, prior_precision, prior_pull, path, law, rng)
        elif abs(move) == 2 and law.moves_size:
            step_sizes.redraw_size(path, law, rng)
        elif abs(move) == 3 and law.moves_persistence:
            whitened = path.drift.copy()
            solve_rows(path.root, whitened, NO)
            step_sizes.redraw_persistence(path, law, whitened, rng)
