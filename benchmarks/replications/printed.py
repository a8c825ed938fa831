"""Our figures beside a paper's."""

from typing import Any

import numpy as np
import pandas as pd


def beside(ours: pd.DataFrame, printed: Any) -> pd.DataFrame:
    """Each cell as ``ours (printed)``."""
    cells = [
        f"{a:.2f} ({b:.2f})" for a, b in zip(ours.to_numpy().flat, np.ravel(printed), strict=True)
    ]
    return pd.DataFrame(np.reshape(cells, ours.shape), ours.index, ours.columns)
