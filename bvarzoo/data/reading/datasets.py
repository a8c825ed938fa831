"""The cells of Stata and Parquet files."""

import io

import numpy as np
import pandas as pd

from bvarzoo.data.reading import cells, words
from bvarzoo.data.reading.cells import Grid, check_size, clean
from bvarzoo.data.spellings import looks_like_date
from bvarzoo.errors import DataError


def is_dataset(content: bytes, name: str) -> bool:
    """Return whether this is a Stata or Parquet file."""
    return content.startswith((b"PAR1", b"<stata_dta>")) or name.lower().endswith(".dta")


def dataset_grid(content: bytes, name: str) -> Grid:
    """Return a row of names and then the values, with the index first if it means something."""
    try:
        frame = (_parquet if content.startswith(b"PAR1") else _stata)(io.BytesIO(content), name)
    except ImportError:
        raise DataError(f"{name} is a Parquet file. Run: pip install pyarrow") from None
    except DataError:
        raise
    except Exception as error:  # Each reader fails in its own ways on a damaged file.
        raise DataError(f"{name} is cut off or damaged ({error}). Save it again.") from None
    frame = frame.set_axis(
        [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame], axis="columns"
    )
    levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    columns = [frame.iloc[:, n] for n in range(frame.shape[1])]
    has_dates = len(frame) > 0 and any(
        words.DATES.fullmatch(str(each.name)) or looks_like_date(next(iter(each)))
        for each in (*levels, *columns)
    )
    left_out: tuple[str, ...] = ()
    if len(levels) == 1 and _only_counts_rows(levels[0], has_dates):
        left_out = () if levels[0].equals(pd.RangeIndex(len(frame))) else ("the rows' numbers",)
        levels = []
    # An unnamed index gets a name, since names that are all numbers would pass for a row of data.
    names = [str(level.name or "date" * (len(levels) == 1)) for level in levels] + list(frame)
    values = [[clean(cell) for cell in _exact(each)] for each in (*levels, *columns)]
    return Grid(
        [[clean(n) for n in names], *map(list, zip(*values, strict=True))], left_out=left_out
    )


def _parquet(file: io.BytesIO, name: str) -> pd.DataFrame:
    from pyarrow import parquet

    size = parquet.read_metadata(file)
    check_size(name, cells=size.num_rows * size.num_columns)
    return pd.read_parquet(file)


def _stata(file: io.BytesIO, name: str) -> pd.DataFrame:
    with pd.read_stata(file, convert_categoricals=False, iterator=True) as reader:
        frame = reader.read(cells.MAX_CELLS // len(reader.variable_labels()) + 1)
    check_size(name, cells=frame.size)
    return frame


def _only_counts_rows(index: pd.Index, has_dates: bool) -> bool:
    """Return whether an index is what is left of row numbers, and holds no dates or codes."""
    if not pd.api.types.is_integer_dtype(index):
        return False
    if index.name not in (None, "index") and not words.COUNTER.fullmatch(str(index.name)):
        is_key = words.DATES.fullmatch(str(index.name)) or index.has_duplicates
        return has_dates and not is_key
    return has_dates or not len(index) or index.min() < 1500


def _exact(values: pd.Series | pd.Index) -> list[object]:
    """Return single-precision numbers through their digits, so that 1.1 is 1.1."""
    if values.dtype == np.float32:
        return list(values.to_numpy().astype(str).astype(float).tolist())
    return list(values.astype(object).tolist())
