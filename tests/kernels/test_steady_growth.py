import numpy as np

from bvarzoo.kernels.steady_growth import deviations, least_shifts

rng = np.random.default_rng(0)
VECTORS, SCALE = rng.normal(size=(2, 4)), np.array([0.5, 1, 2, 3])


def test_a_shift_raises_one_relation_by_the_least_move_in_standard_units():
    expected = SCALE[:, None] * np.linalg.pinv(VECTORS * SCALE)
    np.testing.assert_allclose(least_shifts(VECTORS, SCALE), expected.T)


def test_the_deviations_are_those_from_a_path_that_has_the_steady_states():
    y, terms = rng.normal(size=(12, 4)), rng.normal(size=(12, 3))
    growth = rng.normal(size=(3, 4))
    means = rng.normal(size=(3, 2))
    shifts = least_shifts(VECTORS, SCALE)
    path = (terms @ growth).cumsum(axis=0)
    path += (terms @ means - path @ VECTORS.T) @ shifts
    np.testing.assert_allclose(path @ VECTORS.T, terms @ means)
    gaps = y - path
    expected = [
        np.r_[VECTORS @ gaps[t - 1], *(gaps[t - lag] - gaps[t - lag - 1] for lag in (1, 2, 0))]
        for t in range(3, 12)
    ]
    rows = np.arange(3, 12)[:, None] - np.arange(4)
    ours = deviations(y[rows], terms[rows], *(a[None] for a in (VECTORS, shifts, growth, means)))
    np.testing.assert_allclose(ours[0], expected)
