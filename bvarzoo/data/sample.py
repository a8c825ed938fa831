"""The sample: checked data, and the regression that a VAR makes of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bvarzoo._arguments import check_memory, flag, known_names, one_of, whole_number
from bvarzoo._typing import Array
from bvarzoo.data import dates, frames, frequencies, incomplete
from bvarzoo.data.gaps import Gaps
from bvarzoo.data.transforms import TransformArgument, check_domain, to_model_units, transform_codes
from bvarzoo.errors import DataError, SpecificationError

MAX_LAGS = 500
#: With this many series, one that follows from several others is no sign of a mistake.
PANEL = 50


@dataclass(frozen=True, eq=False)
class Sample:
    """The data of one model.

    The regressors are lag 1 of every variable, then lag 2, and so on, then the terms.

    Attributes
    ----------
    data : DataFrame
        The series in the model's units, initial rows included.
    source : DataFrame or None
        The series as the user gave them; None if they are no longer known.
    exog : DataFrame
        The user's exogenous columns, if any, on the dates of ``data``.
    initial_rows : int
        How many rows the likelihood conditions on: ``span``, or more after a presample.
    direct : int
        How many dates back the first lag is.
    edge : DataFrame or None
        The user's rows after the sample, in which some series have a value.
    gaps : Gaps or None
        Its missing values. ``data`` and ``source`` then hold interpolated ones, which are no data.
    """

    data: pd.DataFrame
    source: pd.DataFrame | None
    exog: pd.DataFrame
    transform: dict[str, str | int]
    lags: int
    initial_rows: int
    trend: str
    seasonal: bool
    direct: int = 1
    edge: pd.DataFrame | None = None
    gaps: Gaps | None = None

    @classmethod
    def build(
        cls,
        data: Any,
        lags: int,
        prior: Any = None,
        exog: Any = None,
        trend: str = "c",
        seasonal: bool = False,
        transform: TransformArgument = None,
        direct: int = 1,
        missing: str = "refuse",
        low_frequency: Any = None,
    ) -> Self:
        """Check a factory's data arguments, and name whatever is wrong with them.

        A ``prior`` with a ``presample`` keeps that many rows from the likelihood.
        """
        lags = whole_number("lags", lags, maximum=MAX_LAGS)
        direct = whole_number("direct", direct, maximum=MAX_LAGS)
        trend, seasonal = one_of("trend", trend, ("n", "c", "ct")), flag("seasonal", seasonal)
        named = [exog] if isinstance(exog, str) else exog if isinstance(exog, list | tuple) else []
        source = frames.in_shared_calendar(frames.as_frame(data, keep=[*map(str, named)]), exog)
        source.attrs, brought = {}, getattr(data, "attrs", {})
        if isinstance(exog, str | list | tuple):
            names = known_names("exog", exog, list(source.columns))
            source, exog = source.drop(columns=names), source[names] if names else None
            if source.empty:
                raise SpecificationError("exog names every column. Leave one to be modelled.")
        source = frames.only_series(source)
        rules = frequencies.read_rules(low_frequency, source, brought.get(frequencies.YEAR_ENDS))
        draws_gaps = one_of("missing", missing, ("refuse", "sample")) == "sample"
        given = frequencies.at_period_ends(source, rules)
        (source, edge), gaps = incomplete.split_edge(given, draws_gaps), None
        if not draws_gaps:
            incomplete.refuse_gaps(source, rules)
        codes = transform_codes(transform, list(source.columns), brought.get("transform"))
        frequencies.check_rules(rules, codes)
        for name, column in () if edge is None else edge.items():
            check_domain(column, codes[name])
        if (draws_gaps or rules) and source.isna().any(axis=None):
            if direct > 1:
                raise SpecificationError("A direct model cannot draw gaps. Leave out direct.")
            source = (gaps := Gaps.of(source, codes, rules)).filled
        series = to_model_units(source, codes)
        exog = _exog_on_dates(exog, series.index)
        initial_rows = max(lags + direct - 1, getattr(prior, "presample", None) or 0)
        sample = cls(
            series, source, exog, codes, lags, initial_rows, trend, seasonal, direct, edge, gaps
        )
        sample._check()
        if len(source) < len(given):
            incomplete.announce_edge(source, edge, direct)
        return sample

    def _check(self) -> None:
        self.require_rows(self.initial_rows + 1, "to leave one for the likelihood")
        reserved = {"const", "trend", *self.variables, *self._deterministic(self.data.index[:1])}
        for name in sorted(reserved.intersection(self.exog.columns)):
            raise DataError(
                f"The exogenous column {name!r} has the name of a variable or of a built-in term. "
                "Rename it."
            )
        width = self.n_regressors + self.n_variables
        check_memory("The regression", 4 * width * (width + len(self.data)), "Use fewer lags.")
        frames.check_varying(self.data)
        columns = pd.concat([self.term_values, self.data], axis="columns")
        frames.check_independent(columns, self.n_variables >= PANEL)

    def require_rows(self, needed: int, why: str, remedy: str = "Use fewer lags.") -> None:
        """Refuse a sample with fewer than ``needed`` rows in the model's units."""
        if len(self.data) < needed:
            lost = 0 if self.source is None else len(self.source) - len(self.data)
            raise SpecificationError(
                f"{self.lags} lags of {self.n_variables} variables need {needed + lost} rows "
                f"{why}, and there are {len(self.data) + lost}. {remedy}"
            )

    def require_complete(self, what: str) -> None:
        """Refuse work that would take interpolated values for data."""
        if self.gaps:
            raise SpecificationError(
                f"{what} needs complete data, and {next(iter(self.gaps.series))!r} has gaps. Use "
                "the rows without any, or drop that series."
            )

    @property
    def given(self) -> pd.DataFrame:
        """The user's series with their gaps and their ragged edge."""
        assert self.source is not None
        inside = self.gaps.observed if self.gaps else self.source
        return inside if self.edge is None else pd.concat([inside, self.edge])

    def shifts(self, values: Array, first: int = 0) -> Array:
        """How far ``(..., gap)`` values move the rows of ``initial`` and ``y``, from one on."""
        assert self.gaps
        skipped = range(self.initial_rows - self.span, len(self.data))[first]
        basis = self.gaps.basis[skipped * self.n_variables :] if skipped else self.gaps.basis
        return (basis @ (values - self.gaps.start).T).T.reshape(
            *values.shape[:-1], -1, self.n_variables
        )

    def with_values(self, y: Array, initial: Array, exog: Array) -> Self:
        """The same design on other numbers, as after ``pm.set_data``."""
        values, exog_values = self.data.to_numpy(copy=True), self.exog.to_numpy(copy=True)
        values[self.initial_rows - self.span :] = np.vstack([initial, y])
        exog_values[self.initial_rows :] = exog
        data = pd.DataFrame(values, self.data.index, self.data.columns)
        new_exog = pd.DataFrame(exog_values, self.exog.index, self.exog.columns)
        if data.equals(self.data) and new_exog.equals(self.exog):
            return self
        frames.check_complete(data)
        frames.check_complete(new_exog)
        source, edge = (self.source, self.edge) if data.equals(self.data) else (None, None)
        if set(self.transform.values()) <= {"level", 1}:
            source = data
        return replace(self, data=data, exog=new_exog, source=source, edge=edge)

    @property
    def variables(self) -> list[str]:
        """The names of the modelled series."""
        return list(self.data.columns)

    @property
    def terms(self) -> list[str]:
        """The names of the deterministic and exogenous regressors."""
        return list(self.term_values.columns)

    @property
    def regressors(self) -> list[str]:
        """The names of the lags, such as ``gdp[-1]``, and of the terms."""
        lags = range(1, self.lags + 1)
        return [f"{name}[-{lag}]" for lag in lags for name in self.variables] + self.terms

    @property
    def coef_labels(self) -> list[str]:
        """Each coefficient's equation and regressor, such as ``rate: gdp[-1]``."""
        return [f"{name}: {regressor}" for name in self.variables for regressor in self.regressors]

    @property
    def pair_labels(self) -> list[str]:
        """Each variable with each earlier one, such as ``rate on gdp``."""
        names = self.variables
        return [f"{name} on {earlier}" for i, name in enumerate(names) for earlier in names[:i]]

    @property
    def n_variables(self) -> int:
        """The number of equations."""
        return self.data.shape[1]

    @property
    def n_lagged(self) -> int:
        """The number of lagged regressors in each equation."""
        return self.lags * self.n_variables

    @property
    def n_regressors(self) -> int:
        """The number of coefficients in each equation."""
        return self.n_lagged + len(self.terms)

    @property
    def time(self) -> pd.Index:
        """The dates that the likelihood covers."""
        return self.data.index[self.initial_rows :]

    @property
    def span(self) -> int:
        """How many dates back the last lag is."""
        return self.lags + self.direct - 1

    @property
    def initial(self) -> Array:
        """The ``span`` rows before the first date of the likelihood, oldest first."""
        return self.data.to_numpy()[self.initial_rows - self.span : self.initial_rows]

    @cached_property
    def y(self) -> Array:
        """The left-hand side, ``(time, variable)``."""
        return np.array(self.data.to_numpy()[self.initial_rows :], order="C")

    @cached_property
    def x(self) -> Array:
        """The regressors, ``(time, regressor)``."""
        lagged = np.vstack([self.initial, self.y])[self.lag_rows].reshape(len(self.y), -1)
        return np.hstack([lagged, self.term_values.to_numpy()[self.initial_rows :]])

    @property
    def lag_rows(self) -> Array:
        """For each date and lag, the row of ``initial`` stacked on ``y`` that it refers to."""
        return np.arange(len(self.y))[:, None] + np.arange(self.lags)[::-1]

    @cached_property
    def term_values(self) -> pd.DataFrame:
        """The terms on every date of ``data``."""
        return self.terms_on(self.data.index, self.exog)

    def terms_on(self, calendar: pd.Index, exog: pd.DataFrame) -> pd.DataFrame:
        """The terms on a run of dates that starts in the sample or right after it."""
        columns = self._deterministic(calendar) | {
            name: exog[name].to_numpy() for name in self.exog
        }
        return pd.DataFrame(columns, index=calendar, dtype=float)

    def built_in_terms(self, calendar: pd.Index) -> Array:
        """The constant, trend and seasons on dates as in ``terms_on``, ``(time, term)``."""
        return (
            np.array(list(self._deterministic(calendar).values()), float)
            .reshape(-1, len(calendar))
            .T
        )

    def without_terms(self) -> Self:
        """The same series with their lags for the only regressors."""
        return replace(self, exog=self.exog.iloc[:, :0], trend="n", seasonal=False)

    def _deterministic(self, calendar: pd.Index) -> dict[str, Array]:
        columns = {}
        if "c" in self.trend:
            columns["const"] = np.ones(len(calendar))
        if "t" in self.trend:
            before = self.data.index.searchsorted(calendar[0])
            columns["trend"] = np.arange(len(calendar)) + before + 1
        if self.seasonal:
            seasons = dates.periods_per_year(calendar, "seasonal=True")
            if seasons not in (4, 12):
                raise SpecificationError("seasonal=True needs quarterly or monthly data. Drop it.")
            season = calendar.quarter if seasons == 4 else calendar.month
            first = 2 if "c" in self.trend else 1
            columns |= {f"season_{s}": season == s for s in range(first, seasons + 1)}
        return columns


def _exog_on_dates(exog: Any, model_dates: pd.Index) -> pd.DataFrame:
    if exog is None:
        return pd.DataFrame(np.empty((len(model_dates), 0)), model_dates, pd.Index([], dtype=str))
    if isinstance(exog, np.ndarray):
        raise DataError(
            "exog must carry its own dates and names. Pass a DataFrame indexed like the data, from "
            f"{model_dates[0]} to {model_dates[-1]}, or the names of some of the data's columns."
        )
    return frames.on_dates(frames.as_frame(exog, "exog", like=model_dates), model_dates, "exog")
