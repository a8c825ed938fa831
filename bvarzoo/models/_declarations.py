"""The PyMC variables that the constant-coefficient models share."""

from collections.abc import Collection, Sized

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bvarzoo._typing import Tensor
from bvarzoo.data.dates import to_coordinate
from bvarzoo.data.sample import Sample
from bvarzoo.distributions.base import labelled
from bvarzoo.distributions.improper import ImproperInverseWishart
from bvarzoo.distributions.inverse_wishart import InverseWishart
from bvarzoo.distributions.transforms import CholeskyTransform
from bvarzoo.models._coefficients import Coefficients, FoldedPrior
from bvarzoo.models._specification import Specification
from bvarzoo.priors.bound import BoundPrior, HyperValues


def empty_model(sample: Sample) -> pm.Model:
    """A model with the sample's coordinates, and no parent even inside another's context."""
    coords: dict[str, Sized] = {
        "lag": np.arange(1, sample.lags + 1),
        "equation": sample.variables,
        "variable": sample.variables,
        "term": sample.terms,
        "time": to_coordinate(sample.time),
        "initial_row": np.arange(-sample.lags, 0),
        "exog_column": list(sample.exog.columns),
    }
    return pm.Model(
        coords={dim: labels for dim, labels in coords.items() if len(labels)}, model=None
    )


def hyperparameters(prior: BoundPrior, shown: Collection[str] = ()) -> HyperValues:
    """Declare those that have a prior, and the fixed ones to be ``shown``; return all numbers."""
    model, values = pm.modelcontext(None), dict(prior.fixed)
    for name in [*prior.hyperpriors, *shown]:
        dims = ("variable",) if name in ("scale", "own_mean") else ()
        fixed = prior.fixed[name] if dims else prior.fixed[name][0]
        if name in shown:
            variable = pm.Deterministic(
                name, pt.constant(fixed, dtype="float64"), dims=dims or None
            )
        else:
            dist = prior.hyperpriors[name].dist(fixed.shape)
            variable = model.register_rv(dist, name, dims=dims or None)
        values[name] = variable if dims else variable[None]
    return values


def error_covariance(spec: Specification, hyper: HyperValues, extra_scale: Tensor = 0.0) -> Tensor:
    """Declare ``error_cov``; ``extra_scale`` is what dummy rows add to its scale matrix."""
    dims = ("equation", "variable")
    if spec.errors.known is not None:
        return pm.Deterministic("error_cov", pt.constant(spec.errors.known), dims=dims)
    root = spec.errors.scale_root(hyper["scale"])
    parameters = spec.counts.prior_df, root @ root.T + extra_scale
    options = labelled(*dims) | {"default_transform": CholeskyTransform(spec.sample.n_variables)}
    if spec.counts.proper_cov:
        return InverseWishart("error_cov", *parameters, **options)
    start = np.diag(spec.prior.typical()["scale"] ** 2)
    return ImproperInverseWishart("error_cov", *parameters, start, **options)


def observe(sample: Sample, coefs: Coefficients, error_cov: Tensor) -> None:
    """Declare the data and the likelihood. The lags follow the data through ``pm.set_data``."""
    series = pm.Data("series", sample.y.copy(), dims=("time", "variable"))
    initial = pm.Data("initial_rows", sample.initial.copy(), dims=("initial_row", "variable"))
    rows, columns = len(sample.y), sample.exog.shape[1]
    lagged = pt.concatenate([initial, series])[sample.lag_rows.ravel()]
    weights = coefs.lag_coefs.swapaxes(1, 2).reshape((sample.n_lagged, sample.n_variables))
    mean = lagged.reshape((rows, sample.n_lagged)) @ weights
    if coefs.exog_coefs is not None:
        terms = sample.x[:, sample.n_lagged :].copy()
        if columns:
            exog = pm.Data("exog_series", terms[:, -columns:].copy(), dims=("time", "exog_column"))
            terms = pt.concatenate([terms[:, :-columns], exog], axis=1)
        mean = mean + pt.dot(terms, coefs.exog_coefs.T)
    pm.MvNormal("y", mean, cov=error_cov, observed=series, **labelled("time", "variable"))


def conjugate_var(spec: Specification, shown: Collection[str] = ()) -> pm.Model:
    """The natural conjugate VAR: the coefficients' prior scales with the error covariance."""
    with empty_model(spec.sample) as model:
        hyper = hyperparameters(spec.prior, shown)
        prior = FoldedPrior.kronecker(spec, spec.prior.kronecker(hyper))
        error_cov = error_covariance(spec, hyper, prior.extra_scale)
        observe(spec.sample, prior.declare(across_equations=error_cov), error_cov)
    return model


def independent_var(spec: Specification) -> pm.Model:
    """The VAR whose coefficients and error covariance are independent beforehand."""
    with empty_model(spec.sample) as model:
        hyper = hyperparameters(spec.prior)
        coefs = FoldedPrior.independent(spec, spec.prior.independent(hyper)).declare()
        observe(spec.sample, coefs, error_covariance(spec, hyper))
    return model
