"""The prior on a VAR's long-run mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from bvarzoo._arguments import covariance_matrix, finite_array, known_names
from bvarzoo._typing import Array
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.kernels.restricted import solution_space
from bvarzoo.priors.normal import Normal
from bvarzoo.priors.restrictions import RestrictedPrior, restriction_system


def bind_steady_state(belief: Any, restrictions: Any, sample: Sample) -> RestrictedPrior:
    """Check the ``steady_state`` argument against the sample."""
    shape = len(sample.terms), sample.n_variables
    if not sample.terms:
        raise SpecificationError('A steady state needs a term. Use trend="c", or give exog.')
    if not isinstance(belief, Normal):
        low, high = np.moveaxis(_intervals(belief, sample), -1, 0)
        belief = Normal((low + high) / 2, (high - low) / (2 * ndtri(0.975)))
    if belief.dummy_rows is not None:
        raise SpecificationError("The steady state's prior takes no dummy rows. Leave them out.")
    mean = _table("mean", belief.mean, sample)
    root: Array
    if belief.cov is None:
        root = np.diag(1 / _table("sd", belief.sd, sample).ravel())
    else:
        cov = covariance_matrix("The steady state's cov", belief.cov, shape[0] * shape[1])
        root = np.linalg.inv(np.linalg.cholesky(cov))
    return RestrictedPrior(
        mean, root, solution_space(*restriction_system(restrictions, sample, None))
    )


def _table(name: str, value: Array, sample: Sample) -> Array:
    value = np.atleast_2d(value) if value.ndim and len(sample.terms) == 1 else value
    label = f"The steady state's {name}, by term {sample.terms} and variable,"
    return finite_array(label, value, (len(sample.terms), sample.n_variables))


def _intervals(belief: Any, sample: Sample) -> Array:
    """``(term, variable, end)``."""
    if not isinstance(belief, Mapping):
        raise SpecificationError(
            f'steady_state must give 95% intervals, as in {{"{sample.variables[0]}": (1, 3)}}, '
            f"or be a bz.priors.Normal, and is {belief!r}."
        )
    if not belief or not all(isinstance(value, Mapping) for value in belief.values()):
        belief = {sample.terms[0]: belief}
    by_term = dict(
        zip(known_names("steady_state", belief, sample.terms), belief.values(), strict=True)
    )
    table = np.empty((len(sample.terms), sample.n_variables, 2))
    for t, term in enumerate(sample.terms):
        given = by_term.get(term, {})
        given = dict(
            zip(known_names("steady_state", given, sample.variables), given.values(), strict=True)
        )
        for v, variable in enumerate(sample.variables):
            where = (
                repr(variable) if len(sample.terms) == 1 else f"{variable!r} and the term {term!r}"
            )
            if variable not in given:
                form = "{variable: (low, high)}"
                form = form if len(sample.terms) == 1 else f"{{term: {form}}}"
                raise SpecificationError(
                    f"steady_state has no interval for {where}. Give all, as {form}."
                )
            table[t, v] = interval(where, given[variable])
    return table


def interval(where: str, given: Any) -> Array:
    """Its two ends."""
    ends = finite_array(f"The interval for {where}", given)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise SpecificationError(
            f"The interval for {where} is {given!r}. Give (low, high), with low below high; to fix "
            "the value, use a Restriction."
        )
    return ends
