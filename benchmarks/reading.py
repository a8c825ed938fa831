"""How long ``bz.read`` takes on tables of growing length, and to refuse one past its limit."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bvarzoo as bz
from bvarzoo.data.reading.cells import MAX_CELLS

SERIES = 10


def timed(path: Path) -> str:
    """Return the CPU seconds that reading a file takes, and what came of it."""
    began = time.process_time()
    try:
        outcome = f"{len(bz.read(path)):,} rows read"
    except bz.DataError as error:
        outcome = str(error)
    return f"{time.process_time() - began:6.2f} s  {outcome}"


def table(rows: int) -> pd.DataFrame:
    """Return daily random walks with four decimals."""
    values = np.random.default_rng(rows).normal(size=(rows, SERIES)).cumsum(axis=0).round(4)
    days = pd.period_range("1700-01-01", periods=rows, freq="D", name="date")
    return pd.DataFrame(values, days).add_prefix("x")


def main() -> None:
    """Print the seconds for each length, and for a file past the limit."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        table(20).to_csv(path)
        bz.read(path)
        for rows in (2_000, 20_000, 200_000):
            table(rows).to_csv(path)
            print(timed(path))
        path.write_text(table(1000).to_csv() * (MAX_CELLS // (1000 * (SERIES + 1)) + 1), "utf-8")
        print(timed(path))


if __name__ == "__main__":
    main()
