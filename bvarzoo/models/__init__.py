"""The zoo: each factory returns a ``pm.Model``."""

from bvarzoo.models.diffuse import diffuse
from bvarzoo.models.hierarchical import hierarchical
from bvarzoo.models.independent import independent
from bvarzoo.models.litterman import litterman
from bvarzoo.models.normal_wishart import normal_wishart
from bvarzoo.steps import assignment as _assignment  # noqa: F401  Offers our steps to pm.sample.

__all__ = ["diffuse", "hierarchical", "independent", "litterman", "normal_wishart"]
