"""Priors on the coefficients, and on those priors' own parameters."""

from bvarzoo.priors.dummy_rows import DummyRows
from bvarzoo.priors.hyperpriors import Gamma
from bvarzoo.priors.minnesota import Minnesota
from bvarzoo.priors.normal import Normal

__all__ = ["DummyRows", "Gamma", "Minnesota", "Normal"]
