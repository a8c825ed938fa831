"""From a model to a fit that stands alone."""

from bvarzoo.sampling.attachment import attach
from bvarzoo.sampling.driver import sample
from bvarzoo.sampling.median_model import median_probability_model

__all__ = ["attach", "median_probability_model", "sample"]
