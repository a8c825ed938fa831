"""Turning what users pass into frames of floats, and naming what is wrong with them."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from bvarzoo._warnings import warn
from bvarzoo.data import anchors, calendar_columns, dates
from bvarzoo.data.spellings import looks_like_date
from bvarzoo.errors import DataError, SpecificationWarning

MAX_ROWS, MAX_COLUMNS = 1_000_000, 5_000
GAP_REMEDY = (
    'Fill the gap, shorten the sample, or pass missing="sample" to a model that takes it, such as '
    "hierarchical."
)


def listed(names: Iterable[str], most: int = 5) -> str:
    """Names in quotes for a message, with a count in place of any past the first few."""
    quoted = [repr(name) for name in names]
    return ", ".join(quoted[:most]) + f" and {len(quoted) - most} more" * (len(quoted) > most)


def as_frame(
    data: Any, argument: str = "data", keep: Collection[str] = (), like: pd.Index | None = None
) -> pd.DataFrame:
    """Return named columns of floats, with the dates, if there are any, in the index.

    ``keep`` and ``like`` are as in ``with_dates_as_index``.
    """
    data = _from_other_libraries(data, argument)
    if isinstance(data, np.ndarray) and data.ndim in (1, 2):
        data = pd.DataFrame(data).rename(columns=lambda column: f"{argument}_{column}")
    if isinstance(data, pd.Series):
        data = data.to_frame(argument if data.name is None else data.name)
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            f"{argument} must be a DataFrame with a column for each series, not "
            f"{type(data).__name__}. Read a file with bz.read(path)."
        )
    frame = data.set_axis([str(column) for column in data.columns], axis="columns")
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"Two columns are called {name!r}. Rename or drop one.")
    if len(frame) > MAX_ROWS or frame.shape[1] > MAX_COLUMNS:
        raise DataError(
            f"{argument} has {len(frame):,} rows and {frame.shape[1]:,} columns, past the limit of "
            f"{MAX_ROWS:,} or {MAX_COLUMNS:,}. Keep fewer; each row is one date."
        )
    if not (frame := with_dates_as_index(frame, keep, like)).size:
        raise DataError(f"{argument} is empty. Give a row for each date and a column per series.")
    if (frame.dtypes == np.float64).all():
        return frame
    return pd.DataFrame({name: _floats(name, frame[name]) for name in frame}, index=frame.index)


def with_dates_as_index(
    frame: pd.DataFrame, keep: Collection[str] = (), like: pd.Index | None = None
) -> pd.DataFrame:
    """Move any dates into the index of a frame whose rows are only counted.

    Numbers such as a year and a quarter make dates too, unless their columns are in ``keep``, or
    the frame goes with data whose calendar, ``like``, has no dates.
    """
    if frame.size and isinstance(frame.index, pd.MultiIndex):
        return calendar_columns.dated_by_levels(frame)
    if not (frame.size and pd.api.types.is_integer_dtype(frame.index)):
        return frame
    if dated := [name for name in frame if looks_like_date(frame[name].iloc[0])]:
        return frame.set_index(dated[0])
    if like is not None and not isinstance(like, pd.PeriodIndex):
        return frame
    if frame.index.has_duplicates and calendar_columns.is_year_name(frame.index.name):
        frame = frame.reset_index(drop=frame.index.name in frame)
    return calendar_columns.dated_by_columns(frame, keep)


def only_series(frame: pd.DataFrame) -> pd.DataFrame:
    """Leave out the columns that date or count the rows, with a warning that names them."""
    names = calendar_columns.not_series(frame)
    if not 0 < len(names) < frame.shape[1]:
        return frame
    warn(
        f"{listed(names)}: these values only date or count the rows, so the model leaves them out. "
        "Drop such columns from the data. To use one as a regressor, name it in exog; to model it "
        "as a series, rename it.",
        SpecificationWarning,
    )
    return frame.drop(columns=names)


def in_shared_calendar(frame: pd.DataFrame, other: Any) -> pd.DataFrame:
    """Put data in calendar order, in periods that suit the dates of their exogenous table too.

    Data dated on Fridays and a table dated on Saturdays share weeks from Monday to Sunday, and
    data dated 30 June and a table dated 31 December share calendar years.
    """
    ordered = dates.in_calendar_order(frame)
    if isinstance(frame.index, pd.PeriodIndex) or not isinstance(ordered.index, pd.PeriodIndex):
        return ordered
    standard = anchors.STANDARD.get(anchors.kind_of(ordered.index))
    if other is None or isinstance(other, str | list | tuple) or not standard:
        return ordered
    if _ends_other_periods(as_frame(other, "exog").index, ordered.index):
        return ordered.set_axis(ordered.index.asfreq(standard, "end"))
    return ordered


def _ends_other_periods(labels: pd.Index, calendar: pd.PeriodIndex) -> bool:
    """Return whether these are days that seem to end periods a little after the calendar's."""
    if calendar.freqstr in anchors.STANDARD.values() or "-" not in calendar.freqstr:
        return False
    if pd.api.types.is_integer_dtype(labels):
        return False
    days = dates.as_spelled(labels, calendar.freqstr)
    return days.freqstr == "D" and anchors.straddle(days, calendar.freq)


def is_from_other_library(data: Any) -> bool:
    """Return whether this is an object of polars or xarray, without importing either."""
    return _library(data) in ("polars", "xarray")


def _library(data: Any) -> str:
    return type(data).__module__.partition(".")[0]


def _from_other_libraries(data: Any, argument: str) -> Any:
    """Return tables of polars and xarray as pandas' own."""
    library = _library(data)
    if library == "polars":
        data = data.to_frame() if data.__class__.__name__ == "Series" else data.lazy().collect()
        return pd.DataFrame(data.to_dict(as_series=False))
    if library != "xarray":
        return data
    if len(data.dims) > (1 if hasattr(data, "data_vars") else 2) or not data.dims:
        raise DataError(
            f"{argument} has the dimensions {tuple(data.dims)}. Keep one of dates, and at most one "
            "of series."
        )
    if hasattr(data, "data_vars"):
        return data.to_dataframe()[list(data.data_vars)]
    is_last = len(data.dims) == 2 and (
        data.dims[1] in ("time", "date") or looks_like_date(data[data.dims[1]].to_numpy()[0])
    )
    return (data.T if is_last else data).to_pandas()


def _floats(name: str, column: pd.Series) -> Any:
    if column.dtype.kind in "iufb":
        return column.to_numpy(dtype=float, na_value=np.nan)
    is_number = column.map(lambda cell: isinstance(cell, int | float | np.integer | np.floating))
    text = column[~is_number.to_numpy(dtype=bool) & column.notna().to_numpy()]
    if len(text):
        worst = int(pd.to_numeric(text.astype(str), errors="coerce").isna().to_numpy().argmax())
        raise DataError(
            f"{name!r} holds text, not numbers: {text.iloc[worst]!r} in {text.index[worst]}. "
            "Drop the column, or convert it with pd.to_numeric."
        )
    return pd.to_numeric(column).to_numpy(dtype=float, na_value=np.nan)


def check_complete(
    frame: pd.DataFrame, remedy: str = "Fill the gap, shorten the sample, or drop the column."
) -> None:
    """Name the first empty column, missing value or infinite value."""
    check_finite(frame)
    for name, column in zip(frame.columns, frame.to_numpy().T, strict=True):
        bad = np.flatnonzero(np.isnan(column))
        if len(bad) == len(column):
            raise DataError(f"{name!r} is empty. Drop the column.")
        if len(bad):
            others = f" and {len(bad) - 1} later dates" if len(bad) > 1 else ""
            raise DataError(f"{name!r} is missing in {frame.index[bad[0]]}{others}. {remedy}")


def check_finite(frame: pd.DataFrame) -> None:
    """Name the first infinite value, and let missing ones pass."""
    values = frame.to_numpy()
    for row, column in np.argwhere(np.isinf(values)):
        raise DataError(
            f"{frame.columns[column]!r} is infinite in {frame.index[row]}. Correct the value."
        )
    if (np.abs(values) > 1e60).any():
        name = frame.abs().max().idxmax()
        raise DataError(f"{name!r} has values past the limit of 1e60. Rescale or correct it.")


def check_varying(frame: pd.DataFrame) -> None:
    """Name a column that never changes."""
    for name, column in zip(frame.columns, frame.to_numpy().T, strict=True):
        if np.ptp(column) <= max(1e-12 * np.abs(column).max(), 1e-60):
            raise DataError(f"{name!r} is constant from {frame.index[0]} on. Drop the column.")


def check_independent(frame: pd.DataFrame, is_panel: bool = False) -> None:
    """Name the first column that is a linear combination of those before it.

    Published panels list spreads beside the rates that they are made of. There it is a warning.
    """
    names, values = frame.columns, frame.to_numpy()
    lengths = np.linalg.norm(values, axis=0)
    values = values / np.where(lengths > 0, lengths, 1)
    # With as many columns as rows some combination always fits, and that is no mistake.
    factor = np.linalg.qr(values[:, : len(values) - 1], mode="r")
    dependent = np.flatnonzero(np.abs(np.diag(factor)) < 1e-11)
    for column in dependent:
        before = np.setdiff1d(np.arange(column), dependent)
        weights = np.linalg.lstsq(values[:, before], values[:, column])[0]
        sources = [repr(name) for name in names[before][np.abs(weights) > 1e-7]]
        if not sources:
            raise DataError(f"{names[column]!r} is zero throughout. Drop the column.")
        relation = "duplicates" if len(sources) == 1 else "is collinear with"
        if len(sources) == 1 or not is_panel:
            raise DataError(f"{names[column]!r} {relation} {', '.join(sources)}. Drop one of them.")
    if len(dependent):
        warn(
            f"{', '.join(map(repr, names[dependent]))}: collinear with earlier columns. They tell "
            "nothing new, and distort marginal likelihoods and any tightness that is estimated. "
            "Drop them, and work them out from the paths.",
            SpecificationWarning,
        )
    if len(names) >= len(values):
        twins = np.argwhere(np.abs(np.tril(values.T @ values, -1)) > 1 - 1e-15)
        for later, earlier in twins[:1]:
            raise DataError(f"{names[later]!r} duplicates {names[earlier]!r}. Drop one of them.")


def on_dates(frame: pd.DataFrame, calendar: pd.Index, argument: str) -> pd.DataFrame:
    """Return the frame's rows for the calendar's dates, all of which it must hold."""
    frame = dated_like(frame, calendar, argument)
    absent = calendar[~calendar.isin(frame.index)]
    if len(absent):
        raise DataError(
            f"{argument} has no row for {absent[0]}. Give its values from {calendar[0]} to "
            f"{calendar[-1]}."
        )
    frame = frame.reindex(calendar)
    check_complete(frame)
    return frame


def dated_like(frame: pd.DataFrame, calendar: pd.Index, argument: str) -> pd.DataFrame:
    """The frame with dates of the calendar's kind, each once."""
    span = f"{calendar[0]} to {calendar[-1]}"
    counted = pd.api.types.is_integer_dtype(frame.index)
    if counted == isinstance(calendar, pd.PeriodIndex):
        which = "has no dates, and the data have" if counted else "has dates, and the data do not"
        raise DataError(f"{argument} {which}. Index it from {span}.")
    if not counted:
        frame = frame.set_axis(_periods_like(frame.index, calendar, argument))
    if frame.index.has_duplicates:
        date = frame.index[frame.index.duplicated()][0]
        raise DataError(f"{argument} has more than one row for {date}. Give one for each date.")
    return frame


def _periods_like(labels: pd.Index, calendar: pd.PeriodIndex, argument: str) -> pd.PeriodIndex:
    """Return the calendar's periods for a table's dates."""
    periods, kind = dates.to_periods(labels, calendar.freq), anchors.kind_of(calendar)
    if anchors.can_be_renamed(periods, calendar.freq):
        periods = anchors.renamed(periods, calendar.freq)
    elif kind == anchors.kind_of(periods) == "W":
        # Two weeks go together if they end in the same week from Monday to Sunday.
        periods = anchors.renamed(periods.asfreq(anchors.STANDARD[kind], "end"), calendar.freq)
    if periods.freq != calendar.freq:
        remedy = "Give both the same frequency."
        if kind == anchors.kind_of(periods):
            remedy = (
                f"Their years end in different months ({periods.freqstr} and {calendar.freqstr}). "
                "If both mean the same periods by these names, pass the dates as text, with "
                f"frame.rename(index=str), or give bz.read frequency={calendar.freqstr!r}. To "
                f"match them by time, use frame.asfreq({calendar.freqstr!r})."
            )
        raise DataError(
            f"{argument} has dates like {periods[0]}, and the data like {calendar[0]}. {remedy}"
        )
    if _ends_other_periods(labels, calendar):
        warn(
            f"{argument} is dated later than the data's periods end. Each date goes to the period "
            f"that holds it, so {str(labels[0]).removesuffix(' 00:00:00')} goes to {periods[0]}, "
            f"which ends on {periods[0].asfreq('D', 'end')}. If you mean the period before, date "
            "both alike.",
            SpecificationWarning,
        )
    return periods
