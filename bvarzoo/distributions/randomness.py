"""Whether a PyTensor graph has a random part."""

from pytensor.graph import ancestors
from pytensor.tensor.random.type import RandomType

from bvarzoo._typing import Tensor


def is_random(*variables: Tensor) -> bool:
    """Whether any of the variables is computed from random draws. A generator itself is not."""
    inputs = (each.owner.inputs for each in ancestors(variables) if each.owner is not None)
    return any(isinstance(each.type, RandomType) for group in inputs for each in group)
