"""The prior on a VECM's growth rates and on the means of its relations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from bvarzoo._arguments import known_names
from bvarzoo._typing import Array, Tensor
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.priors.low_rank import LowRank
from bvarzoo.priors.minnesota_arrays import term_scales
from bvarzoo.priors.restrictions import RestrictedPrior
from bvarzoo.priors.steady_state import bind_steady_state, interval

#: The deviation of a relation's mean that has no interval, in units of the series' scales.
_WIDE = 30.0


@dataclass(frozen=True, eq=False)
class SteadyGrowth:
    """A *regime* is any term but the trend. The raw variables have a row for each.

    Attributes
    ----------
    growth : RestrictedPrior
        Of the ``(regime, variable)`` growth rates, before they are fitted to the relations.
    mean, sd : (regime, relation)
        Of the relations' means, where the vectors are at their own prior mean.
    anchor : (regime, relation)
        1 where a mean is measured from the relation's value at ``level``, for want of an interval.
    placed, drifting : (term, regime)
        Put each regime's row among the terms; and that of the constant in the trend's place.
    """

    form: LowRank
    regimes: list[str]
    growth: RestrictedPrior
    mean: Array
    sd: Array
    anchor: Array
    level: Array
    placed: Array
    drifting: Array

    @property
    def scale(self) -> Array:
        """The series' scales."""
        return np.diag(self.form.standardiser)

    @cached_property
    def _distance(self) -> tuple[Array, Array]:
        """Each vector's prior mean, and what turns a gap from it into standard normals."""
        centre, spread = self.form.whitened
        inverse = np.linalg.pinv(spread.swapaxes(0, 1), rtol=1e-9)
        return centre / self.scale, self.scale[:, None] * inverse

    def mean_sd(self, vectors: Tensor) -> Tensor:
        """Villani's (3.3): a belief about a relation's mean fades as its vector strays."""
        centre, inverse = self._distance
        normals = ((vectors - centre)[..., None] * inverse).sum(axis=-2)
        # The tiny number gives the root a gradient at the prior mean.
        return self.sd * (1 + ((normals**2).sum(axis=-1) + 1e-12) ** 0.5)[..., None, :]

    def steady_states(
        self, vectors: Tensor, shifts: Tensor, raw_growth: Tensor, raw_means: Tensor
    ) -> tuple[Tensor, Tensor]:
        """``growth`` and ``relation_mean``, by term. The latter's trend is the relations' drift."""
        drift, held = raw_growth @ vectors.mT, 1 - self.drifting.sum(axis=0)[:, None]
        means = raw_means + self.anchor * (vectors @ self.level)[..., None, :]
        growth = self.placed @ (raw_growth - held * drift @ shifts)
        return growth, self.placed @ means + self.drifting @ drift


def bind_steady_growth(
    form: LowRank, growth: Any, relation_means: Any, sample: Sample, level: Array
) -> SteadyGrowth:
    """Check the two arguments against the sample."""
    flat = replace(sample, trend=sample.trend.replace("t", ""))
    prior, regimes = bind_steady_state(growth, None, flat), flat.terms
    sd = np.outer(_WIDE / term_scales(flat), 1 / form.loading_units)
    is_const = np.array(regimes) == "const"
    mean, anchor = np.zeros_like(sd), np.ones_like(sd) * is_const[:, None]
    for place, ends in _intervals(relation_means, regimes, form.relations).items():
        mean[place], sd[place], anchor[place] = ends.mean(), np.ptp(ends) / (2 * ndtri(0.975)), 0
    placed = 1.0 * np.equal.outer(sample.terms, regimes)
    drifting = 1.0 * np.outer(np.array(sample.terms) == "trend", is_const)
    return SteadyGrowth(form, regimes, prior, mean, sd, anchor, level, placed, drifting)


def _intervals(
    given: Any, regimes: list[str], relations: list[str]
) -> dict[tuple[int, int], Array]:
    if given is None:
        return {}
    if not (isinstance(given, Mapping) and relations):
        raise SpecificationError(
            "relation_means must give 95% intervals by relation, as in {name: (low, high)}, in a "
            f"model that has relations, and is {given!r}."
        )
    if not all(isinstance(value, Mapping) for value in given.values()):
        given = {regimes[0]: given}
    found = {}
    terms = known_names("relation_means", given, regimes)
    for term, row in zip(terms, given.values(), strict=True):
        names = known_names("relation_means", row, relations)
        for name, ends in zip(names, row.values(), strict=True):
            found[regimes.index(term), relations.index(name)] = interval(repr(name), ends)
    return found
