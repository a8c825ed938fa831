"""Declares the variables of selection and of adaptive shrinkage."""

import numpy as np
import pymc as pm

from bvarzoo._typing import Tensor
from bvarzoo.data.sample import Sample
from bvarzoo.distributions.base import labelled
from bvarzoo.kernels import local_scales
from bvarzoo.models._coefficients import Coefficients
from bvarzoo.priors.bound import LocalScales
from bvarzoo.priors.selection import Selection
from bvarzoo.steps.values import split_coefs


def _beside_terms(lagged: Tensor, terms: Tensor | None, sample: Sample) -> Tensor:
    """``(equation or 1, regressor)``, from the lags' array and the terms', which default to 1."""
    rows = sample.n_variables if lagged.ndim == 3 else 1
    lagged = (lagged.swapaxes(0, 1) if lagged.ndim == 3 else lagged).reshape(
        (rows, sample.n_lagged)
    )
    shape = rows, len(sample.terms)
    return pm.math.concatenate(
        [lagged, np.ones(shape) if terms is None else terms.reshape(shape)], axis=1
    )


def indicators(selection: Selection, sample: Sample) -> Tensor:
    """Declare them, and any prior on their rate; return them as ``(equation or 1, regressor)``."""
    rate = (
        pm.Beta("inclusion_rate", selection.rate.alpha, selection.rate.beta)
        if selection.rate
        else None
    )
    shape = sample.n_variables, sample.n_regressors
    # Split first: each part then depends on the rate by one product.
    parts = [
        split_coefs(np.full(shape, a), sample.lags) for a in (selection.open, selection.probability)
    ]
    for name, part, dims in zip(
        selection.indicators,
        parts[0],
        (("lag", "equation", "variable"), ("equation", "term")),
        strict=False,
    ):
        is_open, probability = (arrays[part] for arrays in parts)
        if selection.by_column:
            is_open, probability = (
                a.take(0, dims.index("equation")) for a in (is_open, probability)
            )
        if rate is not None:
            probability = is_open * rate + (probability == 1)
        kept = [dim for dim in dims if dim != "equation" or not selection.by_column]
        pm.Bernoulli(name, probability, **labelled(*kept))
    return declared_indicators(selection, sample)


def declared_indicators(selection: Selection, sample: Sample) -> Tensor:
    """The same, once they are declared."""
    model = pm.modelcontext(None)
    terms = model["exog_inclusion"] if selection.selects_exog else None
    return _beside_terms(model["inclusion"], terms, sample)


def spike_weight(selection: Selection, included: Tensor) -> Tensor:
    """What excluding a coefficient multiplies the inverse of its standard deviation by."""
    return included + (1 - included) / np.float64(selection.spike)


def r_squared_weight(selection: Selection, error_cov: Tensor) -> Tensor:
    """Declare R²; return one over the slab's standard deviation for standardised regressors."""
    assert selection.r_squared is not None
    r_squared = pm.Beta("r_squared", selection.r_squared.alpha, selection.r_squared.beta)
    variance = selection.slab_variance(pm.modelcontext(None)["inclusion_rate"], r_squared)
    return selection.open / pm.math.sqrt(variance * error_cov.diagonal())[:, None] + ~selection.open


def with_zeros(selection: Selection, slabs: Coefficients) -> Coefficients:
    """Declare the coefficients that the likelihood sees: the slabs times their indicators."""
    model, exog_coefs = pm.modelcontext(None), slabs.exog_coefs
    included = model["inclusion"][:, None] if selection.by_column else model["inclusion"]
    lag_coefs = pm.Deterministic(
        "lag_coefs", slabs.lag_coefs * included, dims=("lag", "equation", "variable")
    )
    if selection.selects_exog:
        exog_coefs = pm.Deterministic(
            "exog_coefs", exog_coefs * model["exog_inclusion"], dims=("equation", "term")
        )
    return Coefficients(lag_coefs, exog_coefs)


def scale_factors(scales: LocalScales, sample: Sample) -> Tensor:
    """Declare the local and global scales; return the ``(equation, regressor)`` factors."""
    name, labels = scales.names[0], labelled("lag", "equation", "variable")
    shape, unit = np.float64(scales.shape), np.float64(scales.unit)
    if scales.law == local_scales.LOG_NORMAL:
        return _beside_terms(pm.LogNormal(name, np.log(unit), shape, **labels), None, sample)
    pm.modelcontext(None).add_coord("lag_group", ["own", "other"])
    by_group = pm.HalfCauchy("global_scale", unit, **labelled("lag_group"))
    overall = by_group[1 - np.eye(sample.n_variables, dtype=int)]
    if scales.law == local_scales.HALF_CAUCHY:
        return _beside_terms(pm.HalfCauchy(name, overall, **labels), None, sample)
    return _beside_terms(
        pm.math.sqrt(pm.Gamma(name, shape, shape / overall**2, **labels)), None, sample
    )
