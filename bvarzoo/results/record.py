"""A fit's record: the data and the description that let it stand alone.

The record is the group ``constant_data``. PyMC replaces that group when it extends a fit, so a
second copy travels with the draws, in the attributes of ``posterior``.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bvarzoo._typing import Array
from bvarzoo._version import __version__
from bvarzoo.data import anchors, dates
from bvarzoo.data.gaps import Gaps
from bvarzoo.data.sample import Sample
from bvarzoo.data.spellings import parse_period
from bvarzoo.data.transforms import to_model_units
from bvarzoo.errors import DataError
from bvarzoo.results.packing import pack, unpack

FORMAT = 1
#: The attributes that hold the description, and the second copy of the record's arrays.
ATTRIBUTE, PACKED = "bvarzoo", "bvarzoo_data"
#: Where the description says how ``bz.identify`` found the impact matrices.
IDENTIFICATION = "identification"
#: Marks a description whose text dates name fiscal periods. Without it they name calendar ones.
OWN_CALENDAR = "dates_in_own_calendar"


def write_record(sample: Sample, model: dict[str, Any]) -> xr.Dataset:
    """The sample as arrays, with the JSON description as an attribute."""
    description: dict[str, Any] = {
        "format": FORMAT,
        "version": __version__,
        "model": model,
        "sample": {
            "variables": sample.variables,
            "frequency": dates.frequency_name(sample.data.index),
            "transform": sample.transform,
            "lags": sample.lags,
            "initial_rows": sample.initial_rows,
            "trend": sample.trend,
            "seasonal": sample.seasonal,
            "direct": sample.direct,
        },
    }
    if anchors.is_fiscal(description["sample"]["frequency"]):
        description[OWN_CALENDAR] = True
    if sample.gaps:
        description["sample"]["low_frequency"] = sample.gaps.rules
    tables = {
        "data": (known_data(sample), "date", "variable"),
        "source_data": (
            sample.gaps.observed if sample.gaps else sample.source,
            "source_date",
            "variable",
        ),
        "edge_data": (sample.edge, "edge_date", "variable"),
        "exog_data": (sample.exog, "date", "exog_column"),
    }
    arrays = {}
    coords: dict[str, Any] = {}
    for name, (table, rows, columns) in tables.items():
        if table is not None and table.size:
            arrays[name] = (rows, columns), table.to_numpy(copy=True)
            coords |= {
                rows: dates.to_coordinate(table.index),
                columns: np.array(list(table.columns)),
            }
    description["sizes"] = {dim: len(labels) for dim, labels in coords.items()}
    return described(xr.Dataset(arrays, coords), description)


def described(record: xr.Dataset, description: dict[str, Any]) -> xr.Dataset:
    """Return the record with this description."""
    return record.assign_attrs({ATTRIBUTE: json.dumps(description, allow_nan=False)})


def with_model_data(record: xr.Dataset, sample: Sample) -> xr.Dataset:
    """Return a FAVAR's record with the values of its model's ``pm.Data`` variables.

    The factors' prior depends on those. If a fit lacks them, ``pm.sample_posterior_predictive``
    takes them to have changed, and draws the factors from their prior again.
    """
    exog = sample.exog.to_numpy()[sample.initial_rows :]
    arrays = {
        "series": (("time", "column"), sample.y),
        "initial_rows": (("initial_row", "column"), sample.initial),
        "exog_series": (("time", "exog_column"), exog),
    }
    return record.assign({k: (dims, v.copy()) for k, (dims, v) in arrays.items() if v.size})


def with_record(groups: Mapping[str, xr.Dataset], record: xr.Dataset) -> dict[str, xr.Dataset]:
    """Return a fit's groups with this record, in both of its places."""
    posterior = groups["posterior"].copy()
    posterior.attrs = {
        key: value for key, value in posterior.attrs.items() if ATTRIBUTE not in str(key)
    } | {ATTRIBUTE: record.attrs[ATTRIBUTE], PACKED: pack(record)}
    return {**groups, "posterior": posterior, "constant_data": record}


def find_record(groups: Mapping[str, xr.Dataset]) -> xr.Dataset | None:
    """Return ``constant_data`` if it is still the record, or else the posterior's copy, if any."""
    attrs, constants = groups["posterior"].attrs, groups.get("constant_data", xr.Dataset())
    # Where az.concat joins fits, it lists the attributes that differ under this name.
    joined = [_unpacked(text) for text in attrs.get(f"combined_{PACKED}", [])]
    if not all(each.equals(joined[0]) for each in joined):
        raise DataError(
            "This fit joins the draws of models with different data. Join only runs of one model, "
            "or combine the fits' forecasts with bz.pool."
        )
    if ATTRIBUTE in constants.attrs:
        return constants
    if attrs.keys() >= {ATTRIBUTE, PACKED}:
        return _unpacked(attrs[PACKED]).assign_attrs({ATTRIBUTE: attrs[ATTRIBUTE]})
    return None


def _unpacked(text: str) -> xr.Dataset:
    try:
        return unpack(text)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DataError("The fit's copy of its data is damaged. Sample the model again.") from None


def known_data(sample: Sample) -> pd.DataFrame:
    """The series in the model's units, with NaN for what is only interpolated."""
    if sample.gaps is None:
        return sample.data
    return sample.data.mask(np.diff(sample.gaps.basis.indptr).reshape(sample.data.shape) > 0)


def known_rows(sample: Sample) -> Array:
    """The ``(time, variable)`` values at the likelihood's dates, with NaN in the gaps."""
    return known_data(sample).to_numpy()[sample.initial_rows :]


def read_description(record: xr.Dataset) -> dict[str, Any]:
    """The description, if this release can read it."""
    try:
        description = json.loads(record.attrs[ATTRIBUTE])
        is_newer = description["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise DataError("The fit's description is damaged. Sample the model again.") from None
    if is_newer:
        raise DataError(
            f"This fit has format {description['format']}, and bvarzoo {__version__} reads up to "
            f"format {FORMAT}. Upgrade bvarzoo."
        )
    if OWN_CALENDAR not in description and anchors.is_fiscal(frequency_of(record.attrs)):
        _keep_pandemic_start(description)
    return description


def _keep_pandemic_start(description: dict[str, Any]) -> None:
    """Turn the calendar quarter in which an older fit's pandemic starts into its first day."""
    errors = description.get("model", {}).get("arguments", {}).get("innovations")
    is_pandemic = isinstance(errors, dict) and errors.get("type") == "Pandemic"
    if is_pandemic and (start := parse_period(errors.get("start"))):
        errors["start"] = str(start.asfreq("D", "start"))


def frequency_of(attrs: Mapping[Any, Any]) -> str | None:
    """Return the frequency of the dates in a fit's record or posterior, or in a result."""
    design = json.loads(attrs[ATTRIBUTE]).get("sample", {}) if ATTRIBUTE in attrs else attrs
    return design.get("frequency")


def read_sample(record: xr.Dataset, description: dict[str, Any]) -> Sample:
    """Undo ``write_record``."""
    design = description["sample"]
    is_cut = any(record.sizes.get(dim) != n for dim, n in description.get("sizes", {}).items())
    if is_cut or list(record.variables["variable"].values) != design["variables"]:
        raise ValueError("Variables or dates have been selected from the record.")

    def table(name: str) -> pd.DataFrame:
        array = record.variables[name]
        rows, columns = (record.variables[dim].values for dim in array.dims)
        calendar = dates.from_coordinate(rows, design["frequency"])
        return pd.DataFrame(array.values, calendar, [str(column) for column in columns])

    data, gaps = table("data"), None
    source = table("source_data") if "source_data" in record else None
    if "low_frequency" in design:
        source = (gaps := Gaps.of(source, design["transform"], design["low_frequency"])).filled
        data = to_model_units(source, design["transform"])
    return Sample(
        data=data,
        source=source,
        exog=table("exog_data") if "exog_data" in record else data.iloc[:, :0],
        edge=table("edge_data") if "edge_data" in record else None,
        gaps=gaps,
        **{key: design[key] for key in design.keys() - {"variables", "frequency", "low_frequency"}},
    )
