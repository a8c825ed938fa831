"""Savage-Dickey Bayes factors for Granger causality and block exogeneity."""

import functools
import itertools
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from scipy.special import expit, softmax

from bvarzoo._arguments import generator, known_names, whole_number
from bvarzoo._interrupts import interruptible
from bvarzoo._progress import progress
from bvarzoo._typing import Array, Seed
from bvarzoo._warnings import keeps_warnings, warn
from bvarzoo.comparison.closed_forms import Conjugate, closed_form
from bvarzoo.comparison.normalisation import require_a_proper_prior
from bvarzoo.errors import ComparisonWarning, SpecificationError
from bvarzoo.kernels.density_averages import Estimate, is_rough, log_average
from bvarzoo.kernels.exclusion import MatrixT
from bvarzoo.kernels.linalg import one_blas_thread
from bvarzoo.priors.bound import HyperValues
from bvarzoo.sampling.rebuilding import reading_of
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.collapsed import CollapsedStep

_HYPERPARAMETER_DRAWS = 1000
#: A larger error is refined; in a search of blocks, for so many of the likeliest.
_LARGEST_ERROR, _MOST_REFINED = 0.2, 20
#: A block whose log Bayes factor is this far below the best has no chance, however rough it is.
_OUT_OF_REACH = 20.0


class _Exclusions:
    """Bayes factors for leaving some variables' lags out of some equations."""

    def __init__(self, reading: Reading, rng: np.random.Generator) -> None:
        reading.sample.require_complete("A Bayes factor")
        require_a_proper_prior(reading)
        form = closed_form(reading)
        if not isinstance(form, Conjugate) or form.posterior.is_by_equation:
            raise SpecificationError(
                "These Bayes factors need normal_wishart or hierarchical, with nothing added. For "
                "another model, use bz.compare on fits with and without an exogenous_block."
            )
        self.form, self.sample, self.rng = form, reading.sample, rng
        values, self.log_weights = form.posterior.prior.fixed, np.zeros(1)
        if isinstance(step := form.step, CollapsedStep):
            positions = step.proposal.draw(_HYPERPARAMETER_DRAWS, rng)
            logs = form.posterior.log_density(positions) - step.proposal.log_density(positions)
            values = form.posterior.values_at(positions[logs > -np.inf])
            self.log_weights = logs[logs > -np.inf]
        self.laws = self._laws(values)

    def _laws(self, values: HyperValues) -> list[MatrixT]:
        """Return the coefficients' prior and posterior, at a batch of hyperparameters."""
        posterior = self.form.posterior
        counts, factors = posterior.counts, posterior.factors(values)
        return [
            MatrixT.of(factor, counts.regressors, df, posterior.cov_root)
            for factor, df in zip(factors, (counts.prior_df, counts.posterior_df), strict=True)
        ]

    def log_bayes_factor(
        self, lags_of: Collection[str], within: Collection[str], refine: bool = True
    ) -> Estimate:
        """Return the log Bayes factor for the exclusion, against the whole model.

        A strong exclusion moves the hyperparameters. With ``refine`` they then get new draws.
        """
        if not lags_of:
            return Estimate(0.0, 0.0)
        names, lags = self.sample.variables, self.sample.lags
        block = (
            np.flatnonzero(np.isin(names, [*within])),
            np.flatnonzero(np.isin(names * lags, [*lags_of])),
        )

        def log_ratios(laws: list[MatrixT]) -> Array:
            before, after = (law.log_density_at_zero(*block) for law in laws)
            return after - before

        with one_blas_thread():
            value, error = log_average(log_ratios(self.laws), self.log_weights)
            if error <= _LARGEST_ERROR or not refine:
                return Estimate(float(value), float(error))
            return self.form.log_means(
                lambda values, _: log_ratios(self._laws(values))[:, None], self.rng, refine=True
            )[0]


def _warn_if_rough(errors: Array) -> None:
    if count := int(is_rough(errors).sum()):
        warn(
            f"{count} Bayes factors rest on few draws of the hyperparameters, and have an se above "
            '1. They overstate the evidence against the exclusion. hyper="mode" makes them exact.',
            ComparisonWarning,
        )


@keeps_warnings
@interruptible()
def granger_causality(
    model_or_idata: Any,
    cause: str | Sequence[str] | None = None,
    effect: str | Sequence[str] | None = None,
    *,
    model: pm.Model | None = None,
    random_seed: Seed = None,
) -> pd.DataFrame:
    r"""Whether some variables' lags belong in the equations of others (Karlsson 2012, §8.2.2).

    For the coefficients :math:`A_{ec}` in question, the Bayes factor for causality is

    .. math:: p(A_{ec} = 0) \,/\, p(A_{ec} = 0 \mid Y)

    Without causality the prior is the model's own, conditioned on the zeros. Any hyperparameters
    keep their prior, and are integrated out on both sides.

    Parameters
    ----------
    model_or_idata : pm.Model or ArviZ object
        ``normal_wishart`` or ``hierarchical``, or a fit of one.
    cause, effect : str or list of str, optional
        One that is left out is all other variables, so ``effect`` alone tests whether that block is
        exogenous. With neither, every pair of variables is tested.
    model : pm.Model, optional
        The fit's model, where its description cannot build it again.
    random_seed : int or Generator, optional
        For the hyperparameters' draws.

    Returns
    -------
    DataFrame
        By ``(cause, effect)``: the ``log_bayes_factor`` for causality, its Monte Carlo ``se``, and
        the ``probability`` of causality at even prior odds.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.normal_wishart(bz.datasets.us_macro(), lags=4)
    >>> bz.granger_causality(model, "consumption", "gdp")["probability"].round(2).item()
    1.0
    """
    reading = reading_of(model_or_idata, model)
    names = reading.sample.variables
    pairs = [([a], [b]) for a, b in itertools.permutations(names, 2)]
    if cause is not None or effect is not None:
        causes = None if cause is None else known_names("cause", cause, names)
        effects = None if effect is None else known_names("effect", effect, names)
        rest = [name for name in names if name not in (causes or effects or [])]
        pairs = [(rest if causes is None else causes, rest if effects is None else effects)]
    if not pairs or not all(pairs[0]) or set(pairs[0][0]) & set(pairs[0][1]):
        raise SpecificationError(
            "cause and effect must be two separate sets of variables. Name both."
        )
    exclusions = _Exclusions(reading, generator(random_seed))
    against, errors = np.transpose([exclusions.log_bayes_factor(*pair) for pair in pairs])
    _warn_if_rough(errors)
    labels = [tuple(", ".join(side) for side in pair) for pair in pairs]
    return pd.DataFrame(
        {"log_bayes_factor": -against, "se": errors, "probability": expit(-against)},
        pd.MultiIndex.from_tuples(labels, names=["cause", "effect"]),
    )


@keeps_warnings
@interruptible()
def exogenous_blocks(
    model_or_idata: Any,
    variables: str | Sequence[str] | None = None,
    *,
    model: pm.Model | None = None,
    steps: int = 5000,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> pd.DataFrame:
    r"""Search for the block of variables that needs no others (Karlsson 2012, §8.2.2).

    Each block :math:`B` that holds ``variables`` is a model in which no outsider's lag enters its
    equations. All are equally likely beforehand, so

    .. math:: P(B \mid Y) \propto p(A_{B,-B} = 0 \mid Y) \,/\, p(A_{B,-B} = 0)

    Parameters
    ----------
    model_or_idata, model, random_seed
        As in :func:`granger_causality`.
    variables : str or list of str, optional
        Those that are to be forecast, and so are in every block.
    steps : int
        With more blocks than this, a Metropolis search of this length picks those to list.
    progressbar : bool
        Show progress.

    Returns
    -------
    DataFrame
        By block, the likeliest first: the ``log_bayes_factor`` against the whole model, its ``se``,
        its ``probability`` among those listed, and for each variable whether it is ``in <name>``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> model = bz.models.normal_wishart(bz.datasets.us_macro(), lags=4)
    >>> len(bz.exogenous_blocks(model, ["gdp", "cpi"], progressbar=False))
    16
    """
    reading, rng = reading_of(model_or_idata, model), generator(random_seed)
    names, steps = reading.sample.variables, whole_number("steps", steps, maximum=10**6)
    core = frozenset([] if variables is None else known_names("variables", variables, names))
    optional, exclusions = [name for name in names if name not in core], _Exclusions(reading, rng)

    @functools.cache
    def evidence(block: frozenset[str], refine: bool = False) -> Estimate:
        if not block:
            return Estimate(-np.inf, 0.0)
        return exclusions.log_bayes_factor(set(names) - block, block, refine)

    is_listed, current = 2 ** len(optional) <= steps, frozenset(names)
    found = {current: evidence(current)}
    for step in progress(range(min(2 ** len(optional), steps)), "Blocks", bool(progressbar)):
        if is_listed:
            block = core | {name for bit, name in enumerate(optional) if step >> bit & 1}
        else:
            # Two changes at once can cross the valley around a pair that belongs together.
            block = current ^ {optional[i] for i in rng.integers(len(optional), size=1 + step % 2)}
            if evidence(block)[0] - evidence(current)[0] > -rng.exponential():
                current = block
        found |= {block: evidence(block)} if block else {}
    rough = [block for block, estimate in found.items() if estimate.se > _LARGEST_ERROR]
    for block in sorted(rough, key=lambda block: -found[block].value)[:_MOST_REFINED]:
        found[block] = evidence(block, refine=True)
    values, errors = np.transpose(list(found.values()))
    _warn_if_rough(errors[values > values.max() - _OUT_OF_REACH])
    labels = pd.Index([", ".join(n for n in names if n in block) for block in found], name="block")
    table = pd.DataFrame(found.values(), labels, ["log_bayes_factor", "se"])
    members = {f"in {name}": [name in block for block in found] for name in names}
    table = table.assign(probability=softmax(table["log_bayes_factor"]), **members)
    return table.sort_values("log_bayes_factor", ascending=False)
