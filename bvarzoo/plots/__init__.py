"""Charts. Each function returns a Matplotlib figure, for the caller to show, change or save."""

from bvarzoo.plots.densities import prior_posterior, sparsity
from bvarzoo.plots.fan import fan_chart
from bvarzoo.plots.inclusion import inclusion_map

__all__ = ["fan_chart", "inclusion_map", "prior_posterior", "sparsity"]
