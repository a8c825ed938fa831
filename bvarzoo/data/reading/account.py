"""The account of one reading: what was read, what was left out, and what was guessed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from bvarzoo._text import counted
from bvarzoo.data import dates

_PERIODS = {"Y": "year", "Q": "quarter", "M": "month", "W": "week", "D": "day"}


@dataclass
class Account:
    """What the user is told about one file.

    Attributes
    ----------
    remarks : list of str
        How it was read, such as "sheet 'Data'".
    left_out : list of str
        What is in the file and not in the result, such as "line 9 ('Total'), which has no date".
    cautions : list of str
        Whole sentences on any guess, each with the way to settle it.
    hint : str
        A sentence to end any error with.
    """

    remarks: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    hint: str = ""


def describe(frame: pd.DataFrame) -> str:
    """Describe a frame, as in "3 series, 80 quarters from 2000Q1 to 2019Q4"."""
    index, series = frame.index, f"{frame.shape[1]:,} series"
    if not isinstance(index, pd.PeriodIndex):
        return f"{series}, {counted(len(index), 'row')} without dates"
    noun = "trading day" if dates.has_days_off(index) else _PERIODS[index.freqstr[0]]
    is_fiscal = index.freqstr[0] in "YQ" and not index.freqstr.endswith("DEC")
    calendar = f" of the calendar {index.freqstr}" * is_fiscal
    return f"{series}, {counted(len(index), noun)}{calendar} from {index[0]} to {index[-1]}"


def in_words(noun: str, numbers: Sequence[int], most: int = 5) -> str:
    """List line or column numbers, as in "lines 2, 3, 4, 5, 6 and 12 more"."""
    shown = ", ".join(map(str, numbers[:most]))
    more = f" and {len(numbers) - most:,} more" * (len(numbers) > most)
    return f"{noun}{'s' * (len(numbers) > 1)} {shown}{more}"
