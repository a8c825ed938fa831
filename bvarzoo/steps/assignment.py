"""Who draws what: Gibbs steps where they are right and efficient, NUTS for the rest."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep

from bvarzoo._compat import let_arviz_stack_a_variable_dim
from bvarzoo._interrupts import stop_if_interrupted
from bvarzoo._typing import Point, Tensor
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels.linalg import one_blas_thread
from bvarzoo.kernels.metropolis import efficiency
from bvarzoo.steps.added_terms import heed_added_terms
from bvarzoo.steps.base import GibbsStep
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.conjugate_posterior import tuning_stream
from bvarzoo.steps.log_likelihood import intercept_log_likelihood
from bvarzoo.steps.nuts import nuts

#: Added terms that leave a smaller share of the Gibbs draws effective are left to NUTS.
_LEAST_EFFICIENCY = 0.02
_PILOT_DRAWS, _LARGEST_DENSE_METRIC = 1000, 2000
_FOR_EVERY_STEP = ("initial_point", "compile_kwargs")


@dataclass
class Assignment:
    """The steps for some variables of a model.

    Attributes
    ----------
    others : list
        PyMC's own steps, for what ``gibbs`` leaves.
    starts : list of points
        Good places to start, under a hard constraint or where NUTS has taken over.
    """

    gibbs: list[GibbsStep]
    others: list[Any] = field(default_factory=list)
    starts: list[Point] = field(default_factory=list)

    def is_all_gibbs(self, model: pm.Model) -> bool:
        """Whether our steps draw every variable."""
        return set(model.value_vars) == {value for step in self.gibbs for value in step.vars}


def gibbs_steps(reading: Reading, variables: list[Tensor]) -> list[GibbsStep]:
    """The factory's steps among these value variables, blind to any added terms."""
    if not reading.suits_steps:
        return []
    available = {name for name, value in reading.free.items() if value in variables}
    steps = reading.blueprint.scheme.steps(reading, available)
    # A child that pm.do has set says nothing about its parents.
    return [step for step in steps if reading.intact.issuperset(step.children)]


def assign(
    reading: Reading, variables: list[Tensor], only_nuts: bool = False, **nuts_options: Any
) -> Assignment:
    """Steps for these value variables. A user's discrete ones are left to PyMC."""
    model, steps = reading.model, gibbs_steps(reading, variables)
    continuous = [value for value in variables if value in model.continuous_value_vars]
    piloted = {value.name for step in steps for value in step.vars}
    starts: list[Point] = []
    if steps and reading.additions:
        heed_added_terms(model, steps)
    if steps and (only_nuts or any(step.added for step in steps)):
        pilot = _pilot(reading, steps, _PILOT_DRAWS)
        struggling, allowed = _weigh_added_terms(steps, pilot)
        _check_some_are_stable(reading, pilot, allowed)
        if len(allowed) < len(pilot):
            starts = [{key: point[key] for key in piloted} for point in allowed]
        # Indicators all but freeze under NUTS, with their coefficients not integrated out.
        if only_nuts or (struggling and piloted <= {value.name for value in continuous}):
            size = sum(pilot[0][key].size for key in piloted)
            metric = pilot if size <= _LARGEST_DENSE_METRIC else []
            if metric and 10 * size > len(pilot):
                metric = _pilot(reading, steps, 10 * size)
            sampler = nuts(model, continuous, metric, piloted, **nuts_options)
            if sampler is not None:
                starts = [{key: point[key] for key in piloted} for point in allowed or pilot]
                return Assignment([], [sampler, *_binary_steps(reading, variables)], starts)
    steps = [] if only_nuts else steps
    left = [value for value in variables if not any(value in step.vars for step in steps)]
    others = _binary_steps(reading, left)
    if left := [value for value in left if value in continuous]:
        others.append(nuts(model, left, [], (), **nuts_options) or pm.Slice(left, model=model))
    return Assignment(steps, others, starts)


def pilot_points(reading: Reading) -> list[Point]:
    """Draws of the Gibbs steps that any added terms allow, for another sampler to start from."""
    if not (steps := gibbs_steps(reading, reading.model.value_vars)):
        return []
    if reading.additions:
        heed_added_terms(reading.model, steps)
    pilot = _pilot(reading, steps, _PILOT_DRAWS)
    allowed = _weigh_added_terms(steps, pilot)[1]
    _check_some_are_stable(reading, pilot, allowed)
    return allowed


def _binary_steps(reading: Reading, variables: list[Tensor]) -> list[Any]:
    """PyMC's step for the factory's indicators among these."""
    model, made = reading.model, reading.blueprint.transforms
    ours = [v for v in variables if v in model.discrete_value_vars and v.name in made]
    return [pm.BinaryGibbsMetropolis(ours, model=model)] if ours else []


def _check_some_are_stable(reading: Reading, pilot: list[Point], allowed: list[Point]) -> None:
    if not allowed and reading.additions == ["stable"]:
        raise SpecificationError(
            f"None of {len(pilot):,} trial draws is stable, so stable=True cannot be met. "
            "Difference the trending series, or leave stable off."
        )


def _pilot(reading: Reading, steps: list[GibbsStep], kept: int) -> list[Point]:
    """Draws of the steps' variables from the model without added terms."""
    rng = tuning_stream()
    point = reading.model.initial_point(random_seed=0)
    warm_up = reading.blueprint.scheme.warm_up // 2
    for step in steps:
        step.start_chain(rng)
    points = []
    with one_blas_thread():
        for _ in range(warm_up + kept):
            for step in steps:
                point = point | step.draw(point)
            points.append(point)
            stop_if_interrupted()
    for step in steps:
        step.start_chain(np.random.default_rng())
    return points[warm_up:]


def _weigh_added_terms(steps: list[GibbsStep], pilot: list[Point]) -> tuple[bool, list[Point]]:
    """Set each step's tries. Say if NUTS would do better, and which draws the terms allow."""
    struggling, allowed = False, np.ones(len(pilot), bool)
    for step in steps:
        if step.added is not None:
            weights = np.array([step.added(point) for point in pilot])
            share = efficiency(weights)
            step.tries = math.ceil(1 / max(share, _LEAST_EFFICIENCY))
            allowed &= np.isfinite(weights)
            struggling |= share < _LEAST_EFFICIENCY
    # NUTS cannot follow the edge of a hard constraint, so there we keep trying instead.
    return struggling and bool(allowed.all()), [pilot[i] for i in np.flatnonzero(allowed)]


class FactorySteps(BlockedStep):
    """Stands for all of our steps when plain ``pm.sample`` assigns them.

    ``competence`` sees a variable and not its model, so it can only bid for what a factory made.
    The constructor does see the model, and returns the steps that are right for it.
    """

    #: ``pm.sample`` hands ``target_accept`` and its ``nuts=`` options to the steps of this name.
    name = "nuts"

    def __new__(cls, vars: list[Tensor], *, model: pm.Model | None = None, **kwargs: Any) -> Any:
        """The steps for these value variables. The options are for any that are left to NUTS."""
        options = {key: value for key, value in kwargs.items() if key not in _FOR_EVERY_STEP}
        assignment = assign(Reading(pm.modelcontext(model)), vars, **options)
        return CompoundStep(assignment.gibbs + assignment.others)

    @staticmethod
    def competence(var: Tensor, has_grad: bool) -> Competence:
        """Bid for the variables that a factory expects its steps to draw."""
        blueprint = getattr(var.tag, "blueprint", None)
        if blueprint is not None and blueprint.scheme.draws(var.name):
            return Competence.IDEAL
        return Competence.INCOMPATIBLE


# In front, since ties go to the first; in place, since PyMC's modules share this list.
STEP_METHODS.insert(0, FactorySteps)
# A user who builds a model may go on with PyMC and ArviZ alone.
intercept_log_likelihood()
let_arviz_stack_a_variable_dim()
