"""What a fit holds. The layers after sampling see a fit through this package alone."""

from bvarzoo.results.reduced import reduced_form, volatility
from bvarzoo.results.storage import load, save

__all__ = ["load", "reduced_form", "save", "volatility"]
