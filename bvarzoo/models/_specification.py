"""A factory's arguments, checked and bound to the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pymc as pm

from bvarzoo._arguments import known_names, positive_number
from bvarzoo._typing import Array
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.innovations.constant import CovariancePrior, Innovations
from bvarzoo.kernels.conjugate import Counts
from bvarzoo.kernels.linalg import one_blas_thread, row_factor
from bvarzoo.models._propriety import check_propriety
from bvarzoo.priors.bound import Block, BoundPrior, CoefficientPrior
from bvarzoo.steps.blueprint import Blueprint
from bvarzoo.steps.conjugate_posterior import ConjugatePosterior
from bvarzoo.steps.schemes import IndependentScheme, KroneckerScheme


@dataclass(frozen=True, eq=False)
class Specification:
    """All that a declaration needs."""

    sample: Sample
    prior: BoundPrior
    errors: CovariancePrior
    counts: Counts
    kronecker: bool

    @classmethod
    def bind(
        cls,
        sample: Sample,
        prior: CoefficientPrior,
        innovations: Innovations,
        *,
        kronecker: bool,
        exogenous_block: Sequence[str] | None = None,
        block_tightness: float | None = None,
    ) -> Self:
        """Check that the parts fit each other and the data, and have a posterior."""
        if isinstance(prior, type) or not isinstance(prior, CoefficientPrior):
            raise SpecificationError(
                f"prior must be one from bz.priors, such as Minnesota(), not {prior!r}."
            )
        if not isinstance(innovations, Innovations):
            raise SpecificationError(
                f"innovations must be from bz.innovations, such as Gaussian(), not {innovations!r}."
            )
        block = _block(sample, exogenous_block, block_tightness)
        bound, errors = (
            prior.bind(sample, kronecker=kronecker, block=block),
            innovations.bind(sample.variables),
        )
        return cls(
            sample, bound, errors, check_propriety(sample, bound, errors, kronecker), kronecker
        )

    def posterior_mode(self) -> dict[str, Array]:
        """A conjugate model's most probable hyperparameters."""
        known, rows = self.errors.known, np.hstack([self.sample.x, self.sample.y])
        root = None if known is None else np.linalg.cholesky(known)
        with one_blas_thread():
            return ConjugatePosterior(
                self.prior, self.errors, self.counts, row_factor(rows), root
            ).mode()

    def finish(self, model: pm.Model, factory: str, **arguments: Any) -> pm.Model:
        """Tell the samplers what was declared, and from which arguments beside the data's."""
        scheme = KroneckerScheme if self.kronecker else IndependentScheme
        arguments = {name: _snapshot(value) for name, value in arguments.items()}
        Blueprint.record(
            model, factory, arguments, self.sample, scheme(self.prior, self.errors, self.counts)
        )
        return model


def _block(sample: Sample, members: Sequence[str] | None, tightness: float | None) -> Block:
    names = [] if members is None else known_names("exogenous_block", members, sample.variables)
    if len(names) == sample.n_variables:
        raise SpecificationError("exogenous_block holds every variable. Leave some outside it.")
    if tightness is not None and not names:
        raise SpecificationError("block_tightness needs a block. Name it in exogenous_block.")
    if tightness is not None:
        positive_number("block_tightness", tightness)
    return Block(tuple(names), tightness)


def _snapshot(value: Any) -> Any:
    """A list of the user's that we keep must not change with theirs."""
    return list(value) if np.iterable(value) and not isinstance(value, str | dict) else value
