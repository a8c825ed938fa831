"""A fit's coefficients at its own dates, and at later ones."""

from functools import cached_property
from typing import Any

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.kernels.breaks import future_breaks
from bvarzoo.kernels.stability import largest_roots
from bvarzoo.kernels.steady_growth import least_shifts
from bvarzoo.results.draws import Draws
from bvarzoo.results.drift import FittedDrift
from bvarzoo.results.terms import ReducedTerms


class ConstantCoefficients:
    """Tables are ``(draw, time or 1, equation, regressor)``, over the lags and reduced terms."""

    moves = False

    def __init__(self, draws: Draws, law: dict[str, Any], terms: ReducedTerms) -> None:
        self.draws, self.law, self.terms, self.sample = draws, law, terms, terms.sample

    @cached_property
    def lag_coefs(self) -> Array:
        """Before any moves. In a large system they are most of the memory, and this is no copy."""
        return self.draws["lag_coefs"]

    @cached_property
    def exog_coefs(self) -> Array:
        """Before any moves."""
        if self.terms.around_mean:
            return self.terms.coefficients(self.draws["steady_state"], self.lag_coefs)
        return self.draws["exog_coefs"]

    @cached_property
    def base(self) -> Array:
        """Both, as ``(draw, equation, regressor)``."""
        return self.some(slice(None))

    def some(self, draws: slice) -> Array:
        """The same for these draws alone."""
        return _joined(self.lag_coefs[draws], self.exog_coefs[draws])

    def mean_by_date(self) -> Array:
        """The ``(time or 1, equation, regressor)`` posterior mean."""
        if self.moves:
            dates = range(len(self.sample.time))
            return np.array([self.at(slice(t, t + 1))[:, 0].mean(axis=0) for t in dates])
        return _joined(self.lag_coefs.mean(axis=0)[None], self.exog_coefs.mean(axis=0)[None])

    def at(self, dates: slice) -> Array:
        """The table at some of the sample's dates."""
        return self.base[:, None]

    def ahead(self, horizon: int, rng: np.random.Generator) -> Array:
        """The table at the dates that follow, drawn by the model's law."""
        return self.at(slice(None))

    def split(self, table: Array) -> tuple[Array, Array]:
        """``lag_coefs`` and ``exog_coefs``, from ``(..., equation, regressor)``."""
        *batch, size, _ = table.shape
        lagged, terms = np.split(table, [self.sample.n_lagged], axis=-1)
        return lagged.reshape(*batch, size, self.sample.lags, size).swapaxes(-3, -2), terms


class GrowthCoefficients(ConstantCoefficients):
    """Those of ``steady_state_vecm``, whose terms act through the series' mean path."""

    @cached_property
    def exog_coefs(self) -> Array:
        """What the path's levels and its steady growth leave to each date."""
        draws, lag_coefs, growth = self.draws, self.lag_coefs, self.draws["growth"]
        level = np.zeros_like(growth)
        if self.law["cointegration"]["rank"]:
            vectors = draws["vectors", "relation", "regressor"]
            shifts = least_shifts(vectors, np.diag(self.law["cointegration"]["standardiser"]))
            means = draws["relation_mean", "term", "relation"]
            level, growth = means @ shifts, growth - growth @ vectors.mT @ shifts
        short_run = lag_coefs.cumsum(axis=1) - lag_coefs.sum(axis=1, keepdims=True)
        return self.terms.coefficients(level, lag_coefs) + self.terms.coefficients(
            growth, short_run
        )


class MovingCoefficients(ConstantCoefficients):
    """A base, plus moves on regressors that are measured from their means."""

    moves = True

    @cached_property
    def included(self) -> Array:
        """1 for each ``(draw, equation, regressor)`` that is included."""
        names, included = self.law["indicators"], np.ones_like(self.base)
        lagged, terms = self.split(included)
        return _joined(
            self.draws["inclusion"] if names else lagged,
            self.draws["exog_inclusion"] if "exog_inclusion" in names else terms,
        )

    def moved(self, moves: Array, which: Array | slice = slice(None)) -> Array:
        """The table of some draws, after their ``(draw, time, coef)`` moves."""
        table = moves.reshape(*moves.shape[:2], *self.base.shape[1:]) * self.included[which, None]
        if "c" in self.sample.trend:
            table[..., self.sample.n_lagged] -= table @ np.array(self.law["regressor_means"])
        table += self.base[which, None]
        return table


class DriftingCoefficients(MovingCoefficients):
    """Those of ``tvp``."""

    @cached_property
    def drift(self) -> FittedDrift:
        """The moves."""
        return FittedDrift(self.draws, self.law, "coef", "coef")

    def at(self, dates: slice) -> Array:
        """The table at some of the sample's dates."""
        return self.moved(self.drift.path[:, dates])

    def ahead(self, horizon: int, rng: np.random.Generator) -> Array:
        """The table at the dates that follow; under ``stable``, no step leaves that region."""

        def is_stable(which: Array, moves: Array) -> Array:
            return largest_roots(self.split(self.moved(moves[:, None], which)[:, 0])[0]) < 1

        return self.moved(self.drift.ahead(horizon, rng, is_stable if self.law["stable"] else None))


class BreakingCoefficients(MovingCoefficients):
    """Those of ``breaks``."""

    @cached_property
    def regime_moves(self) -> Array:
        """The ``(draw, regime, coef)`` sum of the jumps before each regime."""
        return np.pad(self.draws["coef_jumps", "regime", "coef"], ((0, 0), (1, 0), (0, 0))).cumsum(
            1
        )

    def _moves(self, dates: slice) -> Array:
        regime = self.draws["is_break", "time"].cumsum(axis=1)[:, dates]
        return np.take_along_axis(self.regime_moves, regime[..., None], axis=1)

    def at(self, dates: slice) -> Array:
        """The table at some of the sample's dates."""
        return self.moved(self._moves(dates))

    def ahead(self, horizon: int, rng: np.random.Generator) -> Array:
        """The table at the dates that follow, with new breaks."""
        draws, (for_dates, for_jumps) = self.draws, rng.spawn(2)
        known = draws["is_break", "time"], draws["stay_probability", "regime"]
        is_break = future_breaks(*known, self.law["stay"], horizon, for_dates)
        sd = draws["coef_jump_sd", "coef"]
        jumps = for_jumps.standard_normal((horizon, *sd.shape)).swapaxes(0, 1) * sd[:, None]
        return self.moved(self._moves(np.s_[-1:]) + (jumps * is_break[..., None]).cumsum(axis=1))


COEFFICIENT_LAWS = {
    "constant": ConstantCoefficients,
    "growth": GrowthCoefficients,
    "drift": DriftingCoefficients,
    "breaks": BreakingCoefficients,
}


def _joined(lag_coefs: Array, terms: Array) -> Array:
    return np.concatenate([*lag_coefs.swapaxes(0, 1), terms], axis=-1)
