"""Run the workloads side by side, and print effective draws per CPU second as a Markdown table."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import arviz as az
import numpy as np
import xarray as xr
from rich.console import Console
from rich.progress import track

from benchmarks.workloads import WORKLOADS, Workload, data_file

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL", "NUMBA")}


def measure(
    contender: str, python: str, workload: Workload, file: Path, repeats: int, scratch: Path
) -> tuple[str, float, float, float] | None:
    """The version; and medians over repeats of the seconds, and the worst and median speed."""
    out = scratch / "result.npz"
    out.unlink(missing_ok=True)
    draws = workload.draws if contender == "ours" else workload.few_draws
    arguments = contender, workload.kind, file.resolve(), workload.lags, draws, repeats, out
    command = [python, "-m", "benchmarks.measure", *map(str, arguments)]
    root, environment = Path(__file__).parents[1], os.environ | ONE_THREAD
    subprocess.run(command, check=True, cwd=root, env=environment, stdout=subprocess.DEVNULL)
    if not out.exists():
        return None
    with np.load(out) as result:
        rows = []
        for sample, seconds in zip(result["draws"], result["seconds"], strict=True):
            moving = sample[..., np.ptp(sample, axis=(0, 1)) > 0]
            ess = az.ess(xr.Dataset({"x": (("chain", "draw", "entry"), moving)}))["x"].to_numpy()
            rows.append([seconds, ess.min() / seconds, np.median(ess) / seconds])
        return str(result["version"]), *np.median(rows, axis=0)


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=f"some of {', '.join(WORKLOADS)}")
    parser.add_argument("--data", type=Path, help="the folder with the real files")
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=PYTHON")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if set(options.workloads) - set(WORKLOADS):
        parser.error(f"the workloads are {', '.join(WORKLOADS)}")
    peers = {name: os.path.abspath(path) for name, path in (p.split("=", 1) for p in options.peer)}
    pythons = {"ours": sys.executable, "textbook": sys.executable} | peers
    jobs = [(name, contender) for name in options.workloads or WORKLOADS for contender in pythons]
    lines = ["| workload | sampler | seconds | worst | median | our ratio, worst | median |"]
    lines.append("|---|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, contender in track(jobs, "Measuring", console=Console(stderr=True)):
            workload, scratch = WORKLOADS[name], Path(folder)
            file = data_file(workload, options.data, scratch)
            row = measure(contender, pythons[contender], workload, file, options.repeats, scratch)
            if row is None:
                continue
            version, seconds, *speeds = row
            if contender == "ours":
                ours = np.array(speeds)
            cells = [
                name,
                version,
                f"{seconds:.2f}",
                *(f"{speed:,.0f}" if speed > 20 else f"{speed:.1f}" for speed in speeds),
            ]
            cells += ["" if contender == "ours" else f"{ratio:,.1f}" for ratio in ours / speeds]
            lines.append(f"| {' | '.join(cells)} |")
    print("\n".join(lines))


if __name__ == "__main__":
    main()
