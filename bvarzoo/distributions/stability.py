"""Whether a VAR is stationary, as a PyTensor operation."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from bvarzoo._typing import Tensor
from bvarzoo.kernels.stability import is_stable


class _Stable(Op):
    __props__ = ()

    def make_node(self, lag_coefs: Tensor) -> Apply:
        return Apply(self, [lag_coefs], [pt.dscalar()])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        outputs[0][0] = np.array(0.0 if is_stable(inputs[0]) else -np.inf)

    def grad(self, inputs: Any, gradients: Any) -> list[Tensor]:
        return [pt.zeros_like(inputs[0])]


def log_stability(lag_coefs: Tensor) -> Tensor:
    """0 if the VAR is stationary, at every date if it has dates; else minus infinity."""
    return disconnected_grad(_Stable()(lag_coefs))
