"""What a fit holds. The layers after sampling see a fit through this package alone."""

from bvarzoo.results.fit import reduced_form
from bvarzoo.results.storage import load, save

__all__ = ["load", "reduced_form", "save"]
