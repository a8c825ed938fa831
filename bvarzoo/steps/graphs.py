"""Questions about PyTensor graphs."""

from collections.abc import Mapping

import numpy as np
from pytensor.compile import SharedVariable
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Constant
from pytensor.scalar.basic import Identity
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.shape import SpecifyShape

from bvarzoo._typing import Array, Tensor
from bvarzoo.distributions.randomness import is_random


def unwrapped(variable: Tensor) -> Tensor:
    """The variable under the copies and shape hints that PyMC wraps around named ones."""
    while variable.owner is not None:
        op = variable.owner.op
        is_copy = isinstance(getattr(op, "scalar_op", None), Identity)
        if not (is_copy or isinstance(op, ViewOp | SpecifyShape)):
            break
        variable = variable.owner.inputs[0]
    return variable


def fixed_value(variable: Tensor) -> Array | None:
    """The variable's value, unless it is random."""
    variable = unwrapped(variable)
    if isinstance(variable, Constant):
        return np.array(variable.data)
    if isinstance(variable, SharedVariable):
        return np.array(variable.get_value())
    return None if is_random(variable) else np.array(variable.eval(mode="FAST_COMPILE"))


def same_law(ours: Tensor, theirs: Tensor, counterparts: Mapping[Tensor, Tensor]) -> bool:
    """Whether two random variables are the same function of variables that correspond.

    ``counterparts`` maps each named variable of our model to its namesake in theirs.
    """
    pending, seen = [(ours, theirs)], set()
    while pending:
        a, b = pair = pending.pop()
        if pair in seen or (isinstance(a.type, RandomType) and isinstance(b.type, RandomType)):
            continue
        seen.add(pair)
        if a is not ours and a in counterparts:
            if b is not counterparts[a]:
                return False
        elif a.owner is None or b.owner is None:
            if a is not b and not (a.owner is b.owner and _equal_leaves(a, b)):
                return False
        elif (
            a.owner.op != b.owner.op
            or a.index != b.index
            or len(a.owner.inputs) != len(b.owner.inputs)
        ):
            return False
        else:
            inputs = (map(unwrapped, node.inputs) for node in (a.owner, b.owner))
            pending.extend(zip(*inputs, strict=True))
    return True


def _equal_leaves(a: Tensor, b: Tensor) -> bool:
    return np.array_equal(np.asarray(fixed_value(a)), np.asarray(fixed_value(b)))
