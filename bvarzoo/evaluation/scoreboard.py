"""The Dataset that a backtest returns, which is filled in one model and origin at a time."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bvarzoo._arguments import check_memory
from bvarzoo._typing import Array
from bvarzoo._version import __version__
from bvarzoo.data import dates
from bvarzoo.evaluation import scores
from bvarzoo.evaluation.origin import Settings

FORMAT = 1
#: The parts of an origin's result that a store keeps, and that the Dataset has no place for.
_NOT_SHOWN = ("variables", "description")
_TEXTS = ("error", "release")


class Scoreboard:
    """The results so far. ``calendar`` runs on past the data, to the last date that is forecast."""

    def __init__(
        self,
        models: list[str],
        calendar: pd.Index,
        rows: range,
        settings: Settings,
        variables: list[str],
    ) -> None:
        cells = len(models) * len(rows) * settings.horizon * len(variables)
        draws = settings.draws * settings.chains
        floats = 50.0 * cells + 8.0 * draws * settings.horizon * len(variables)
        check_memory("The backtest", floats, "Score fewer variables=, horizons or draws.")
        horizons, every_date = np.arange(1, settings.horizon + 1), dates.to_coordinate(calendar)
        coords: dict[str, Any] = {"model": models, "origin": every_date[rows], "horizon": horizons}
        coords |= {"variable": variables, "quantile": scores.QUANTILES}
        shape, outer = (len(models), len(rows)), ("model", "origin")
        arrays = {
            name: ((*outer, *dims), np.full((*shape, *(len(coords[dim]) for dim in dims)), np.nan))
            for name, dims in (scores.DIMS | {"rhat": (), "ess": ()}).items()
        }
        arrays |= {
            "exploded": (arrays["mean"][0], np.zeros(arrays["mean"][1].shape, bool)),
            "converged": (outer, np.zeros(shape, bool)),
        }
        arrays |= {name: (outer, np.full(shape, "", object)) for name in _TEXTS}
        coords["date"] = ("origin", "horizon"), every_date[np.add.outer(rows, horizons)]
        attrs = {"format": FORMAT, "version": __version__, "units": settings.units}
        attrs["frequency"] = dates.frequency_name(calendar) or ""
        self._results, self._first_row = xr.Dataset(arrays, coords, attrs), rows[0]
        self._not_shown: dict[tuple[str, int], dict[str, Array]] = {}

    def enter(self, model: str, row: int, result: dict[str, Array] | str) -> None:
        """Enter an origin's result, or the reason why it has none, in the place of any other."""
        names, arrays = self._results.indexes["variable"], self._results.variables
        if not isinstance(result, str) and not set(result["variables"]) <= set(names):
            result = (
                "The model has other variables than at first. Name those to score with variables=."
            )
        place = self._place(model, row)
        if isinstance(result, str):
            arrays["error"].values[place] = result
            return
        columns = names.get_indexer(result["variables"])
        for name in sorted(result.keys() - set(_NOT_SHOWN)):
            if "variable" in arrays[name].dims:
                arrays[name].values[place][:, columns] = result[name]
            else:
                arrays[name].values[place] = result[name][()]
        self._not_shown[model, row] = {name: result[name] for name in _NOT_SHOWN if name in result}

    def finished(self) -> list[tuple[str, int]]:
        """Return the model and the row of each origin that has a result."""
        return list(self._not_shown)

    def result(self, model: str, row: int) -> dict[str, Array]:
        """Return an origin's result as it was entered."""
        result, place = dict(self._not_shown[model, row]), self._place(model, row)
        columns = self._results.indexes["variable"].get_indexer(result["variables"])
        for name, array in self._results.data_vars.items():
            own = array.values[place]
            result[str(name)] = own[:, columns] if "variable" in array.dims else np.array(own)
        del result["error"]
        return result

    def dataset(self) -> xr.Dataset:
        """Return the results, with texts that a NetCDF file can hold."""
        return self._results.assign({name: self._results[name].astype(str) for name in _TEXTS})

    def _place(self, model: str, row: int) -> tuple[Any, int]:
        return self._results.indexes["model"].get_loc(model), row - self._first_row
