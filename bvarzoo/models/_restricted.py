"""Declares normal arrays under linear restrictions."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import labelled
from bvarzoo.distributions.partly_fixed import PartlyFixed
from bvarzoo.distributions.restricted_normal import RestrictedNormal
from bvarzoo.distributions.transforms import FreeEntries
from bvarzoo.kernels.independent import IndependentPrior
from bvarzoo.priors.restrictions import RestrictedPrior


def _restricted(
    name: str, dims: tuple[str, ...], mean: Tensor, root: Tensor, space: tuple[Array, Array, Array]
) -> Tensor:
    labels, (free, basis, offset) = labelled(*dims), space
    transform = None if free.all() else FreeEntries(free.reshape(labels["shape"]), basis, offset)
    return RestrictedNormal(name, mean, root, basis, offset, default_transform=transform, **labels)


def normal_array(name: str, dims: tuple[str, str], prior: RestrictedPrior) -> Tensor:
    """Declare a matrix; a constant one, if the restrictions leave nothing free."""
    weights = np.diag(prior.root)
    if not prior.space[0].any():
        return pm.Deterministic(name, pt.constant(prior.whitened()[0]), dims=dims)
    if prior.space[0].all() and np.array_equal(prior.root, np.diag(weights)):
        return pm.Normal(name, prior.mean, 1 / weights.reshape(prior.mean.shape), **labelled(*dims))
    return _restricted(name, dims, prior.mean, prior.root, prior.space)


def partly_fixed(name: str, dims: tuple[str, ...], mean: Array, sd: Tensor, free: Array) -> Tensor:
    """Declare independent normal entries, of which those that are not ``free`` stay at the mean."""
    if not free.any():
        return pm.Deterministic(name, pt.constant(mean), dims=dims)
    transform = FreeEntries(free, offset=mean)
    return PartlyFixed(name, mean, sd, free, default_transform=transform, **labelled(*dims))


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
