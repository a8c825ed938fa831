"""Axes of dates that name years and quarters as the data do, which may be by a fiscal year."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates as date_numbers
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

from bvarzoo.data import anchors, dates
from bvarzoo.plots.panels import date_axis

_MOST_TICKS = 5


def label_dates(panel: Axes, calendar: pd.Index) -> None:
    """Give the panel a few ticks for dates that were drawn at ``dates.to_coordinate(calendar)``."""
    date_axis(panel, dates.to_coordinate(calendar))
    if anchors.is_fiscal(frequency := dates.frequency_name(calendar) or ""):
        panel.xaxis.set_major_locator(_PeriodStarts(frequency))
        panel.xaxis.set_major_formatter(FuncFormatter(lambda x, _: str(_period_at(x, frequency))))


def _period_at(x: float, frequency: str) -> pd.Period:
    """Return the period that holds a position on Matplotlib's axis of dates."""
    day = np.datetime64(date_numbers.get_epoch(), "D") + np.timedelta64(int(np.floor(x)), "D")
    return dates.from_coordinate(np.array([day]), frequency)[0]


class _PeriodStarts(Locator):
    """Ticks at the starts of round years, or of quarters in a short view."""

    def __init__(self, frequency: str) -> None:
        self.frequency = frequency

    def __call__(self) -> Any:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """Return the positions of the ticks between two positions."""
        first, last = (_period_at(x, self.frequency) for x in sorted((vmin, vmax)))
        periods = pd.period_range(first, last)
        years, quarters = periods.year, np.ones(len(periods), int)
        if anchors.kind_of(periods) == "Q":
            years, quarters = periods.qyear, periods.quarter
        if len(periods) > 2 * _MOST_TICKS or anchors.kind_of(periods) == "Y":
            locator = MaxNLocator(_MOST_TICKS, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
            periods = periods[
                years.isin(locator.tick_values(years[0], years[-1])) & (quarters == 1)
            ]
        elif len(periods) > _MOST_TICKS:
            periods = periods[quarters % 2 == 1]
        return date_numbers.date2num(dates.to_coordinate(periods))
