"""What a fit holds. The layers after sampling see a fit through this package alone."""

from bvarzoo.results.approximation import reduce_rank
from bvarzoo.results.reduced import reduced_form, volatility
from bvarzoo.results.relations import cointegration
from bvarzoo.results.storage import load, save

__all__ = ["cointegration", "load", "reduce_rank", "reduced_form", "save", "volatility"]
