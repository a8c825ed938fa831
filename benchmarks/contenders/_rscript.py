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
if (!is.list(kept)) kept <- list(all = kept)
for (name in names(kept)) writeBin(c(seconds, as.numeric(kept[[name]])), paste0(name, ".bin"))
"""


def version(package: str) -> str:
    """The package's name and version."""
    command = ["Rscript", "-e", f'cat(format(packageVersion("{package}")))']
    return f"R {package} {subprocess.check_output(command, text=True)}"


def run(
    package: str, call: str, data: pd.DataFrame, lags: int, draws: int
) -> tuple[dict[str, np.ndarray], float]:
    """What ``call`` leaves in ``kept``, an array or named list with draws last; and its seconds."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        script = _SCRIPT.format(package=package, call=call, lags=lags, draws=draws)
        subprocess.run(["Rscript", "-"], input=script, text=True, cwd=folder, check=True)
        results = {path.stem: np.fromfile(path) for path in Path(folder).glob("*.bin")}
    seconds = next(iter(results.values()))[0]
    return {name: result[1:].reshape(1, draws, -1) for name, result in results.items()}, seconds
