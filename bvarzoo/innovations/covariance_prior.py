"""An error covariance's prior, bound to a sample."""

from typing import TYPE_CHECKING, NamedTuple

from bvarzoo._typing import Array, Tensor

if TYPE_CHECKING:
    from bvarzoo.innovations.sparse import SparseGaussian


class CovariancePrior(NamedTuple):
    """An inverse-Wishart prior, unless the covariance is ``known`` or ``sparse``.

    The scale matrix's root is ``root`` times the variables' scales, if ``scaled``.
    """

    df: float
    root: Array
    scaled: bool = False
    known: Array | None = None
    sparse: "SparseGaussian | None" = None

    def scale_root(self, scale: Tensor) -> Tensor:
        """The root of the scale matrix, for scales of shape ``(..., variable)``."""
        return self.root * scale[..., None] if self.scaled else self.root
