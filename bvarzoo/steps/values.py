"""Between PyMC's points and the arrays that kernels take."""

import numpy as np

from bvarzoo._arguments import covariance_matrix
from bvarzoo._typing import Array, Point
from bvarzoo.distributions.transforms import FreeEntries, array_backward
from bvarzoo.kernels.covariance import pack_root, unpack_root
from bvarzoo.priors.bound import BoundPrior
from bvarzoo.steps.blueprint import Reading

COEFS = ("lag_coefs", "exog_coefs")


def split_coefs(coefs: Array, lags: int) -> dict[str, Array]:
    """``lag_coefs`` and ``exog_coefs``, from ``(..., equation, regressor)``."""
    *batch, size, _ = coefs.shape
    lagged = coefs[..., : lags * size].reshape(*batch, size, lags, size).swapaxes(-3, -2)
    return {"lag_coefs": lagged, "exog_coefs": coefs[..., lags * size :]}


class Values:
    """Reads the factory's variables from a point, or from the model where they are fixed.

    It holds no graph, so that steps pickle.
    """

    def __init__(self, reading: Reading, prior: BoundPrior) -> None:
        self.keys = {name: value.name for name, value in reading.free.items()}
        self.fixed, self.lags = reading.fixed, reading.sample.lags
        self.transforms = reading.blueprint.transforms
        self.prior = prior.fixing({n: self.fixed[n] for n in prior.fixed if n in self.fixed})
        self.coef_names = [name for name in COEFS if name in reading.blueprint.variables]
        self.fixed_root = None
        if "error_cov" in self.fixed:
            cov = covariance_matrix("error_cov", self.fixed["error_cov"], len(prior.mean))
            self.fixed_root = np.linalg.cholesky(cov)

    def natural(self, name: str, point: Point) -> Array:
        """One variable's value."""
        if name in self.fixed:
            return self.fixed[name]
        value, backward = point[self.keys[name]], array_backward(self.transforms[name])
        if backward is None:
            return self.prior.hyperpriors[name].evaluate(value.reshape(1, -1))[0][0]
        return backward(value)

    def hyper(self, point: Point) -> dict[str, Array]:
        """Every number that the prior depends on."""
        free = {name: np.atleast_1d(self.natural(name, point)) for name in self.prior.hyperpriors}
        return self.prior.fixed | free

    def hyper_state(self, point: Point) -> bytes:
        """Equal for two points just when their hyperparameters are."""
        return b"".join([point[self.keys[name]].tobytes() for name in self.prior.hyperpriors])

    def cov_root(self, point: Point) -> Array:
        """The root of the error covariance."""
        if self.fixed_root is not None:
            return self.fixed_root
        return unpack_root(point[self.keys["error_cov"]])

    def coefs(self, point: Point) -> Array:
        """The ``(equation, regressor)`` coefficients."""
        lag_coefs, *terms = [self.natural(name, point) for name in self.coef_names]
        return np.concatenate([*lag_coefs, *terms], axis=1)

    def store_cov(self, root: Array) -> Point:
        """The part of a point that holds this covariance."""
        return {self.keys["error_cov"]: pack_root(root)}

    def store_coefs(self, coefs: Array) -> Point:
        """The part of a point that holds these coefficients."""
        point = {}
        for name, value in split_coefs(coefs, self.lags).items():
            if name in self.keys:
                transform = self.transforms[name]
                is_masked = isinstance(transform, FreeEntries)
                point[self.keys[name]] = value[transform.free] if is_masked else value.copy()
        return point
