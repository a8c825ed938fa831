"""Whether a model has a marginal likelihood, and the constant of a prior that has potentials."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import ancestors

from bvarzoo._progress import progress
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels.evidence import log_mean
from bvarzoo.sampling.attachment import DATA
from bvarzoo.steps.blueprint import Reading

_ENOUGH, _TOO_ROUGH, _MOST_BATCHES = 0.03, 0.2, 25


def require_a_proper_prior(reading: Reading) -> None:
    """Refuse a model whose marginal likelihood would not be a density of its series."""
    model, direct = reading.model, reading.sample.direct
    reading.sample.require_complete("A marginal likelihood")
    if direct > 1:
        raise SpecificationError(
            f"With direct={direct} the errors overlap, so the likelihood is not a density of the "
            'data. Compare such models with by="lfo" or bz.backtest.'
        )
    if states := reading.blueprint.scheme.unintegrated_states:
        raise SpecificationError(
            f"A marginal likelihood would need this model's {states} integrated out, and an "
            'estimate given them is badly biased. Compare such models with by="lfo" or bz.backtest.'
        )
    improper = [name for name in reading.blueprint.scheme.improper if name in reading.free]
    improper += [
        rv.name for rv in model.free_RVs if isinstance(rv.owner.op, (pm.Flat, pm.HalfFlat))
    ]
    if improper:
        raise SpecificationError(
            f"The prior of {' and '.join(improper)} is improper, so the marginal likelihood has an "
            "arbitrary constant. Use a proper prior, such as that of bz.models.normal_wishart."
        )
    data = {model[name] for name in DATA if name in model.named_vars}
    others = [rv for rv in model.observed_RVs if rv.name != "y"]
    for term in others + [p for p in model.potentials if data.intersection(ancestors([p]))]:
        raise SpecificationError(
            f"The term {term.name!r} is a second likelihood, so the result would not be a density "
            'of the series alone. Compare such models with by="loo" or by="lfo".'
        )


def log_prior_mass(
    model: pm.Model, draws: int, rng: np.random.Generator, shown: bool
) -> tuple[float, float]:
    """The log of the potentials' mean over draws of the prior without them; and its error."""
    total = pt.add(*[potential.sum() for potential in model.potentials])
    draw = pm.compile([], total, random_seed=int(rng.integers(2**31)))
    logs: list[float] = []
    for _ in progress(range(_MOST_BATCHES), "The prior's constant", shown):
        logs += [float(draw()) for _ in range(draws)]
        value, error = log_mean(np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf))
        if error < _ENOUGH:
            break
    if error > _TOO_ROUGH:
        names = " and ".join(repr(potential.name) for potential in model.potentials)
        raise SpecificationError(
            f"The term {names} leaves the prior without its constant, and too few of {len(logs):,} "
            'prior draws meet it to estimate that. Raise draws, or compare with by="loo" or "lfo".'
        )
    return value, error
