"""Chib's (1995) marginal likelihood, from the Gibbs steps' own conditionals."""

from collections.abc import Iterable

import numpy as np

from bvarzoo._progress import progress
from bvarzoo._typing import Point
from bvarzoo.comparison._effective import effective_draws
from bvarzoo.kernels.evidence import log_mean
from bvarzoo.steps.base import Evidence, GibbsStep
from bvarzoo.steps.blueprint import Reading


def suits_chib(reading: Reading, steps: list[GibbsStep]) -> bool:
    """Whether every variable is in a block whose conditional is known with its constant."""
    known = [name for step in steps if step.is_normalised for name in step.names]
    return not reading.additions and sorted(known) == sorted(reading.free)


def chib(
    reading: Reading, steps: list[GibbsStep], draws: int, rng: np.random.Generator, shown: bool
) -> Evidence:
    """The joint density at a central point, over the posterior's density there.

    That density is a product over the blocks, of each given those before. A factor is the average
    of the block's conditional over a run in which those before stay at the point.
    """

    def sweeps(moving: list[GibbsStep], point: Point, count: int) -> Iterable[Point]:
        for sweep in progress(range(-reading.blueprint.scheme.warm_up, count), "Chib", shown):
            for step in moving:
                point = point | step.draw(point)
            if sweep >= 0:
                yield point

    for step in steps:
        step.start_chain(rng)
    pilot = list(sweeps(steps, reading.blueprint.scheme.start(reading, rng), min(draws, 500)))
    centre = {key: np.mean([point[key] for point in pilot], axis=0) for key in pilot[0]}
    joint = reading.model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    value, variance = joint(centre) - steps[-1].log_density(centre), 0.0
    for i, step in enumerate(steps[:-1]):
        held = {variable.name: centre[variable.name] for variable in step.vars}
        logs = [step.log_density(point | held) for point in sweeps(steps[i:], centre, draws)]
        ordinate, error = log_mean(np.array(logs), effective_draws)
        value, variance = value - ordinate, variance + error**2
    return Evidence(float(value), variance**0.5, "Chib's method")
