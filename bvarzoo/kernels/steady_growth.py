"""The steady states of a VECM: growth rates, and the means of its relations (Villani 2009, §3).

The series' mean path must give each relation its mean. So when that mean shifts, or drifts, the
series shift too, by the least that does it in units of their scales. All other growth leaves the
relations alone.
"""

from collections.abc import Callable

import numpy as np

from bvarzoo._typing import Array, Tensor


def least_shifts(
    vectors: Tensor, scale: Array, solve: Callable[..., Tensor] = np.linalg.solve
) -> Tensor:
    """The ``(..., relation, variable)`` moves that raise one relation by 1, and no other."""
    weighted = vectors * scale**2
    return solve(weighted @ vectors.mT, weighted)


def deviations(
    levels: Array, terms: Array, vectors: Array, shifts: Array, growth: Array, means: Array
) -> Array:
    """The regression in gaps from the steady states: relations, lagged changes, and changes.

    It is linear in the rows, so those of a factor of the data's cross product serve as well.

    Parameters
    ----------
    levels, terms : (row, lag, variable), (row, lag, term)
        From lag 0 on.
    vectors, shifts : (draw, relation, variable)
    growth, means : (draw, term, variable), (draw, term, relation)

    Returns
    -------
    (draw, row, column)
    """
    (rows, _, size), count = levels.shape, terms.shape[2]
    changes, now, steps = (
        part.reshape(-1, part.shape[2])
        for part in (levels[:, :-1] - levels[:, 1:], terms[:, :-1], terms[:, :-1] - terms[:, 1:])
    )
    effects = np.concatenate([growth - growth @ vectors.mT @ shifts, means @ shifts], axis=1)
    changes = changes - np.hstack([now, steps]).reshape(-1, 2 * count) @ effects
    changes = changes.reshape(len(growth), rows, -1)
    errors = levels[:, 1] @ vectors.mT - terms[:, 1] @ means
    return np.concatenate([errors, changes[..., size:], changes[..., :size]], axis=-1)
