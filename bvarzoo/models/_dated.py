"""Declares what changes with the date: volatilities, outliers, drift and breaks."""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.base import labelled
from bvarzoo.distributions.inverse_wishart import InverseWishart
from bvarzoo.distributions.paths import Breaks, Drift, SignedBeta
from bvarzoo.distributions.transforms import CholeskyTransform, TanhTransform
from bvarzoo.innovations.outliers import PANDEMIC_NAMES, PandemicPrior, StudentT
from bvarzoo.innovations.volatility import RelationPrior, VolatilityPrior
from bvarzoo.kernels.error_laws import pandemic_scales
from bvarzoo.priors.bound import HyperValues
from bvarzoo.priors.drift import BreakPrior, DriftPrior
from bvarzoo.priors.hyperpriors import Gamma
from bvarzoo.priors.selection import Beta


class DatedErrors(NamedTuple):
    """The parameters of ``DatedNormal``, but for its mean."""

    rotation: Tensor
    log_variance: Tensor


def dated_errors(
    process: VolatilityPrior | StudentT | PandemicPrior, hyper: HyperValues, cov: Tensor | None
) -> DatedErrors:
    """Declare an error process, around the constant covariance if it has one."""
    size = len(pm.modelcontext(None).coords["variable"])
    if isinstance(process, VolatilityPrior):
        log_variance = _log_variances(process)
        if not process.common:
            return DatedErrors(_rotation(process.relations, size), log_variance)
    elif isinstance(process, StudentT):
        log_variance = pt.log(_variance_factors(process))[:, None]
    else:
        free, decay = (hyper[name] for name in PANDEMIC_NAMES)
        log_variance = 2 * pt.log(pandemic_scales(free, decay, process.elapsed))[:, None]
    rotation = pt.linalg.solve_triangular(pt.linalg.cholesky(cov), np.eye(size), lower=True)
    return DatedErrors(rotation, log_variance + np.zeros(size))


def _variance_factors(process: StudentT) -> Tensor:
    if isinstance(process.df, Gamma):
        df = pm.modelcontext(None).register_rv(process.df.dist(), "error_df")
    else:
        df = _known("error_df", process.df)
    return pm.InverseGamma("variance_factor", df / 2, df / 2, **labelled("time"))


def _log_variances(prior: VolatilityPrior) -> Tensor:
    path, labels = drift(prior.drift), labelled(prior.drift.dim)
    return (
        pm.Normal("base_log_variance", prior.level_mean, np.float64(prior.level_sd), **labels)
        + path
    )


def _rotation(prior: RelationPrior | None, size: int) -> Tensor:
    if prior is None:
        return np.eye(size)
    _add_coords(prior.labels, "pair")
    if np.count_nonzero(prior.cov) == len(prior.cov):
        relations = pm.Normal(
            "relations", prior.mean, np.diag(prior.cov) ** 0.5, **labelled("pair")
        )
    else:
        relations = pm.MvNormal("relations", prior.mean, prior.cov, **labelled("pair"))
    if prior.drift:
        relations = relations + drift(prior.drift)
    shape = (*relations.type.shape[:-1], size, size)
    return np.eye(size) - pt.zeros(shape)[..., *np.tril_indices(size, -1)].set(relations)


def drift(prior: DriftPrior) -> Tensor:
    """Declare a ``(time, state)`` path, with the size of its steps and its persistence."""
    _add_coords(prior.labels, prior.dim)
    roots = []
    for block in prior.blocks:
        _add_coords(block.labels, *block.dims)
        options = labelled(*block.dims) | {"default_transform": CholeskyTransform(len(block.scale))}
        cov = InverseWishart(block.name, float(block.df), block.scale, **options)
        roots.append(pt.linalg.cholesky(cov))
    if roots:
        root = pt.linalg.block_diag(*roots) if len(roots) > 1 else roots[0]
    else:
        root = _step_sd(prior, prior.step_names[0])[:, None] * np.eye(len(prior.unit))
    persistence, labels = prior.persistence, labelled(*[prior.dim] * prior.separate)
    if isinstance(persistence, Beta):
        parameters = prior.persistence_name, persistence.alpha, persistence.beta
        persistence = SignedBeta(*parameters, default_transform=TanhTransform(), **labels)
    elif persistence is not None:
        value = np.full(labels["shape"], persistence)
        persistence = _known(prior.persistence_name, value, *labels["dims"])
    return Drift(prior.path_name, root, persistence, **labelled("time", prior.dim))


def jumps(prior: BreakPrior) -> Tensor:
    """Declare the breaks and the jumps; return the ``(time, coef)`` sum of those so far."""
    _add_coords(prior.jumps.labels, "coef")
    _add_coords(list(range(1, prior.most + 1)), "regime")
    shares = np.float64(prior.stay.alpha), np.float64(prior.stay.beta)
    is_break = Breaks(
        "is_break", pm.Beta("stay_probability", *shares, **labelled("regime")), **labelled("time")
    )
    sd = _step_sd(prior.jumps, "coef_jump_sd")
    sizes = pm.Normal("coef_jumps", 0.0, sd, **labelled("regime", "coef"))
    return pt.dot(pt.gt(is_break.cumsum()[:, None], np.arange(prior.most)).astype(float), sizes)


def _step_sd(prior: DriftPrior, name: str) -> Tensor:
    if prior.sd_prior is None:
        return _known(name, prior.scale, prior.dim)
    dist = prior.sd_prior.dist(prior.unit.shape)
    return pm.modelcontext(None).register_rv(dist, name, dims=(prior.dim,))


def _known(name: str, value: Array | float, *dims: str) -> Tensor:
    return pm.Deterministic(name, pt.constant(value, dtype="float64"), dims=dims or None)


def _add_coords(labels: list[str] | list[int], *dims: str) -> None:
    model = pm.modelcontext(None)
    for dim in dims:
        if dim not in model.coords:
            model.add_coord(dim, labels)
