"""A FAVAR's fit: its states, and how the data's series measure them."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bvarzoo._typing import Array
from bvarzoo.data.sample import Sample
from bvarzoo.results.draws import Draws
from bvarzoo.results.future import Readout


class FittedPanel:
    """``states`` is the VAR's sample, with the factors at their posterior means."""

    def __init__(
        self, posterior: xr.Dataset, record: xr.Dataset, sample: Sample, law: dict[str, Any]
    ) -> None:
        self.sample, self.law, self.count = sample, law, len(law["factors"])
        columns = sample.data.columns
        self.observed = columns.get_indexer(pd.Index(law["observed"]))
        self.measured = np.flatnonzero(~columns.isin(law["observed"]))
        labels = {"factor": law["factors"], "panel": list(columns[self.measured])}
        draws = Draws(posterior, record, sample, labels)
        self.path = (
            draws["initial_factors", "initial_row", "factor"],
            draws["factors", "time", "factor"],
        )
        means = np.vstack([part.mean(axis=0) for part in self.path])
        means = np.pad(means, ((sample.initial_rows - sample.lags, 0), (0, 0)), "edge")
        data = pd.DataFrame(means, sample.data.index, law["factors"]).join(
            sample.data[law["observed"]]
        )
        self.states = replace(
            sample, data=data, source=None, transform=dict.fromkeys(data, "level")
        )
        self.draws = Draws(posterior, record, self.states, labels)

    @property
    def is_latent(self) -> bool:
        """False where the factors were taken for data."""
        return "factors" in self.draws.posterior

    def rows(self, first: int, stop: int | None = None) -> Array:
        """The ``(draw, row, state)`` states, counted from the first initial row."""
        lags, rows = self.sample.lags, np.arange(self.sample.lags + len(self.sample.y))[first:stop]
        factors = self.path[0][:, rows[rows < lags]], self.path[1][:, rows[rows >= lags] - lags]
        observed = np.vstack([self.states.initial, self.states.y])[rows, self.count :]
        return np.dstack(
            [np.hstack(factors), np.broadcast_to(observed, (self.draws.count, *observed.shape))]
        )

    @cached_property
    def readout(self) -> Readout:
        """For every column of the data."""
        draws, size = self.draws, self.sample.n_variables
        loadings = np.zeros((draws.count, size, self.states.n_variables))
        intercepts, sd = np.zeros((2, draws.count, size))
        loadings[:, self.measured] = draws["loadings", "panel", "variable"]
        intercepts[:, self.measured] = draws["panel_mean", "panel"]
        intercepts -= loadings @ np.array(self.law["centre"])
        loadings[:, self.observed, self.count + np.arange(len(self.observed))] = 1
        sd[:, self.measured] = np.sqrt(draws["noise_variance", "panel"])
        return Readout(loadings, intercepts, sd)
