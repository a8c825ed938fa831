"""Steps for coefficients that jump."""

import numpy as np

from bvarzoo._typing import Array, Point
from bvarzoo.kernels import breaks, step_sizes
from bvarzoo.priors.drift import BreakPrior
from bvarzoo.steps.base import GibbsStep
from bvarzoo.steps.blueprint import Reading
from bvarzoo.steps.dated_regression import MovingRegression
from bvarzoo.steps.values import Values


def _dates(values: Values, point: Point) -> Array:
    return np.flatnonzero(values.natural("is_break", point))


def _jumps_log_prior(values: Values, point: Point) -> float:
    jumps, sd = values.natural("coef_jumps", point), values.natural("coef_jump_sd", point)
    return -float(np.square(jumps / sd).sum() / 2 + len(jumps) * np.log(sd).sum())


class BreakStep(GibbsStep):
    """Moves the dates with all coefficients integrated out, and then draws those.

    Given the coefficients, an unused regime has a jump from the prior, which the data almost never
    favour. So a sampler that conditions on them keeps the number of breaks that it starts with.
    """

    name = "break_coefficients"

    def __init__(self, reading: Reading, regression: MovingRegression, moves_dates: bool) -> None:
        names = [*regression.values.coef_names, "coef_jumps"] + ["is_break"] * moves_dates
        super().__init__(reading, names, regression.values)
        self.regression, self.moves_dates = regression, moves_dates
        # As many as take about as long as the rest of a sweep.
        self.date_moves = int(np.clip(1e7 / regression.values.prior.mean.size**3, 8, 64))

    def draw(self, point: Point) -> Point:
        """New values of the step's variables."""
        values, length, dates = self.values, self.regression.rows, _dates(self.values, point)
        stay, sd = values.natural("stay_probability", point), values.natural("coef_jump_sd", point)
        jumps, drawn = breaks.Jumps.of(*self.regression.around(point), sd), {}
        if self.moves_dates:
            dates = breaks.move_dates(jumps, stay, dates, self.rng.random((self.date_moves, 5)))
            drawn = values.store("is_break", np.bincount(dates, minlength=length))
        change = jumps.draw(dates, self.rng.standard_normal((len(stay) + 1, len(sd))))
        drawn |= values.store("coef_jumps", change[1:])
        return drawn | self.regression.changed_base(point, change[0])

    def log_density(self, point: Point) -> float:
        """The log density that ``draw`` targets, up to a constant."""
        regression, stay = self.regression, self.values.natural("stay_probability", point)
        density = regression.log_likelihood(point) + regression.base_log_prior(point)
        density += breaks.log_prior(_dates(self.values, point), regression.rows, stay)
        return density + _jumps_log_prior(self.values, point)


class JumpSizeStep(GibbsStep):
    """Draws the jumps' standard deviations with unused jumps integrated out, and then those."""

    name = "jump_size"

    def __init__(self, reading: Reading, values: Values, prior: BreakPrior) -> None:
        super().__init__(reading, ["coef_jump_sd", "coef_jumps"], values)
        kind = step_sizes.LOG_NORMAL if prior.jumps.spread else step_sizes.HALF_NORMAL
        self.prior = prior.jumps
        self.law = step_sizes.Law(kind, prior.jumps.spread, 1.0, 1.0, False, True, False)

    def draw(self, point: Point) -> Point:
        """New values of the step's variables."""
        values, used = self.values, len(_dates(self.values, point))
        sd, jumps = (values.natural(name, point).copy() for name in self.names)
        squares = np.square(jumps[:used]).sum(axis=0)
        step_sizes.redraw_sds(self.law, sd, self.prior.scale, used, squares, self.rng)
        jumps[used:] = sd * self.rng.standard_normal(jumps[used:].shape)
        return values.store("coef_jump_sd", sd) | values.store("coef_jumps", jumps)

    def log_density(self, point: Point) -> float:
        """The joint density of the sizes and the unused jumps. It never moves the used ones."""
        assert self.prior.sd_prior is not None
        sizes = self.prior.sd_prior.evaluate(point[self.vars[0].name])[1]
        return float(sizes.sum()) + _jumps_log_prior(self.values, point)


class StayStep(GibbsStep):
    """Draws each regime's chance of going on, given the dates."""

    name = "stay"
    children = ("is_break",)

    def __init__(self, reading: Reading, values: Values, prior: BreakPrior) -> None:
        super().__init__(reading, ["stay_probability"], values)
        self.prior, self.length = prior, len(reading.sample.y)

    def _posterior(self, point: Point) -> tuple[Array, Array]:
        dates, (most, stay) = _dates(self.values, point), (self.prior.most, self.prior.stay)
        ended = np.arange(most) < len(dates)
        return stay.alpha + breaks.stays(dates, self.length, most), stay.beta + ended

    def draw(self, point: Point) -> Point:
        """New values of the step's variables."""
        stay = self.rng.beta(*self._posterior(point))
        return self.values.store("stay_probability", np.clip(stay, 1e-300, 1 - 1e-15))

    def log_density(self, point: Point) -> float:
        """The log density that ``draw`` targets, up to a constant."""
        (alpha, beta), stay = self._posterior(point), self.values.natural("stay_probability", point)
        return float((alpha - 1) @ np.log(stay) + (beta - 1) @ np.log1p(-stay))
