"""Monthly paths as quarterly ones, and quarterly paths as annual ones."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bvarzoo._typing import Array
from bvarzoo.data.frequencies import ANNUAL, aggregated, kind_of, slower_periods
from bvarzoo.data.sample import Sample
from bvarzoo.data.transforms import TRANSFORMS, to_model_units
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.units import check_units, convert_paths


class Aggregation:
    """``steps`` rows reach the end of so many periods, the first of which is not yet complete.

    Attributes
    ----------
    slow : Sample
        The complete periods, for their dates, units and last values.
    """

    def __init__(self, sample: Sample, periods: int) -> None:
        if sample.direct > 1:
            raise SpecificationError("A direct model forecasts one date. Leave out aggregate.")
        check_units(sample, "original")
        assert sample.source is not None
        calendar, self.rows = slower_periods(sample.source.index, "aggregate=True")
        self.sample, self.rules = sample, sample.gaps.rules if sample.gaps else {}
        self.skipped, self.begun = ((calendar == calendar[i]).sum() % self.rows for i in (0, -1))
        self.steps = periods * self.rows - int(self.begun)
        whole = calendar[self.skipped : len(calendar) - self.begun : self.rows]
        past = {
            name: self._slow(name, series.to_numpy())[: len(whole)]
            for name, series in sample.source.items()
        }
        source = pd.DataFrame(past, whole)
        data = to_model_units(source, sample.transform)
        self.slow = replace(sample, data=data, source=source, gaps=None, edge=None)
        self.calendar = pd.period_range(whole[-1] + 1, periods=periods)

    @property
    def known(self) -> pd.DataFrame:
        """The user's series over the complete periods; NaN where a value is missing."""
        assert self.slow.source is not None
        columns = {}
        for name, series in self.sample.given.items():
            rule = self.rules.get(name)
            values = self._slow(name, series.to_numpy(), "end" if rule else "average")
            if rule and rule.startswith(ANNUAL) and kind_of(rule) != "end":
                # A year's average or growth is no quarter's.
                values = np.full_like(values, np.nan)
            columns[name] = values[: len(self.slow.source)]
        return pd.DataFrame(columns, self.slow.source.index)

    def _slow(self, name: str, series: Array, rule: str | None = None) -> Array:
        """Its complete periods, in the original units."""
        series = series[..., self.skipped :]
        series = series[..., : series.shape[-1] // self.rows * self.rows]
        in_logs = "log" in TRANSFORMS[self.sample.transform[name]].links
        return aggregated(series, rule or self.rules.get(name, "average"), self.rows, in_logs)

    def apply(self, paths: Array, unseen: Mapping[str, Array]) -> tuple[Array, dict[str, Array]]:
        """``(draw, time, variable)`` paths in the model's units, and the drawn pasts, by period."""
        sample, periods = self.sample, len(self.calendar)
        assert sample.source is not None
        original = convert_paths(paths, sample, "original", unseen)
        columns, pasts = [], dict[str, Array]()
        for j, name in enumerate(sample.variables):
            past = unseen.get(name, sample.source[name].to_numpy())
            whole = np.hstack(
                [np.broadcast_to(past, (len(paths), past.shape[-1])), original[..., j]]
            )
            with np.errstate(all="ignore"):
                slow = self._slow(name, whole)
                modelled = TRANSFORMS[sample.transform[name]].apply(slow, self.calendar)
            columns.append(modelled[:, -periods:])
            pasts |= {name: slow[:, :-periods]} if name in unseen else {}
        return np.stack(columns, axis=-1), pasts
