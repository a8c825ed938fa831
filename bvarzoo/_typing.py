"""Type aliases shared by every layer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

#: A NumPy array, or a PyTensor variable that stands for one.
Tensor: TypeAlias = Any

#: ``InferenceData`` on ArviZ 0.x, ``DataTree`` on 1.x.
InferenceData: TypeAlias = Any

#: Values of a model's variables by name.
Point: TypeAlias = dict[str, Array]

Seed: TypeAlias = int | np.random.Generator | None
