"""Error processes: the distribution of a VAR's innovations, with its prior."""

from bvarzoo.innovations.constant import Gaussian, Jeffreys, Known

__all__ = ["Gaussian", "Jeffreys", "Known"]
