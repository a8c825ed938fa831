"""A seeded property test: tables in random mixes of layouts give their numbers, or are refused."""

import datetime
import warnings
from collections import Counter

import numpy as np
import pandas as pd

import bvarzoo as bz
from tests.data import file_formats as formats

NAMES = ["gdp", "short rate", "M2", "prices, all", "växt", "trend", "=x"]
SPELLINGS = {
    "Y": ["%Y", "%Yy", "%Y [YR%Y]", "FY%Y", "first", "last"],
    "Q": ["%YQ%q", "%Y-Q%q", "Q%q %Y", "%YT%q", "%Y:%q", "first", "last"],
    "M": ["%Y-%m", "%YM%m", "%b %Y", "%b-%y", "%Y %B", "%Y%m", "first", "last"],
    "W": ["%Gw%V", "%G-W%V", "whole", "last"],
    "D": ["first", "%Y-%m-%d 16:30", "%d %b %Y", "%Y%m%d"],
}
SPOILT = ["NA", "", "n/a", "April", "Q3", "latest", "??", "2019-13-45"]
CONTENTS = [["Item", "Code", "From", "Count"]] + [
    [f"Kind {n}", f"V{n}", datetime.date(year, 1, 1), 30]
    for n, year in enumerate([1990, 2001, 1959])
]


class Writer:
    """One random table, and one random way to write it."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.freq = self.pick("YQQMMWD")
        first = pd.Period(f"{self.rng.integers(1975, 2000)}-{self.rng.integers(1, 13)}", self.freq)
        dates = pd.period_range(first, periods=self.rng.integers(16, 30), name="date")
        dates = dates[dates.day_of_week < 5] if self.freq == "D" and self.maybe(0.5) else dates
        names = self.rng.choice(NAMES, self.rng.integers(1, 5), replace=False).tolist()
        share_whole = self.pick([0, 0, 0.5, 1])
        values = np.transpose([self.series(len(dates), self.maybe(share_whole)) for _ in names])
        values[2:-2, 1:][self.rng.random(values[2:-2, 1:].shape) < 0.1] = np.nan
        self.truth = pd.DataFrame(values, dates, names)
        self.spelling, self.missing = self.pick(SPELLINGS[self.freq]), self.pick(["", "NA", ": @C"])
        self.order = self.pick([1, 1, -1])
        self.spoilt, self.has_names = None, True

    def series(self, length, is_whole):
        """Return values. Whole ones may pass for quarters, months, days, years or Excel's dates."""
        walk = self.rng.normal(size=length).cumsum()
        if not is_whole:
            return (walk + self.pick([0, 5, 100, 2000])).round(2)
        if self.maybe(0.5):
            return self.rng.integers(*self.pick([(0, 2), (1, 5), (1, 13), (1, 29)]), length) * 1.0
        return (walk * self.pick([1, 10, 100]) + self.pick([0, 100, 2000, 40_000, 200_000])).round()

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def maybe(self, chance=0.25):
        return self.rng.random() < chance

    def label(self, date):
        if self.spelling in ("first", "last"):
            return (date.start_time if self.spelling == "first" else date.end_time).date()
        return (
            str(date)
            if self.spelling == "whole"
            else date.end_time.strftime(self.spelling.replace("%q", str(date.quarter)))
        )

    def cells(self, values):
        return [self.missing if np.isnan(value) else float(value) for value in values]

    def labels(self, dates):
        """Return the headings and the cells of the one or two columns that hold the dates."""
        if self.freq in "QM" and self.maybe():
            word, is_once = "quarter" if self.freq == "Q" else "month", self.maybe(0.5)
            style = self.pick(["Q%q", "%q"] if self.freq == "Q" else ["%b", "%B", "M%m", "%m"])
            years = [date.year for date in dates]
            years = [
                "" if is_once and y == x else y for x, y in zip([0, *years], years, strict=False)
            ]
            return ["Year", word], [years, [date.strftime(style) for date in dates]]
        labels = [self.label(date) for date in dates]
        if self.maybe(0.2):
            self.spoilt = self.pick([0, -1])
            labels[self.spoilt] = self.pick(SPOILT)
            self.spoilt = dates[self.spoilt]
        return [self.pick(["date", "", "TIME_PERIOD", "when"])], [labels]

    def down(self):
        table = self.truth[:: self.order]
        dates, count = table.index, len(table)
        heads, columns = self.labels(dates)
        strays = {
            "status": [self.pick("AEP") for _ in dates],
            "Unit": ["Index"] * count,
            "PowerCode Code": [0] * count,
            "released": [str((date.end_time + pd.Timedelta(days=45)).date()) for date in dates],
        }
        if len(heads) == 1 and self.freq in "QM":
            strays |= {
                "year": dates.year.tolist(),
                "yyyymm": (dates.year * 100 + dates.month).tolist(),
            }
        rest = [(name, self.cells(table[name])) for name in table]
        for name, cells in strays.items():
            rest.insert(self.rng.integers(len(rest) + 1), (name, cells)) if self.maybe(
                0.15
            ) else None
        rest.insert(self.rng.integers(len(rest) + 1), ("", [""] * count)) if self.maybe(
            0.1
        ) else None
        rows = [list(row) for row in zip(*columns, *(cells for _, cells in rest), strict=True)]
        names, blank = [name for name, _ in rest], [""] * len(heads)
        if names == list(table) and len(heads) == 1 and self.maybe(0.1):
            self.has_names = False
            return rows

        def stray(label, cell):
            return [label, *blank[1:], *(cell if name in table else "" for name in names)]

        header = [heads + names]
        header = (
            [stray("", "Real terms"), *header]
            if len(table.columns) > 1 and self.maybe()
            else header
        )
        header += [stray("Unit", "%")] * self.maybe() + [stray("Transform:", 5.0)] * self.maybe()
        rows.insert(count // 2, header[-1]) if len(header) == 1 and self.maybe(0.1) else None
        rows.insert(count // 3, []) if self.maybe(0.1) else None
        rows += [stray(self.pick(["Total", "Mean", "Max"]), 77.7)] * self.maybe()
        if len(header) == 1 and len(rows) == count and self.maybe():
            return [["", *header[0]], *([n, *row] for n, row in enumerate(rows))]
        return self.with_notes(header + rows)

    def across(self):
        table = self.truth[:: self.order]
        _, labels = self.labels(table.index)
        keys = self.pick([[], ["Country"]])
        self.has_names = table.shape[1] > len(keys)
        header = [[*([""] * len(keys)), "", *row] for row in labels]
        rows = [[*(["Northland"] * len(keys)), name, *self.cells(table[name])] for name in table]
        if len(labels) == 1 and self.maybe():
            header, rows = [[*header[0], "Total"]], [[*row, 77.7] for row in rows]
        return self.with_notes(header + rows)

    def long(self):
        table = self.truth[:: self.order]
        rows = [
            [
                "ESTAT:FLOW(1.0)",
                "21/12/23 23:00:00",
                name,
                self.label(date),
                cell,
                2,
                self.pick(["", "p"]),
            ]
            for name in table
            for date, cell in zip(table.index, self.cells(table[name]), strict=True)
        ]
        rows = [rows[n] for n in self.rng.permutation(len(rows))] if self.maybe() else rows
        self.has_names = table.shape[1] > 1
        names = [
            "DATAFLOW",
            "LAST UPDATE",
            "item",
            "TIME_PERIOD",
            "OBS_VALUE",
            "DECIMALS",
            "OBS_FLAG",
        ]
        return [names, *rows]

    def own_dates(self):
        columns, are_dates_first = [], self.maybe(0.8)
        for place, name in enumerate(self.truth):
            if place:
                self.truth.iloc[self.pick([np.s_[:2], np.s_[-2:]]), place] = np.nan
            own = self.truth[name]
            own = own[own.first_valid_index() : own.last_valid_index()][:: self.order]
            pair = [["date", *map(self.label, own.index)], [name, *self.cells(own)]]
            columns += pair[:: 1 if are_dates_first else -1] + [[""]] * self.maybe()
        height = max(map(len, columns))
        return [
            list(row) for row in zip(*(c + [""] * (height - len(c)) for c in columns), strict=True)
        ]

    def calendar(self):
        if self.freq not in "QM":
            return self.down()
        self.truth, self.has_names = self.truth.iloc[:, :1], False
        series, style = self.truth.iloc[:, 0], "Q%q" if self.freq == "Q" else "%b"
        rows = []
        for year in series.index.year.unique()[:: self.order]:
            dates = pd.period_range(f"{year}-01", f"{year}-12", freq=self.freq)
            rows.append([year, *(float(series[d]) if d in series else "" for d in dates), 77.7])
        return self.with_notes([["Year", *dates.strftime(style), "Annual"], *rows])

    def with_notes(self, rows):
        titles = [["Table 3: main series"], ["Base year", 2015], ["Retrieved", "2024-01-05"], []]
        notes = [[], ["Source: office, 2024"], ["1)", "Provisional"]]
        return [t for t in titles if self.maybe()] + rows + [n for n in notes if self.maybe()]

    def file(self):
        rows = self.pick(
            [self.down] * 3 + [self.across] * 2 + [self.long, self.own_dates, self.calendar]
        )()
        kind = self.pick(["text"] * 5 + ["xlsx", "xml", "html"])
        if kind == "text":
            marks = self.pick([",.", ",.", ";,", "\t.", "|.", "\t,"])
            content = formats.text_table(rows, *marks).encode(
                self.pick(["utf-8", "cp1252", "utf-16"])
            )
        elif kind == "html":
            content = formats.web_page(rows)
        else:
            old = [["date", "old"], *([f"{1990 + n}Q1", n + 0.5] for n in range(9))]
            others = {name: own for name, own in [("List", CONTENTS), ("Old", old)] if self.maybe()}
            sheets = others | {"Data": rows}
            if kind == "xml":
                content = formats.xml_workbook(sheets, ["Old"])
            else:
                content = formats.workbook(sheets, ["Old"], self.maybe(), self.maybe(0.7))
        return (
            formats.PACKERS[self.pick(list(formats.PACKERS))](content)
            if self.maybe(0.15)
            else content
        )


def outcome(seed):
    """Return "refused", or "read" if the file gives the numbers that went in, on their dates."""
    writer = Writer(seed)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # From earlier tests' files.
        try:
            found = bz.read(formats.saved(writer.file()))
        except bz.DataError:
            return "spoilt and refused" if writer.spoilt else "refused"
    truth = writer.truth
    if writer.spoilt:
        assert warned
        assert found.attrs["left_out"]
        truth = truth.drop(writer.spoilt)
    else:
        assert not warned, str(warned[0])
    found = found[truth.columns] if writer.has_names and found.shape == truth.shape else found
    assert found.index.equals(truth.index)
    np.testing.assert_array_equal(found, truth)
    return "spoilt and accounted for" if writer.spoilt else "read"


def test_a_table_in_any_mix_of_layouts_gives_its_numbers_or_is_refused():
    outcomes = Counter(map(outcome, range(300)))
    assert outcomes["spoilt and refused"]
    assert outcomes["spoilt and accounted for"]
    assert outcomes["refused"] < outcomes["read"] / 50
