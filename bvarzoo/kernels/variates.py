"""Random arrays inside compiled kernels. Numba's own take seconds to compile."""

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.compiling import compiled


@compiled
def shuffled(count: int, rng: np.random.Generator) -> Array:
    """The numbers below ``count``, in random order."""
    order = np.empty(count, np.int64)
    for e in range(count):
        place = int(rng.random() * (e + 1))
        order[e] = order[place]
        order[place] = e
    return order


@compiled
def normal_matrix(rows: int, columns: int, rng: np.random.Generator) -> Array:
    """Standard normals."""
    normals = np.empty((rows, columns))
    for i in range(rows):
        for j in range(columns):
            normals[i, j] = rng.standard_normal()
    return normals
