"""Rows or columns that have numbers and no date: notes, totals, or data whose dates are spoilt."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from bvarzoo._typing import Array
from bvarzoo.data import spellings
from bvarzoo.data.frames import listed
from bvarzoo.data.reading import words
from bvarzoo.data.reading.numbers import Kind, kind_of


def spoilt_dates(labels: Sequence[Any]) -> list[int]:
    """Return the places of labels that stand for a date, such as NA, April or a repeated word."""
    counts = Counter(labels)
    return [
        place
        for place, label in enumerate(map(str, labels))
        if kind_of(label) in (Kind.BLANK, Kind.MISSING)
        or spellings.month_number(label)
        or words.QUARTER.fullmatch(label)
        or (counts[label] > 1 and not words.NOTE.fullmatch(label))
    ]


def are_near(numbers: Array, series: Array) -> Array:
    """Return whether each number is within one range's width of its row of ``series``."""
    low, high = np.fmin.reduce(series, axis=1), np.fmax.reduce(series, axis=1)
    return np.asarray((numbers >= low - (high - low)) & (numbers <= high + (high - low)))


def caution_about(labels: Sequence[Any], noun: str) -> list[str]:
    """Return a caution about the labels that do not say that their numbers are notes or totals."""
    unknown = [str(label) for label in labels if not words.NOTE.fullmatch(str(label))]
    if not unknown:
        return []
    return [
        f"The numbers in the {noun}{'s' * (len(unknown) > 1)} {listed(unknown)} have no date, and "
        "are left out. If they are data, give them dates; if not, remove them."
    ]
