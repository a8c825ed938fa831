"""Some of the draws in a fit, or in any result that has chains."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from bvarzoo._arguments import known_names
from bvarzoo._compat import to_groups
from bvarzoo.data import dates
from bvarzoo.errors import SpecificationError
from bvarzoo.results.draws import DRAW_DIMS, NOT_IDENTIFIED
from bvarzoo.results.record import frequency_of


def chosen_draws(
    source: Any, var_names: Sequence[str] | str | None, coords: Mapping[str, Any] | None = None
) -> xr.Dataset:
    """These variables, or all that are identified, each with ``(chain, draw)`` in front."""
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=source.name or "draws", promote_attrs=True)
    draws = to_groups(source).get("posterior", source)
    if not isinstance(draws, xr.Dataset) or not set(DRAW_DIMS) <= set(draws.dims):
        raise SpecificationError(
            f"Expected draws by chain, and got {type(source).__name__} without them. Pass a fit, "
            "or a result such as that of bz.forecast."
        )
    present = [str(name) for name, array in draws.items() if set(DRAW_DIMS) <= set(array.dims)]
    usual = [name for name in present if not name.startswith(NOT_IDENTIFIED)]
    draws = draws[known_names("var_names", usual if var_names is None else var_names, present)]
    for dim, labels in (coords or {}).items():
        try:
            draws = draws.sel(
                {dim: _on_time(draws, labels) if dim == "time" else np.atleast_1d(labels)}
            )
        except (KeyError, ValueError, TypeError):
            raise SpecificationError(
                f"coords names {labels!r} on {dim!r}, which these draws lack. They are over "
                f"{', '.join(map(str, draws.dims))}."
            ) from None
    return draws.transpose(*DRAW_DIMS, ...)


def _on_time(draws: xr.Dataset, labels: Any) -> Any:
    """Return the coordinate's values for dates as a user writes them, in the data's calendar."""
    time, frequency = draws["time"].to_numpy(), frequency_of(draws.attrs)
    if not frequency:
        return np.atleast_1d(labels)
    calendar = dates.from_coordinate(time, frequency)
    return time[[dates.position(calendar, date, "time") for date in np.atleast_1d(labels)]]
