"""Running a peer that is an R package."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

_SCRIPT = """
suppressMessages(library({package}))
y <- as.matrix(read.csv("data.csv")); lags <- {lags}L; draws <- {draws}L
seconds <- sum(system.time({{ {call} }})[1:2])
writeBin(c(seconds, as.numeric(kept)), "result.bin")
"""


def version(package: str) -> str:
    """The package's name and version."""
    command = ["Rscript", "-e", f'cat(format(packageVersion("{package}")))']
    return f"R {package} {subprocess.check_output(command, text=True)}"


def run(
    package: str, call: str, data: pd.DataFrame, lags: int, draws: int
) -> tuple[np.ndarray, float]:
    """The draws that ``call`` leaves in ``kept``, along its last axis; and its CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        script = _SCRIPT.format(package=package, call=call, lags=lags, draws=draws)
        subprocess.run(["Rscript", "-"], input=script, text=True, cwd=folder, check=True)
        result = np.fromfile(Path(folder, "result.bin"))
    return result[1:].reshape(1, draws, -1), result[0]
