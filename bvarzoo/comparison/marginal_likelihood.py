"""``bz.log_marginal_likelihood``: the choice among the methods."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bvarzoo._arguments import generator, one_of, whole_number
from bvarzoo._interrupts import interruptible
from bvarzoo._typing import Point, Seed
from bvarzoo._warnings import warn
from bvarzoo.comparison.bridge import from_draws
from bvarzoo.comparison.chib import chib, suits_chib
from bvarzoo.comparison.normalisation import log_prior_mass, require_a_proper_prior
from bvarzoo.errors import ConvergenceWarning, SpecificationError
from bvarzoo.kernels.linalg import one_blas_thread
from bvarzoo.results.fit import Fit
from bvarzoo.sampling.driver import draw_posterior
from bvarzoo.sampling.rebuilding import reading_of
from bvarzoo.sampling.run import Run
from bvarzoo.steps.assignment import gibbs_steps
from bvarzoo.steps.base import Evidence, GibbsStep
from bvarzoo.steps.blueprint import Reading

DRAWS = 4000
#: Above this error an estimate rests on so few draws that the error itself is unsure.
_ROUGH = 0.25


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


@interruptible()
def log_marginal_likelihood(
    model_or_idata: Any,
    *,
    model: pm.Model | None = None,
    method: str = "auto",
    draws: int = DRAWS,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> MarginalLikelihood:
    r"""The log density of the data under a model, with its parameters integrated out.

    .. math:: \log p(Y) = \log \int p(Y \mid \theta)\, p(\theta)\, d\theta

    A ``Potential``, such as that of ``stable=True``, counts as part of the prior. The constant that
    it leaves out is estimated from draws of the prior.

    Parameters
    ----------
    model_or_idata : pm.Model or ArviZ object
        A model, or its fit.
    model : pm.Model, optional
        The fit's model, where its description cannot build it again.
    method : {"auto", "chib", "bridge", "harmonic_mean"}
        ``"auto"`` takes the first that applies: a closed form, importance sampling over a conjugate
        model's hyperparameters, sequential Monte Carlo over a low-rank model's vectors or
        a structural VAR's equations, Chib's method, bridge sampling. The last two options use the
        fit's draws, or sample the model.
    draws : int
        How many draws a simulation uses.
    random_seed : int or Generator, optional
        Their seed.
    progressbar : bool
        Show progress.

    Returns
    -------
    MarginalLikelihood
        With ``value``, ``se`` and ``method``.

    Raises
    ------
    SpecificationError
        For an improper prior, a second likelihood, ``direct`` above 1, stochastic volatility,
        breaks or factors.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> result = bz.log_marginal_likelihood(bz.models.normal_wishart(bz.datasets.us_macro(), 4))
    >>> result.se, result.method
    (0.0, 'closed form')
    """
    method = one_of("method", method, ("auto", "chib", "bridge", "harmonic_mean"))
    draws, rng = whole_number("draws", draws, 100, 10**7), generator(random_seed)
    fit = None if isinstance(model_or_idata, pm.Model) else Fit(model_or_idata)
    reading = reading_of(fit or model_or_idata, model)
    return estimate(reading, fit, rng, bool(progressbar), method, draws)


def estimate(
    reading: Reading,
    fit: Fit | None,
    rng: np.random.Generator,
    shown: bool,
    method: str = "auto",
    draws: int = DRAWS,
) -> MarginalLikelihood:
    """The same, from checked arguments."""
    require_a_proper_prior(reading)
    model, steps = reading.model, gibbs_steps(reading, reading.model.value_vars)
    if method == "chib" and not suits_chib(reading, steps):
        raise SpecificationError(
            "Chib's method needs a Gibbs model in which every conditional has a known constant. "
            'Use method="auto".'
        )
    with one_blas_thread():
        mass, mass_error = log_prior_mass(model, draws, rng, shown) if model.potentials else (0, 0)
        is_whole = steps and reading.free.keys() <= {*steps[0].integrates}
        found = None
        if method == "auto" and is_whole and not reading.additions:
            found = steps[0].evidence(draws, rng)
        if found is None and method in ("auto", "chib") and suits_chib(reading, steps):
            found = chib(reading, steps, draws, rng, shown)
        # A general estimator would miss the further modes that make a low-rank model's own rough.
        may_do_better = method == "auto" and not reading.blueprint.scheme.structure
        if found is None or (may_do_better and found.se > _ROUGH):
            run = Run(draws // 2, 2, None, 1, None, shown, rng)
            posterior = fit.posterior if fit else draw_posterior(reading, run)[0]["posterior"]
            found = _general(reading, steps, posterior, method == "harmonic_mean", run)
    if not np.isfinite(found.value):
        raise SpecificationError(
            f"No proposal of {found.method} came near the posterior. Sample more draws, and raise "
            'draws; or compare with by="loo" or by="lfo".'
        )
    if found.se > _ROUGH:
        warn(
            f"This marginal likelihood rests on few draws: its standard error of {found.se:.2f} "
            "may be too low. Sample more draws, and raise draws.",
            ConvergenceWarning,
        )
    se = float(np.hypot(found.se, mass_error))
    return MarginalLikelihood(found.value - mass, se, found.method + _notes(reading))


def _general(
    reading: Reading, steps: list[GibbsStep], posterior: xr.Dataset, harmonic: bool, run: Run
) -> Evidence:
    for step in steps:
        step.start_chain(run.rng)
    first = sorted(steps, key=lambda step: not step.holds_states)[:1]
    conditional = first[0].full_conditional() if first else None

    def mirror(point: Point) -> Point:
        return functools.reduce(lambda moved, step: step.mirror(moved), steps, point)

    options = posterior, mirror, run.draws * run.chains, harmonic, run.rng, run.progressbar
    found = from_draws(reading.model, conditional, *options)
    if conditional and reading.foreign_terms and found.se > _ROUGH / 2:
        # A strong term of the user's moves the coefficients away from the factory's conditional.
        return min(found, from_draws(reading.model, None, *options), key=lambda each: each.se)
    return found


def _notes(reading: Reading) -> str:
    notes, made = "", reading.blueprint
    if made.constants.keys() & made.scheme.prior.fixed.keys():
        chosen = "hyperparameters' mode" if "hyper" in made.arguments else "solved tightness"
        notes += f", conditional on the {chosen}"
    return notes + ", with the prior's constant from prior draws" * bool(reading.model.potentials)
