"""Marginal likelihoods of any model, from its joint density and draws of its posterior.

The proposal gives the coefficients their exact conditional, which takes them out of the problem. So
only the other variables, which are far fewer, need a distribution that is fitted to draws.
"""

from collections.abc import Callable

import numpy as np
import pymc as pm
import xarray as xr
from scipy import stats

from bvarzoo._progress import progress
from bvarzoo._typing import Array, Point
from bvarzoo.comparison._effective import effective_draws
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels import evidence
from bvarzoo.steps.base import Evidence, FullConditional

_NOTHING = FullConditional([], lambda point: {}, lambda point: 0.0)
#: The share of the proposal that the modified harmonic mean keeps.
_KEPT = 0.9


def from_draws(
    model: pm.Model,
    conditional: FullConditional | None,
    posterior: xr.Dataset,
    mirror: Callable[[Point], Point],
    draws: int,
    harmonic: bool,
    rng: np.random.Generator,
    shown: bool,
) -> Evidence:
    """By bridge sampling, or by Geweke's (1999) modified harmonic mean.

    ``mirror`` spreads the draws over all modes that differ in no more than a sign or a rotation.
    """
    exact = conditional or _NOTHING
    chains = [list(map(mirror, chain)) for chain in _points(model, posterior, draws)]
    # A proposal fitted to the draws that it is judged on would bias the result.
    half = len(chains[0]) // 2
    fitted = [point for chain in chains for point in chain[:half]]
    judged = [point for chain in chains for point in chain[half:]]
    layout = _Layout(model, exact.names, fitted[0])
    proposal = evidence.FittedProposal.fit(*layout.pack(fitted))
    drawn, kept = proposal.draw(len(judged), rng), layout.pack(judged)
    joint = _joint_density(model, exact.names)

    def log_ratio(point: Point, is_proposed: bool) -> float:
        point = point | exact.draw(point) if is_proposed else point
        height = joint(point)
        return height - exact.log_density(point) if height > -np.inf else -np.inf

    points = judged + [judged[0] | layout.unpack(*values) for values in zip(*drawn, strict=True)]
    with np.errstate(all="ignore"):
        ratios = [
            log_ratio(point, i >= len(judged))
            for i, point in enumerate(progress(points, "Marginal likelihood", shown))
        ]
    at_posterior = np.array(ratios[: len(judged)]) - proposal.log_density(*kept)
    at_proposal = np.array(ratios[len(judged) :]) - proposal.log_density(*drawn)
    if np.isnan(at_posterior).any() or np.isneginf(at_posterior).any():
        raise SpecificationError(
            "Some of the fit's draws are impossible under this model. Pass the fit's own model."
        )
    at_posterior = at_posterior.reshape(len(chains), -1)
    at_proposal[np.isnan(at_proposal)] = -np.inf
    if not harmonic:
        return Evidence(
            *evidence.bridge(at_posterior, at_proposal, effective_draws), "bridge sampling"
        )
    limit = stats.chi2.ppf(_KEPT, len(proposal.centre)) if len(proposal.centre) else np.inf
    inside = (proposal.distance(kept[0]) <= limit).reshape(at_posterior.shape)
    inverse, error = evidence.log_mean(np.where(inside, -at_posterior, -np.inf), effective_draws)
    # What the proposal puts where the posterior has no mass must not count.
    counts = (proposal.distance(drawn[0]) <= limit) & np.isfinite(at_proposal)
    mass, mass_error = evidence.log_mean(np.where(counts, 0.0, -np.inf))
    return Evidence(mass - inverse, float(np.hypot(error, mass_error)), "modified harmonic mean")


def _points(model: pm.Model, posterior: xr.Dataset, most: int) -> list[list[Point]]:
    """Evenly spaced draws of each chain, as samplers hold them."""
    chains, length = posterior.sizes["chain"], posterior.sizes["draw"]
    if length < 20:
        raise SpecificationError(f"{length} draws a chain are too few. Sample at least 500.")
    outputs = []
    for rv in model.free_RVs:
        transform = model.rvs_to_transforms[rv]
        outputs.append(rv.copy() if transform is None else transform.forward(rv, *rv.owner.inputs))
    forward = pm.compile(model.free_RVs, outputs, mode="FAST_COMPILE")
    arrays = [posterior[rv.name].transpose("chain", "draw", ...).values for rv in model.free_RVs]
    keys = [model.rvs_to_values[rv].name for rv in model.free_RVs]
    places = np.linspace(0, length - 1, min(length, max(most // chains, 20))).astype(int)
    return [
        [dict(zip(keys, forward(*(a[c, d] for a in arrays)), strict=True)) for d in places]
        for c in range(chains)
    ]


def _joint_density(model: pm.Model, natural: list[str]) -> Callable[[Point], float]:
    """The density of the ``natural`` variables' own values, and of the others' transformed ones."""
    terms = model.basic_RVs + model.potentials
    density = model.logp([term for term in terms if term.name not in natural])
    if natural:
        density = density + model.logp([model[name] for name in natural], jacobian=False)
    return model.compile_fn(density, inputs=model.value_vars, on_unused_input="ignore")


class _Layout:
    """The variables outside the conditional, as one continuous and one discrete vector."""

    def __init__(self, model: pm.Model, left_out: list[str], example: Point) -> None:
        values = [model.rvs_to_values[rv] for rv in model.free_RVs if rv.name not in left_out]
        self.example = example
        self.keys = [
            [value.name for value in values if (value in model.discrete_value_vars) == is_discrete]
            for is_discrete in (False, True)
        ]

    def pack(self, points: list[Point]) -> tuple[Array, Array]:
        """``(draw, entry)`` values of both kinds."""
        continuous, discrete = (
            np.array([np.hstack([[], *(point[key].ravel() for key in keys)]) for point in points])
            for keys in self.keys
        )
        return continuous, discrete

    def unpack(self, *vectors: Array) -> Point:
        """Undo ``pack`` for one draw."""
        point = {}
        for keys, vector in zip(self.keys, vectors, strict=True):
            for key in keys:
                like = self.example[key]
                point[key] = vector[: like.size].reshape(like.shape).astype(like.dtype)
                vector = vector[like.size :]
        return point
