"""Predictive paths, in any units, and their summaries."""

from bvarzoo.forecasting.paths import forecast, plug_in_forecast
from bvarzoo.forecasting.tables import forecast_table

__all__ = ["forecast", "forecast_table", "plug_in_forecast"]
