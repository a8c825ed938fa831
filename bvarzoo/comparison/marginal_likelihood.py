"""The marginal likelihood of the conjugate models."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm

from bvarzoo._arguments import generator, whole_number
from bvarzoo._typing import Seed
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels.linalg import one_blas_thread
from bvarzoo.results.fit import Fit
from bvarzoo.sampling.attachment import checked_reading, rebuild
from bvarzoo.steps.assignment import gibbs_steps
from bvarzoo.steps.blueprint import Reading


@dataclass(frozen=True)
class MarginalLikelihood:
    """A log marginal likelihood.

    Attributes
    ----------
    value : float
        The log density of the data in the model's units, given the initial rows.
    se : float
        Its Monte Carlo standard error; 0 for a closed form.
    method : str
        How it was found.
    """

    value: float
    se: float
    method: str


def log_marginal_likelihood(
    model_or_idata: Any,
    *,
    model: pm.Model | None = None,
    draws: int = 10_000,
    random_seed: Seed = None,
) -> MarginalLikelihood:
    r"""The log density of the data under a model, with its parameters integrated out.

    .. math:: \log p(Y) = \log \int p(Y \mid \theta)\, p(\theta)\, d\theta

    It has a closed form for ``normal_wishart``, ``litterman`` and ``asymmetric``. Their
    hyperparameters, and ``hierarchical``'s, are integrated out by importance sampling, unless they
    are fixed at their mode.

    Parameters
    ----------
    model_or_idata : pm.Model or ArviZ object
        A model, or its fit.
    model : pm.Model, optional
        The fit's model, where its description cannot build it again.
    draws : int
        The number of importance draws, where any are needed.
    random_seed : int or Generator, optional
        Their seed.

    Returns
    -------
    MarginalLikelihood
        With ``value``, ``se`` and ``method``.

    Raises
    ------
    SpecificationError
        For an improper prior, a model with added terms, or one that is not conjugate.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> result = bz.log_marginal_likelihood(bz.models.normal_wishart(bz.datasets.us_macro(), 4))
    >>> result.se, result.method
    (0.0, 'closed form')
    """
    draws, rng = whole_number("draws", draws, 100, 10**7), generator(random_seed)
    reading = _reading(model_or_idata, model)
    improper = [name for name in reading.blueprint.scheme.improper if name in reading.free]
    if improper:
        raise SpecificationError(
            f"The prior of {' and '.join(improper)} is improper, so the marginal likelihood has an "
            "arbitrary constant. Use a proper prior, such as that of bz.models.normal_wishart."
        )
    if reading.additions:
        raise SpecificationError(
            f"The model's term {reading.additions[0]!r} changes its prior or likelihood, and the "
            "closed form would leave it out. Compare such models with az.loo."
        )
    steps = gibbs_steps(reading, reading.model.value_vars)
    is_whole = len(steps) == 1 and len(steps[0].names) == len(reading.free)
    with one_blas_thread():
        evidence = steps[0].evidence(draws, rng) if is_whole else None
    if evidence is None:
        raise SpecificationError(
            f"This {reading.blueprint.factory} model has no marginal likelihood in closed form. "
            "Compare it with az.loo, or use a conjugate model."
        )
    at_mode = bool(reading.blueprint.constants.keys() - {"error_cov"})
    note = ", conditional on the hyperparameters' mode" if at_mode else ""
    return MarginalLikelihood(evidence.value, evidence.se, evidence.method + note)


def _reading(model_or_idata: Any, model: pm.Model | None) -> Reading:
    if isinstance(model_or_idata, pm.Model):
        if model is not None and model is not model_or_idata:
            raise SpecificationError("model= goes with a fit, and this is a model. Pass only one.")
        return checked_reading(model_or_idata)
    fit = Fit(model_or_idata)
    reading = checked_reading(rebuild(fit) if model is None else model)
    if reading.blueprint.factory != fit.model["name"] or not (
        np.array_equal(reading.sample.x, fit.sample.x)
        and np.array_equal(reading.sample.y, fit.sample.y)
    ):
        raise SpecificationError("model= is another model, or has other data. Pass the fit's own.")
    return reading
