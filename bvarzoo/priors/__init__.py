"""Priors on the coefficients, and on those priors' own parameters."""

from bvarzoo.priors.cointegration import CointegratingVectors, CointegrationSpace
from bvarzoo.priors.dummy_rows import DummyRows
from bvarzoo.priors.hyperpriors import Gamma, HalfNormal, LogNormal
from bvarzoo.priors.minnesota import Minnesota
from bvarzoo.priors.normal import Normal
from bvarzoo.priors.panel import Measurement
from bvarzoo.priors.restrictions import Restriction
from bvarzoo.priors.selection import Beta
from bvarzoo.priors.shrinkage import Adaptive, Horseshoe, NormalGamma
from bvarzoo.priors.slabs import Ridge, SemiAutomatic
from bvarzoo.priors.target_fit import TargetFit
from bvarzoo.priors.training import TrainingSample

__all__ = [
    "Adaptive",
    "Beta",
    "CointegratingVectors",
    "CointegrationSpace",
    "DummyRows",
    "Gamma",
    "HalfNormal",
    "Horseshoe",
    "LogNormal",
    "Measurement",
    "Minnesota",
    "Normal",
    "NormalGamma",
    "Restriction",
    "Ridge",
    "SemiAutomatic",
    "TargetFit",
    "TrainingSample",
]
