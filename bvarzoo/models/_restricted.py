"""Declares normal arrays under linear restrictions."""

import numpy as np
import pymc as pm

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import labelled
from bvarzoo.distributions.restricted_normal import RestrictedNormal
from bvarzoo.distributions.transforms import FreeEntries
from bvarzoo.kernels.independent import IndependentPrior
from bvarzoo.priors.steady_state import SteadyStatePrior


def _restricted(
    name: str, dims: tuple[str, ...], mean: Tensor, root: Tensor, space: tuple[Array, Array, Array]
) -> Tensor:
    labels, (free, basis, offset) = labelled(*dims), space
    transform = None if free.all() else FreeEntries(free.reshape(labels["shape"]), basis, offset)
    return RestrictedNormal(name, mean, root, basis, offset, default_transform=transform, **labels)


def long_run_mean(prior: SteadyStatePrior) -> Tensor:
    """Declare ``steady_state``."""
    dims, weights = ("term", "variable"), np.diag(prior.root)
    if prior.space[0].all() and np.array_equal(prior.root, np.diag(weights)):
        return pm.Normal(
            "steady_state", prior.mean, 1 / weights.reshape(prior.mean.shape), **labelled(*dims)
        )
    return _restricted("steady_state", dims, prior.mean, prior.root, prior.space)


def restricted_lag_coefs(
    prior: IndependentPrior, space: tuple[Array, Array, Array], lags: int
) -> Tensor:
    """Declare ``lag_coefs``, from a prior and a space that list them equation by equation."""
    (free, basis, offset), size = space, len(prior.free)
    order = np.arange(free.size).reshape(size, lags, size).swapaxes(0, 1)
    cells = order.ravel()
    root = (
        np.eye(free.size) * prior.weight.ravel()[cells]
        if prior.joint_root is None
        else prior.joint_root[:, cells]
    )
    columns = (np.cumsum(free) - 1)[cells[free[cells]]]
    space = free[cells], basis[np.ix_(cells, columns)], offset[cells]
    return _restricted(
        "lag_coefs", ("lag", "equation", "variable"), prior.mean.ravel()[order], root, space
    )
