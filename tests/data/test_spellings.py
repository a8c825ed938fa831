"""Seeded property tests: what is written in a known way reads back, and noise is refused."""

import numpy as np
import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo.data.dates import to_periods
from bvarzoo.data.reading.numbers import read_numbers
from tests.data.test_reading import PLAIN, SAME, read

DAYS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%m/%d/%y",
    "%d-%b-%y",
    "%B %d, %Y",
    "%Y%m%d",
]
MONTHS = ["%Y-%m", "%YM%m", "%b %Y", "%b-%y", "%Y %B", "%m/%Y", "%Y%m", "%Y.%m", "%m.%Y", "%Y:%m"]
QUARTERS = ["%YQ%q", "Q%q %Y", "%Y:%q", "%Y-%q", "%qQ%y", "%y Q%q", "%Y.%q", "%Y%q", "%Y T%q"]


def spellings(periods):
    per_year = 12 if periods.freqstr == "M" else 4
    for pattern in MONTHS + QUARTERS * (per_year == 4):
        yield (
            periods.asfreq("M", "start").strftime(pattern)
            if pattern in MONTHS
            else periods.strftime(pattern)
        )
    for how in ("start", "end"):
        days = periods.asfreq("D", how)
        yield from (days.strftime(pattern) for pattern in DAYS)
        yield days.asi8 + 25569
    yield [round(1970 + ordinal / per_year, 3) for ordinal in periods.asi8]


@pytest.mark.parametrize("freq", ["M", "Q"])
def test_any_run_of_dates_reads_back_in_every_spelling(freq):
    rng = np.random.default_rng(0)
    for _ in range(8):
        first = pd.Period(f"{rng.integers(1945, 2005)}-{rng.integers(1, 13)}", freq)
        periods = pd.period_range(first, periods=rng.integers(14, 50))[:: rng.choice([1, -1])]
        for labels in spellings(periods):
            assert to_periods(list(labels)).equals(periods), labels[0]


def test_any_column_of_numbers_reads_back_or_is_refused_and_is_never_misread():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(1500):
        digits, (decimal, group) = (
            rng.integers(5),
            rng.choice([".,", ",.", ". ", ",\u00a0", ".'", "._", ",_"]),
        )
        values = (rng.normal(size=rng.integers(1, 6)) * 10.0 ** rng.integers(-1, 8)).round(digits)
        style = str.maketrans(
            {".": decimal, ",": group.strip("_"), "-": rng.choice(["-", "\u2212"])}
        )
        after = rng.choice(["", "%", " p", "*", " (e)"])
        cells = [f"{value:,.{digits}f}".translate(style) + after for value in values]
        for given in (decimal, None):
            try:
                found = read_numbers({"x": cells}, range(6), given, [], None)["x"]
            except bz.DataError:
                assert given is None
                refused += 1
            else:
                np.testing.assert_array_equal(found, values, str(cells))
    assert 0 < refused < 300


@pytest.mark.filterwarnings("ignore::bvarzoo.DataWarning")
def test_a_damaged_file_gives_a_table_or_our_own_error():
    rng, outcomes = np.random.default_rng(0), set()
    for text in rng.choice([PLAIN, *SAME.values()], 600):
        letters = list(text)
        for place in rng.integers(len(letters), size=rng.integers(1, 4)):
            letters[place] = rng.choice(["", *'0159,;."\n\t -Q:/%'])
        try:
            outcomes.add(type(read("".join(letters)[: rng.choice([len(text), place + 1])])))
        except bz.DataError as error:
            outcomes.add(type(error))
    assert outcomes == {pd.DataFrame, bz.DataError}
