"""The terms of a joint density that a step's conditional leaves out."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import ancestors

from bvarzoo._typing import Point, Tensor
from bvarzoo.steps.base import GibbsStep


class AddedTerms:
    """Their summed log density, as a function of a point."""

    def __init__(self, model: pm.Model, terms: list[Tensor]) -> None:
        total = pt.add(*[term.sum() for term in terms])
        needed = set(ancestors([total]))
        inputs = [value for value in model.value_vars if value in needed]
        self.keys = [value.name for value in inputs]
        self.function = model.compile_fn(total, inputs=inputs, point_fn=False)

    def __call__(self, point: Point) -> float:
        """The log density; minus infinity where it is undefined."""
        value = float(self.function(*[point[key] for key in self.keys]))
        return -np.inf if np.isnan(value) else value


def heed_added_terms(model: pm.Model, steps: list[GibbsStep]) -> None:
    """Give each step the terms that depend on its variables and are not in its conditional."""
    others = [term for term in model.basic_RVs + model.potentials if term.name != "y"]
    # From the densities and not the random graph, since a transform can carry a dependence too.
    densities = model.logp(vars=others, sum=False)
    inputs = [set(ancestors([density])) for density in densities]
    for step in steps:
        terms, depends_on = [], set()
        for term, density, used in zip(others, densities, inputs, strict=True):
            touched = {n for n, value in zip(step.names, step.vars, strict=True) if value in used}
            if touched and term.name not in (*step.names, *step.children):
                terms.append(density)
                depends_on |= touched
        if terms:
            step.heed(AddedTerms(model, terms), depends_on)
