"""What a forecast is asked for, checked before any path is drawn; and its result's labels."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bvarzoo._arguments import MAX_HORIZON, check_memory, flag, known_names, whole_number
from bvarzoo._typing import Array
from bvarzoo.data import anchors, dates, frames
from bvarzoo.data.sample import Sample
from bvarzoo.errors import DataError, SpecificationError
from bvarzoo.forecasting import units as unit_conversion
from bvarzoo.forecasting.aggregation import Aggregation
from bvarzoo.forecasting.conditional import Drivers
from bvarzoo.forecasting.constraints import Constraints
from bvarzoo.forecasting.explosions import (
    warn_about_explosions,
    with_overflows_signed,
    withheld_moments,
)
from bvarzoo.forecasting.functionals import PathSpace
from bvarzoo.forecasting.sources import SOURCES, TAIL_DF, encode_sources
from bvarzoo.forecasting.tables import TRADING_DAYS
from bvarzoo.results.fit import Fit
from bvarzoo.structural.impacts import Impacts
from bvarzoo.structural.system import System


@dataclass(frozen=True, eq=False)
class Plan:
    """Paths run to the end of any ragged edge, though fewer dates may be asked for.

    Attributes
    ----------
    terms : (time, term)
        On every date from the sample's end to the paths'.
    """

    space: PathSpace
    terms: Array
    units: str
    constraints: Constraints | None
    aggregation: Aggregation | None

    @classmethod
    def of(
        cls,
        sample: Sample,
        horizon: int,
        exog: Any = None,
        units: str = "model",
        conditions: Any = None,
        aggregate: bool = False,
        unseen: Mapping[str, Array] | None = None,
    ) -> Self:
        """From the arguments of ``bz.forecast``."""
        horizon, aggregation = whole_number("horizon", horizon, maximum=MAX_HORIZON), None
        if flag("aggregate", aggregate):
            horizon = (aggregation := Aggregation(sample, horizon)).steps
            unit_conversion.check_units(aggregation.slow, units)
        edge = 0 if sample.edge is None or sample.direct > 1 else len(sample.edge)
        calendar, terms = future_terms(sample, max(horizon, edge), exog, units)
        space = PathSpace(sample, calendar, min(horizon, len(calendar)), unseen or {})
        return cls(space, terms, units, Constraints.of(space, conditions), aggregation)

    @property
    def calendar(self) -> pd.Index:
        """The result's dates."""
        if self.aggregation:
            return self.aggregation.calendar
        return self.space.calendar[: self.space.horizon]

    def label(
        self,
        paths: Array,
        draw_coords: dict[str, Array],
        unseen: Mapping[str, Array] | None = None,
        figures: dict[str, Any] | None = None,
        source: Array | None = None,
        tail_df: float = np.inf,
    ) -> xr.DataArray:
        """Turn ``(draw, time, variable)`` paths in the model's units into the result.

        ``source`` is the draw that each path stands on. Paths that explode give a warning.
        """
        sample, calendar, paths = self.space.sample, self.calendar, paths[:, : self.space.horizon]
        if self.aggregation:
            sample = self.aggregation.slow
            paths, unseen = self.aggregation.apply(paths, unseen or {})
        modelled, paths = paths, unit_conversion.convert_paths(paths, sample, self.units, unseen)
        paths = with_overflows_signed(paths, sample.variables, calendar)
        coords: dict[str, Any] = draw_coords | {
            "time": dates.to_coordinate(calendar),
            "variable": sample.variables,
        }
        last_row = (sample.data if sample.source is None else sample.source).iloc[-1]
        attrs: dict[str, Any] = {
            "units": self.units,
            "frequency": dates.frequency_name(calendar) or "",
            "transform": json.dumps({} if sample.source is None else sample.transform),
            "origin": json.dumps([str(last_row.name), last_row.to_dict()]),
        }
        if figures:
            attrs["diagnostics"] = json.dumps(figures)
        if source is not None and not np.array_equal(source, np.arange(len(source))):
            attrs[SOURCES] = encode_sources(source, [len(source)])
        if np.isfinite(tail_df):
            attrs[TAIL_DF] = tail_df
        no_mean = withheld_moments(paths, sample.variables, attrs).mean
        warn_about_explosions(modelled, no_mean, sample, calendar)
        paths = paths.reshape([len(labels) for labels in coords.values()])
        result = xr.DataArray(paths, coords, tuple(coords), name="forecast", attrs=attrs)
        # The coordinate's attributes outlast work on the paths that drops their own.
        time_attrs = result["time"].attrs
        if "-" in attrs["frequency"] and attrs["frequency"] not in anchors.STANDARD.values():
            time_attrs["frequency"] = attrs["frequency"]
        elif dates.has_days_off(sample.data.index):
            run = self.space.timeline[len(sample.data) - 1 :]
            time_attrs |= {"frequency": "D", TRADING_DAYS: " ".join(run.astype(str))}
        return result


def drivers_of(fit: Fit, shocks: Any, plan: Plan, hold: bool) -> Drivers:
    """The structural shocks that a user names. They start after any ragged edge."""
    impacts = Impacts(system := System(fit))
    names, constraints = known_names("shocks", shocks, impacts.names), plan.constraints
    if not names or constraints is None or constraints.known == len(constraints.labels):
        raise SpecificationError("shocks names what delivers conditions. Give both, or neither.")
    rotation = impacts.rotation(system.last)
    if (
        system.changes
        and not hold
        and not np.allclose(rotation, np.eye(system.size)[:, : len(impacts.names)])
    ):
        raise SpecificationError(
            "This model's responses change, and its shocks were identified on past dates only. "
            "Pass hold_states=True, which keeps the last date's."
        )
    first = 0 if fit.sample.edge is None else len(fit.sample.edge)
    return Drivers(names, rotation[..., list(map(impacts.names.index, names))], first)


def check_paths(dates: int, draws: int, sample: Sample) -> None:
    """Refuse more paths than the memory holds."""
    floats = 4.0 * dates * draws * sample.n_variables
    check_memory("The paths", floats, "Shorten the horizon, or keep fewer draws.")


def future_terms(
    sample: Sample, horizon: int, exog: Any, units: str, known: pd.Index | None = None
) -> tuple[pd.Index, Array]:
    """Check the arguments; return the forecast's dates, and the terms on all up to its last.

    ``known`` holds the first dates where later data show them, holidays left out.
    """
    horizon = whole_number("horizon", horizon, maximum=MAX_HORIZON)
    if sample.direct not in (1, horizon):
        raise SpecificationError(
            f"This model has direct={sample.direct}, so it forecasts only that far ahead. Pass "
            f"horizon={sample.direct}, and fit one model for each other horizon."
        )
    unit_conversion.check_units(sample, units)
    calendar, columns = _future_dates(sample, horizon, known), list(sample.exog.columns)
    if not columns:
        if exog is not None:
            raise SpecificationError("This model has no exogenous columns. Leave out exog=.")
        return calendar[sample.direct - 1 :], sample.terms_on(calendar, sample.exog).to_numpy()
    wanted = (
        f"a DataFrame with {', '.join(map(repr, columns))} from {calendar[0]} to {calendar[-1]}"
    )
    if not (isinstance(exog, pd.DataFrame | pd.Series) or frames.is_from_other_library(exog)):
        raise DataError(f"The forecast needs future exogenous values. Pass exog=, {wanted}.")
    if isinstance(exog, pd.DataFrame):
        # Other columns may hold anything.
        exog = frames.with_dates_as_index(exog.rename(columns=str), columns, calendar)
    else:
        exog = frames.as_frame(exog, "exog", columns, calendar)
    for name in columns:
        if name not in exog.columns:
            raise DataError(f"exog has no column {name!r}. Pass {wanted}.")
    exog = frames.dated_like(frames.as_frame(exog[columns], "exog", columns), calendar, "exog")
    calendar = _future_dates(sample, horizon, known, exog.index)
    future = frames.on_dates(exog, calendar, "exog")
    return calendar[sample.direct - 1 :], sample.terms_on(calendar, future).to_numpy()


def _future_dates(
    sample: Sample, horizon: int, known: pd.Index | None, listed: pd.Index | None = None
) -> pd.Index:
    """Return the next dates: those that are known, and then those that follow them."""
    if known is None:
        known = sample.data.index[:0] if sample.edge is None else sample.edge.index
    later = dates.following(sample.data.index.append(known), horizon, listed)
    return (known.append(later) if len(known) else later)[:horizon].rename(None)
