"""How the time and memory of a large conjugate forecast grow with the series and the rows."""

import argparse
import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import track

import bvarzoo as bz
from benchmarks.replications.vis import LARGE

SIZES, ROWS, LAGS, HORIZON, DRAWS = (3, 7, 20, 50, 131), 528, 13, 12, 1000


def real_panel(folder: Path) -> pd.DataFrame:
    """Stock and Watson's series from 1960, in levels or logs, with the usual twenty first."""
    data = bz.read(next(folder.rglob("us_bgr.csv"))).drop(columns="IVR551")["1960":]
    codes = pd.read_csv(next(folder.rglob("us_bgr_codes.csv")), index_col=0)
    logged = codes.index[codes["log"] == 1]
    data[logged] = 100 * np.log(data[logged])
    return data[[*LARGE, *data.columns.drop(LARGE)]]


def simulated_panel(rows: int) -> pd.DataFrame:
    """Random walks whose steps share five persistent factors."""
    rng, factors = np.random.default_rng(0), np.zeros((rows, 5))
    for t in range(1, rows):
        factors[t] = 0.6 * factors[t - 1] + rng.normal(size=5)
    steps = factors @ rng.normal(0, 0.4, (5, SIZES[-1])) + rng.normal(size=(rows, SIZES[-1]))
    return pd.DataFrame(steps.cumsum(axis=0)).add_prefix("y")


def forecast(data: pd.DataFrame) -> tuple[float, float]:
    """Seconds to build the model and find the tightness's mode, and then to draw the paths."""
    began = time.perf_counter()
    prior = bz.priors.Minnesota(tightness=bz.priors.Gamma(mode=0.2, sd=0.4))
    model = bz.models.hierarchical(data, LAGS, prior=prior, hyper="mode")
    built = time.perf_counter()
    bz.sample_forecast(model, HORIZON, DRAWS, random_seed=1, progressbar=False)
    return built - began, time.perf_counter() - built


def measure(data: pd.DataFrame) -> tuple[float, float, float]:
    """Those seconds, without imports and compilation; and the process's peak memory in GB."""
    warnings.filterwarnings("ignore", ".*collinear with earlier columns")
    forecast(data.iloc[:60, :2])
    seconds = forecast(data)
    unit = 1 if sys.platform == "darwin" else 1024
    return *seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with the real files, at any depth")
    folder = parser.parse_args().data
    panels = [simulated_panel(ROWS) if folder is None else real_panel(folder)]
    panels.append(simulated_panel(10 * ROWS))
    jobs = [panel.iloc[:, :size] for panel in panels for size in SIZES]
    lines = ["| series | rows | mode, s | paths, s | peak GB |", "|--:|--:|--:|--:|--:|"]
    # A new process for each, since a peak cannot be reset.
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for data in track(jobs, "Measuring", console=Console(stderr=True)):
            mode, paths, memory = pool.submit(measure, data).result()
            rows, size = data.shape
            lines.append(f"| {size} | {rows:,} | {mode:.1f} | {paths:.1f} | {memory:.2f} |")
    print("\n".join(lines))


if __name__ == "__main__":
    main()
