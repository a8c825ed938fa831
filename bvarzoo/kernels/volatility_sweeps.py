"""Whole stretches of the sampler of a VAR with a volatility for each series, and fixed relations.

A sweep is the same calls that the steps make. Results have a leading axis of sweeps.
"""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels import equations, volatility
from bvarzoo.kernels.compiling import compiled
from bvarzoo.kernels.error_laws import draw_relations, errors_of, rotated_errors, rotation_of
from bvarzoo.kernels.linalg import put
from bvarzoo.kernels.step_sizes import Law, Path


@compiled
def run(
    rows: Array,
    regressors: equations.Regressors,
    coef_prior: tuple[Array, Array],
    relation_prior: tuple[Array, Array],
    level_prior: tuple[Array, float],
    law: Law,
    rounds: int,
    coefs: Array,
    relations: Array,
    paths: Path,
    rngs: tuple[np.random.Generator, np.random.Generator],
    normals: Array,
) -> tuple[Array, Array, Array, Array]:
    """From the values given: the coefficients, the relations, the drifts, and ``(3, state)``.

    The last has each state's base, step and persistence. ``normals`` are the relations'.
    """
    (mean, precision), (size, width) = coef_prior, coefs.shape
    dates, sweeps = len(rows), len(normals)
    all_coefs, all_relations = np.empty((sweeps, size, width)), np.empty_like(normals)
    drifts, numbers = np.empty((sweeps, dates, size)), np.empty((sweeps, 3, size))
    weight, gaps, errors = np.empty((dates, size)), np.empty_like(coefs), errors_of(rows, coefs)
    rotation = rotation_of(relations.reshape(1, -1), size)
    for n in range(sweeps):
        for i in range(size):
            level, moves = np.exp(-paths.base[i, 0] / 2), paths.drift[i].reshape(-1)
            for t in range(dates):
                weight[t, i] = level * volatility.decay(moves[t] / 2)
            for r in range(width):
                gaps[i, r] = coefs[i, r] - mean[i, r]
        equations.update(regressors, errors, rotation, weight, gaps, precision, rngs[0])
        for i in range(size):
            for r in range(width):
                coefs[i, r] = mean[i, r] + gaps[i, r]
        errors = errors_of(rows, coefs)
        drawn = draw_relations(errors, weight, *relation_prior, normals[n]).reshape(1, -1)
        rotation = rotation_of(drawn, size)
        squares = np.square(rotated_errors(rotation, errors)).reshape(size, 1, dates)
        volatility.update_each(squares, *level_prior, paths, law, rounds, rngs[1])
        put(all_coefs[n], coefs)
        put(all_relations[n : n + 1], drawn)
        for i in range(size):
            numbers[n, 0, i], numbers[n, 1, i] = paths.base[i, 0], paths.root[i, 0, 0]
            numbers[n, 2, i] = paths.persistence[i, 0]
            for t in range(dates):
                drifts[n, t, i] = paths.drift[i, t, 0]
    return all_coefs, all_relations, drifts, numbers
