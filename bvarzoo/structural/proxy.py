"""Identification by an external instrument."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._arguments import flag, known_names, shock_names
from bvarzoo._typing import Array
from bvarzoo._warnings import warn
from bvarzoo.data import frames
from bvarzoo.errors import DataError, IdentificationWarning
from bvarzoo.structural.first_stage import draw_directions, first_stage_figures
from bvarzoo.structural.scheme import Identified, Scheme, by_date
from bvarzoo.structural.system import System

_FEWEST_DATES, _FEWEST_EFFECTIVE_DATES, _WEAK = 10, 3, 10.0
#: The signal that each variable after the third needs. With less, 90% bands cover under 80% in
#: simulations for a variable whose error has a correlation of 0.8 with the shock.
_SIGNAL_PER_VARIABLE = 2.0
#: The draws whose errors are kept for all dates, to measure the noise in the first stage.
_KEPT_DRAWS = 100


@dataclass(frozen=True, eq=False)
class Proxy(Scheme):
    r"""One shock, from a series that moves with it and with no other (Mertens and Ravn 2013).

    .. math:: c = \mathrm{Cov}(u_t, z_t), \qquad b = c \,/\, \sqrt{c' \Sigma^{-1} c}

    Each draw takes its own errors :math:`u_t` on the instrument's dates. The other shocks add noise
    to their sample covariance with the instrument, so :math:`b` is drawn from its distribution
    given that noise. The noise is measured robustly to heteroskedasticity, and the fewer dates
    there are, the more it leans on :math:`\Sigma`. The instrument does not inform the VAR. Where
    :math:`\Sigma` changes with the date, :math:`c` is taken to be constant.

    ``bz.structural.diagnostics`` gives the first stage's F statistic, plain and robust to
    heteroskedasticity. You get a warning if it is below 10, if one or two dates carry the
    instrument, or if the VAR has too many variables for it to settle the shock's size.

    Parameters
    ----------
    instrument : Series
        Dated like the data. It may cover other dates, and NaN marks those without a value.
    variable : str
        The one that the shock raises on impact, and that the first stage explains.
    name : str, optional
        The shock's; by default the variable's.
    bootstrap : bool
        Whether to draw the first stage's error. False takes the sample covariance for :math:`c`, as
        two-stage least squares does, so the bands are too narrow.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> surprises = bz.datasets.us_macro()["rate"].diff()["1990Q1":]
    >>> scheme = bz.structural.Proxy(surprises, "rate", name="policy")
    """

    instrument: Any
    variable: str
    _: KW_ONLY
    name: str | None = None
    bootstrap: bool = True

    def __post_init__(self) -> None:
        flag("bootstrap", self.bootstrap)
        shock_names([self.name or self.variable])
        if (columns := frames.as_frame(self.instrument, "instrument").shape[1]) > 1:
            raise DataError(f"instrument has {columns} columns. Pass one, as a Series.")

    def _variables(self) -> list[str]:
        return [str(self.variable)]

    def _solve(self, system: System, dates: Sequence[int], rng: np.random.Generator) -> Identified:
        variable = known_names("variable", str(self.variable), system.names)
        covered, values = self._on(system.calendar)
        # Sums by date, since all draws' errors on all dates may be too many to hold.
        moments, kept, explained = np.zeros((system.count, system.size)), [], []
        some = slice(None, None, -(-system.count // _KEPT_DRAWS))
        for date, value in zip(covered, values, strict=True):
            errors = system.errors(date) / system.scale(date)[:, None]
            moments += value * errors / np.sqrt(len(values))
            kept.append(errors[some].copy())
            explained.append(system.read(variable, errors[:, None, :, None]).mean())
        direction, signal = moments[..., None], np.inf
        if self.bootstrap:
            whiten = np.linalg.inv(root := _typical_root(system, covered, values))
            standard = np.einsum("dev,tdv->tde", whiten[some], np.array(kept))
            drawn, signal = draw_directions((whiten @ direction)[..., 0], standard, values, rng)
            direction = root @ drawn[..., None]
        direction *= np.where(system.read(variable, direction[:, None])[:, 0] < 0, -1, 1)

        def impact(date: int) -> Array:
            standard = np.linalg.solve(system.root(date), direction)
            return direction / np.linalg.norm(standard, axis=1, keepdims=True)

        figures = first_stage_figures(np.array(explained), values)
        largest = system.calendar[covered[np.abs(values).argmax()]]
        _warn_if_unreliable(figures, variable[0], str(largest), system.size, signal)
        shock, impacts = str(self.name or self.variable), by_date(system, dates, 1, impact)
        return Identified({shock: (variable[0], 1)}, impacts, figures=figures)

    def _on(self, calendar: pd.Index) -> tuple[Array, Array]:
        """The positions of the dates that it covers, and its standardised values there."""
        frame = frames.dated_like(
            frames.as_frame(self.instrument, "instrument", like=calendar), calendar, "instrument"
        )
        known = frame.reindex(calendar).dropna()
        _warn_of_days_off(frame.iloc[:, 0], calendar)
        if len(known) < _FEWEST_DATES:
            raise DataError(
                f"instrument has values on {len(known)} of the dates from {calendar[0]} to "
                f"{calendar[-1]}, and needs {_FEWEST_DATES}. Check its dates."
            )
        frames.check_complete(known)
        if not np.ptp(values := known.to_numpy()[:, 0]):
            raise DataError("instrument is constant on the fit's dates. Pass one that varies.")
        return calendar.get_indexer(known.index), (values - values.mean()) / values.std()


def _typical_root(system: System, dates: Array, instrument: Array) -> Array:
    """Each draw's root of the errors' mean covariance, weighting dates as the instrument does."""
    if system.fit.law["errors"] != "volatility":
        return system.root(system.last) / system.scale(system.last)[:, None, None]
    cov = np.zeros((system.count, system.size, system.size))
    for date, value in zip(dates, instrument, strict=True):
        root = system.root(date) / system.scale(date)[:, None, None]
        cov += value**2 / len(dates) * root @ root.mT
    return np.linalg.cholesky(cov)


def _warn_if_unreliable(
    figures: dict[str, float], variable: str, largest: str, size: int, signal: float
) -> None:
    """Warn of each case in which the bands do not cover what they say."""
    if (strength := min(figures["instrument_f"], figures["instrument_robust_f"])) < _WEAK:
        warn(
            f"The instrument is weak: its first-stage F for {variable!r} is {strength:.1f}, "
            f"below {_WEAK:.0f}, so responses may be far off. Use a stronger instrument, or a "
            "variable that it moves more.",
            IdentificationWarning,
        )
    if (count := figures["instrument_effective_dates"]) < _FEWEST_EFFECTIVE_DATES:
        warn(
            f"The instrument rests on {count:.1f} effective dates, above all on {largest}. If "
            "other shocks were unusually large then, they are mistaken for this one and the bands "
            "are too narrow. Add events, or see whether the responses hold with that date blank.",
            IdentificationWarning,
        )
    if strength >= _WEAK and signal < _SIGNAL_PER_VARIABLE * (size - 3):
        warn(
            f"The instrument is too noisy to settle the shock's size among {size} variables. "
            "Responses to one standard deviation, variance shares and historical contributions "
            "are biased towards zero, and for the variables that it moves most the bands may miss. "
            "Scale the responses with unit_impact=True (--unit-impact), which removes that bias, "
            "or use fewer variables.",
            IdentificationWarning,
        )


def _warn_of_days_off(instrument: pd.Series, calendar: pd.Index) -> None:
    """Warn of surprises on days within the sample on which the data have no row."""
    days = instrument.index[instrument.fillna(0) != 0]
    lost = days[(days > calendar[0]) & (days < calendar[-1]) & ~days.isin(calendar)]
    if len(lost):
        warn(
            f"instrument has values on days of no trade, {len(lost)} in all from {lost.min()} on, "
            "and those are left out. Add each to the next trading day's value, or drop them.",
            IdentificationWarning,
        )
