"""From a model to a fit that stands alone."""

from bvarzoo.sampling.attachment import attach
from bvarzoo.sampling.driver import sample

__all__ = ["attach", "sample"]
