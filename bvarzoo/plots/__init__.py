"""Charts. Each function returns a Matplotlib figure, for the caller to show, change or save."""

from bvarzoo.plots.fan import fan_chart

__all__ = ["fan_chart"]
