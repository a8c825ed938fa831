"""The scales of ``Pandemic`` errors on dates that the fit did not reach.

The fit ends at the last complete row, so a pandemic may start, or go on, at a ragged edge. Its
scales there are drawn date by date, for each posterior draw, from their Pareto prior times the
density of that date's values.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bvarzoo._typing import Array
from bvarzoo._warnings import warn
from bvarzoo.errors import SpecificationWarning
from bvarzoo.forecasting.conditional import Conditioner
from bvarzoo.forecasting.constraints import Constraints
from bvarzoo.forecasting.plan import Plan
from bvarzoo.results.future import Future

#: The cells of the grid of log scales. Their width is well below the posterior's for 200 series.
_CELL = 0.025


class DrawnScales(NamedTuple):
    """``(draw, time, 1)`` scales; each draw's log of prior over proposal; and the t tails' df."""

    sd: Array
    log_ratios: Array
    tail_df: float


@dataclass(frozen=True, eq=False)
class PandemicAtEdge:
    """The steps of a forecast that have a scale of their own, and the decay's Beta prior."""

    steps: range
    edge: Constraints
    decay_prior: tuple[float, float]

    @classmethod
    def of(cls, innovations: Any, plan: Plan) -> "PandemicAtEdge | None":
        """Read a model's encoded ``innovations``. Warn about a start that no data reach."""
        if not isinstance(innovations, Mapping) or innovations.get("type") != "Pandemic":
            return None
        calendar, given = plan.space.calendar, plan.constraints
        start = plan.space.offset(innovations["start"], "Pandemic's start", or_next=True)
        if given and given.known:
            edge = given.between(0, given.known)
            steps = range(
                max(start, 0), min(start + innovations["free_dates"], len(edge.weights[0]))
            )
            if steps:
                return cls(
                    steps, edge, (innovations["decay"]["alpha"], innovations["decay"]["beta"])
                )
        if 1 - plan.space.sample.direct <= start < len(calendar):
            warn(
                f"Pandemic starts in {plan.space.date(start)}, and no data from then on tell how "
                "large its errors are. So this forecast has ordinary errors throughout, as one "
                "made before the start would. For it to act, give at least one value from its "
                "start on; a ragged edge will do.",
                SpecificationWarning,
            )
        return None

    def draw(
        self, future: Future, sd: Array, decay: Array | None, hold: bool, rng: np.random.Generator
    ) -> DrawnScales:
        """Replace the ``(draw, time, 1)`` scales of an unscaled future, from the first step on."""
        sd, last_steps = sd.copy(), self.edge.last_steps
        log_ratios, df = np.zeros(len(sd)), np.inf
        for step in self.steps:
            first, stop = map(int, np.searchsorted(last_steps, [step, step + 1]))
            shares, squares = self._innovations(future, sd, step, first, stop, rng)
            sd[:, step, 0], log_ratio = _draw_scale(shares, squares, rng)
            log_ratios, df = log_ratios + log_ratio, min(df, stop - first + 1)
        decay = rng.beta(*self.decay_prior, len(sd)) if decay is None else decay
        last = self.steps[-1]
        elapsed = np.arange(sd.shape[1] - last) * (not hold)
        sd[:, last:, 0] = 1 + (sd[:, last] - 1) * decay[:, None] ** elapsed
        return DrawnScales(sd, log_ratios, df)

    def _innovations(
        self, future: Future, sd: Array, step: int, first: int, stop: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Rotate one date's values, given the earlier ones, into independent normals.

        At the scale s their variances are ``1 + shares * (s**2 - 1)``. Returns those ``(draw,
        value)`` shares, and the normals' squares.
        """
        if first == stop:
            return np.empty((len(sd), 0)), np.empty((len(sd), 0))
        seen, shares, squares = self.edge.between(0, stop), [], []
        at_one, at_two = (
            Conditioner(rng).each_sums(
                future.scaled(np.where(np.arange(sd.shape[1])[:, None] == step, scale, sd)),
                len(sd),
                seen,
            )
            for scale in (1.0, 2.0)
        )
        for (one, own), (two, _) in zip(at_one, at_two, strict=True):
            ratio = np.linalg.solve(one.root[:, first:, first:], two.root[:, first:, first:])
            variances, axes = np.linalg.eigh(ratio @ ratio.mT)
            shares.append(((variances - 1) / 3).clip(0, 1))
            squares.append((one.given(own.lows)[0][:, None, first:] @ axes)[:, 0] ** 2)
        return np.concatenate(shares), np.concatenate(squares)


def _draw_scale(shares: Array, squares: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw each scale from its posterior on a grid; return it, and its log of prior over that."""
    count = len(shares)
    centres = np.arange(_CELL / 2, np.log(1e4 * np.sqrt(squares.max(initial=1))), _CELL)
    logs, excess = np.tile(-centres, (count, 1)), np.expm1(2 * centres)
    for share, square in zip(shares.T, squares.T, strict=True):
        variances = 1 + share[:, None] * excess
        logs -= (np.log(variances) + square[:, None] / variances) / 2
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    ends = weights.cumsum(axis=1)
    cell = (ends < rng.random((count, 1)) * ends[:, -1:]).sum(axis=1)
    drawn = centres[cell] + _CELL * (rng.random(count) - 0.5)
    proposal = weights[np.arange(count), cell] / ends[:, -1] / _CELL
    # The log of a Pareto variable with scale and shape 1 is a standard exponential one.
    return np.exp(drawn), -drawn - np.log(proposal)
