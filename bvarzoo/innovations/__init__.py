"""Error processes: the distribution of a VAR's innovations, with its prior."""

from bvarzoo.innovations.constant import Gaussian, Jeffreys, Known
from bvarzoo.innovations.sparse import SparseGaussian

__all__ = ["Gaussian", "Jeffreys", "Known", "SparseGaussian"]
