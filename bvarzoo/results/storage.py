"""Fits on disk."""

import os
from pathlib import Path

import xarray as xr

from bvarzoo._compat import from_groups
from bvarzoo._netcdf import write_netcdf
from bvarzoo._typing import InferenceData
from bvarzoo.errors import DataError
from bvarzoo.results.fit import Fit
from bvarzoo.results.record import ATTRIBUTE, find_record, known_rows, with_model_data, with_record

#: Nanoseconds, which xarray uses by default, reach only from 1678 to 2262.
_DATES = xr.coders.CFDatetimeCoder(time_unit="us")


def save(idata: InferenceData, path: str | os.PathLike[str]) -> None:
    """Write a fit to one netCDF file. If writing fails, an earlier file of that name stays whole.

    Parameters
    ----------
    idata : ArviZ object
        A fit.
    path : str or path
        The file, usually ending in ``.nc``. If it exists, it keeps its permissions.

    Raises
    ------
    OSError
        If the file cannot be written, as when the disk is full.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.diffuse(bz.datasets.us_macro(), 2), progressbar=False)
    >>> bz.save(idata, "fit.nc")
    """
    fit = Fit(idata)
    groups = with_record(fit.groups, fit.record)
    if fit.sample.gaps and "observed_data" in groups:
        # PyMC may have put the model's placeholders into the gaps.
        y = groups["observed_data"]["y"].copy(data=known_rows(fit.sample))
        groups["observed_data"] = groups["observed_data"].assign(y=y)
    # Encodings left over from an earlier load would not fit a fit that has been cut since.
    groups = {name: group.drop_encoding() for name, group in groups.items()}
    write_netcdf(xr.DataTree.from_dict(groups), path)


def load(path: str | os.PathLike[str]) -> InferenceData:
    """Read a fit that ``bz.save`` wrote. Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    ArviZ object
        The fit, wholly in memory.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.diffuse(bz.datasets.us_macro(), 2), progressbar=False)
    >>> bz.save(idata, "fit.nc")
    >>> bz.forecast(bz.load("fit.nc"), horizon=4).shape
    (4, 1000, 4, 6)
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise DataError(f"There is no file {str(path)!r}. Check the name and the folder.")
    try:
        with xr.open_datatree(path, engine="h5netcdf", decode_times=_DATES) as tree:
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
    except (OSError, ValueError, KeyError) as error:
        raise DataError(
            f"{path.name} is cut off, or is not a netCDF file ({error}). Copy or save it again."
        ) from None
    if "posterior" not in groups or (record := find_record(groups)) is None:
        raise DataError(f"{path.name} is not a fit from bz.save. Open it with xarray or ArviZ.")
    # An older file has only one copy of its record, and that of a FAVAR lacks its model's data.
    fit = Fit(from_groups(groups))
    if "panel" in fit.law:
        record = with_model_data(record, fit.sample)
    return from_groups(with_record(groups, record))


def load_record(path: Path) -> xr.Dataset | None:
    """Read a saved fit's data and description without its draws. Any other file gives None."""
    try:
        record = xr.load_dataset(
            path, engine="h5netcdf", group="constant_data", decode_times=_DATES
        )
    except (OSError, ValueError, KeyError):
        return None
    return record if ATTRIBUTE in record.attrs else None
