"""Dates as people write them. Some are clear alone, and others only as a column."""

import datetime
import functools
import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bvarzoo._arguments import is_number
from bvarzoo._typing import Array
from bvarzoo.data import numeric_dates
from bvarzoo.data.numeric_dates import EXCEL, REMEDY, Serials, full_year, is_run
from bvarzoo.errors import DataError

#: In English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish.
_MONTHS = [
    r"jan(\w*)|j[äa]n\w*|ene(ro)?|gen(naio)?",
    r"feb(r\w*|braio)?|f[ée]v\w*",
    r"mar(ch|s|zo|ço)?|m[äa]rz?|mrz|mrt|maart",
    r"apr(il|ile)?|avr(il)?|abr(il)?",
    r"mayo?|maio?|mag(gio)?|mei|maj",
    r"jun(e|i|io|ho)?|juin|giu(gno)?",
    r"jul(y|i|io|ho)?|juil(let)?|lug(lio)?",
    r"aug(ust\w*)?|ao[ûu]t?|ago(sto)?",
    r"sep(t|tem\w+|tiembre)?|set(t?emb\w+)?",
    r"o[ck]t(ob\w+|ubre)?|ott(obre)?|out(ubro)?",
    r"nov(i?emb\w+)?",
    r"d[eéi][cz](i?emb\w+)?",
]
_MONTH_NAMES = re.compile(
    "|".join(f"(?P<m{n}>{names})" for n, names in enumerate(_MONTHS, 1)), re.I
)
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_YEAR, _GAP = r"(?P<year>[12]\d{3}|'?\d\d)", r"[ :./_,-]{0,3}"
_LONG_YEAR, _NAME = r"(?P<year>[12]\d{3})", r"(?P<name>[^\W\d_]{3,10})\.?"
_QUARTER, _WEEK = r"([QTK]|Qtr ?|Quarter ?)0?(?P<quarter>[1-4])", r"(?P<w>K?W|Wk ?|Week ?)"
_CLOCK = r"(([ T_]|, )([01]?\d|2[0-3]):[0-5]\d(:[0-6]\d([.,]\d*)?)?( ?[AP]M)?"
_CLOCK += r"( ?(Z|UTC|GMT|[A-Z]{1,3}T)?([+-]\d\d(:?\d\d)?)?))?"
#: A fiscal year: FY2020, FY2019/20 or 2019/20.
_FISCAL = (r"FY ?" + _YEAR, r"(FY ?)?" + _LONG_YEAR + r" ?[-/\u2013] ?(?P<until>(\d\d)?\d\d)")
#: A mark of a provisional date, or a publisher's code for it.
_MARK = r"( ?(\*+|\(?[pref]\)?|\[\w+\]))?"
_SPELLINGS = [
    re.compile(pattern + _MARK, re.IGNORECASE)
    for pattern in (
        _LONG_YEAR + r"[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _CLOCK,
        _LONG_YEAR,
        _YEAR + _GAP + _QUARTER,
        _LONG_YEAR + r"[ :./_-]{1,3}(?P<quarter>[1-4])Q",
        _LONG_YEAR + _GAP + r"(?P<roman>IV|I{1,3})",
        _QUARTER + _GAP + _YEAR,
        r"(?P<quarter>[1-4])(st|nd|rd|th|\.)? ?(Q|T|Qtr|Quarter|Quartal)" + _GAP + _YEAR,
        _LONG_YEAR + r"(?P<mark>[-/:_ ]|" + _GAP + r"M)(?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/]" + _LONG_YEAR,
        _NAME + _GAP + _YEAR,
        _LONG_YEAR + _GAP + _NAME,
        r"(?P<day>\d\d?)(st|nd|rd|th)?" + _GAP + _NAME + _GAP + _YEAR + _CLOCK,
        _NAME + r" (?P<day>\d\d?)(st|nd|rd|th)?,? " + _LONG_YEAR + _CLOCK,
        _LONG_YEAR + r" ?(y|-?A1?|[年년])",
        r"(YR|CY) ?" + _LONG_YEAR,
        _LONG_YEAR + r"[年년] ?(?P<month>\d\d?)[月월]",
        _LONG_YEAR + r"[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]",
        _LONG_YEAR + _GAP + _WEEK + r"(?P<week>\d\d?)",
        _WEEK + r"(?P<week>\d\d?)[ :./_,-]{1,3}" + _LONG_YEAR,
        r"\d{4}-\d\d-\d\d/" + _LONG_YEAR + r"-(?P<month>\d\d)-(?P<last>\d\d)",
        *_FISCAL,
        *(year + _GAP + _QUARTER for year in _FISCAL),
        *(_QUARTER + _GAP + year for year in _FISCAL),
    )
]
_THREE_NUMBERS = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?([12]\d{3}|\d\d)" + _CLOCK, re.I)
_NUMERAL = re.compile(r"\d+([.,]\d+)?")
_BARE_YEAR = re.compile(r"\d{4}( ?(\*+|\(?[pref]\)?|\[\w{1,2}\]))?", re.I)
_TWO_YEARS = re.compile(r"([12]\d{3})[-/](\d\d)")
_LATE_IN_UTC = re.compile(r".*T(1[2-9]|2[0-3]):[03]0:00(\.0+)?(Z|\+00:?00)")
_FIRST_DAY = datetime.date(1970, 1, 1).toordinal()


class Spelled(NamedTuple):
    """One period, by pandas' name of its frequency and pandas' count of periods since 1970.

    Attributes
    ----------
    mark : str
        What stood between the year and a bare number, which may be a month or a quarter.
    is_fiscal : bool
        Whether the text says that the year is a fiscal one. It does not say when that year ends.
    week : tuple
        The year and the number of a week that is written as 2015w52, not in the ISO form.
    """

    freq: str
    ordinal: int
    mark: str = ""
    is_fiscal: bool = False
    week: tuple[int, ...] = ()


class Dates(NamedTuple):
    """A column of periods, which may differ in frequency, and any ``caution`` about them."""

    freqs: Array
    ordinals: Array
    is_fiscal: bool = False
    caution: str = ""

    @classmethod
    def of(cls, periods: pd.PeriodIndex, caution: str = "") -> "Dates":
        """Return periods of one frequency as a column."""
        return cls(np.full(len(periods), periods.freqstr, object), periods.asi8, caution=caution)

    def take(self, rows: Any) -> "Dates":
        """Return the dates of some rows."""
        return self._replace(freqs=self.freqs[rows], ordinals=self.ordinals[rows])

    def periods(self) -> pd.PeriodIndex:
        """Return the dates as an index, or refuse them if their frequencies differ."""
        for row in np.flatnonzero(self.freqs != self.freqs[:1]):
            raise DataError(
                f"The dates mix frequencies: {self.at(0)} and {self.at(row)}. Keep the rows of one."
            )
        return pd.PeriodIndex.from_ordinals(self.ordinals, freq=next(iter(self.freqs), "D"))

    def at(self, row: int | np.integer) -> pd.Period:
        """Return the date of one row."""
        return pd.Period(ordinal=int(self.ordinals[row]), freq=self.freqs[row])

    def days(self, end: str) -> Array:
        """Return each period's first day for "start", or its last for "end", counted from 1970."""
        days = np.zeros(len(self.ordinals), np.int64)
        for freq in set(self.freqs):
            rows = self.freqs == freq
            days[rows] = self.take(rows).periods().asfreq("D", end).asi8
        return days


def month_number(name: Any) -> int | None:
    """Return the number of the month that a word names, if it names one."""
    match = _MONTH_NAMES.fullmatch(str(name).strip().removesuffix("."))
    return match and next(n for n in range(1, 13) if match[f"m{n}"])


def parse_period(value: Any) -> pd.Period | None:
    """Return the year, quarter, month, week or day that ``value`` spells beyond doubt, if any."""
    if not (spelled := _spelled(value, short_years=False)):
        return None
    if spelled.mark in (":", " ", "_") and spelled.ordinal % 12 < 4:
        return None
    if spelled.week and not _is_iso_week(*spelled.week):
        return None
    return pd.Period(ordinal=spelled.ordinal, freq=spelled.freq)


def looks_like_date(value: Any) -> bool:
    """Return whether ``value`` is a date, and could not just as well be a measurement."""
    if not isinstance(value, str):
        return not is_number(value) and _spelled(value) is not None
    if not 4 <= len(text := value.strip()) <= 40 or _BARE_YEAR.fullmatch(text):
        return False
    return bool(_THREE_NUMBERS.fullmatch(text) or _spelled(text))


def read_dates(
    labels: Sequence[Any], frequency: str | None = None, serials: Serials = EXCEL
) -> Dates:
    """Read a column of dates, each as the year, quarter, month, week or day that it spells.

    ``frequency`` says whether a bare number after a year counts quarters or months, and
    ``serials`` how a workbook counts days.
    """
    texts = [str(label).strip() for label in labels]
    if not texts:
        return Dates.of(pd.PeriodIndex([], freq="D"))
    if all(map(_THREE_NUMBERS.fullmatch, texts)):
        return Dates.of(numeric_dates.in_either_order(texts))
    if all(map(_NUMERAL.fullmatch, texts)) and not all(map(_spelled, texts)):
        return _numerals(texts, frequency, serials)
    if _are_fiscal_years(texts):
        labels = [f"FY{text}" for text in texts]
    found = []
    for label in labels:
        if not (spelled := _spelled(label)):
            raise DataError(f"{label!r} is not a date that can be read. {REMEDY}")
        found.append(spelled)
    if all(spelled.week for spelled in found):
        return _numbered_weeks(found, texts)
    dates = Dates(
        np.array([spelled.freq for spelled in found], object),
        np.array([spelled.ordinal for spelled in found]),
        any(spelled.is_fiscal for spelled in found),
    )
    if all(spelled.mark and spelled.ordinal % 12 < 4 for spelled in found):
        return _quarters_or_months(dates, texts[0], found[0].mark, frequency)
    if all(map(_LATE_IN_UTC.fullmatch, texts)) and ((dates.periods() + 1).day == 1).all():
        raise DataError(
            f"Dates like {texts[0]!r} end a month in universal time, and may start the next in "
            "local time. Write them without the time of day."
        )
    return dates


def _numerals(texts: list[str], frequency: str | None, serials: Serials) -> Dates:
    """Read dates that are numbers. Among months such as 198001 there may be whole years."""
    is_year = np.array([bool(_BARE_YEAR.fullmatch(text) and _spelled(text)) for text in texts])
    others = list(itertools.compress(texts, ~is_year))
    if not (is_year.any() and all(len(text) == 6 and text.isdecimal() for text in others)):
        return Dates.of(numeric_dates.from_numbers(texts, frequency, serials))
    dates = Dates(np.full(len(texts), "Y-DEC", object), np.array(texts, np.int64) - 1970)
    months = numeric_dates.from_numbers(others, None, serials)
    dates.freqs[~is_year], dates.ordinals[~is_year] = months.freqstr, months.asi8
    return dates


def _are_fiscal_years(texts: list[str]) -> bool:
    """Return whether these are years such as 2010-11 and 2011-12. Each alone could be a month."""
    pairs = map(_TWO_YEARS.fullmatch, texts)
    follow = [bool(pair and (int(pair[1]) + 1) % 100 == int(pair[2])) for pair in pairs]
    return all(follow) and len(set(texts)) > 1


def _quarters_or_months(months: Dates, first: str, mark: str, frequency: str | None) -> Dates:
    """Settle a column such as 1980:1, in which no number after the year is above 4."""
    years, numbers = np.divmod(months.ordinals, 12)
    quarters = Dates.of(pd.PeriodIndex.from_ordinals(4 * years + numbers, freq="Q"))
    is_one_year = len(set(years)) == 1
    if frequency == "Q" or (frequency is None and not is_one_year and is_run(quarters.ordinals)):
        return quarters
    if frequency is None and is_one_year and mark in ": _":
        raise DataError(
            f"{first!r} could be a quarter or a month. Write it as {quarters.at(0)} or "
            f'{months.at(0)}, or give bz.read frequency="Q" or "M".'
        )
    return months


def _numbered_weeks(found: list[Spelled], texts: list[str]) -> Dates:
    """Read 2015w52 as an ISO week, unless the file gives its years 52 or 53 weeks by another rule.

    BEAR and Stata have such rules. Their weeks are counted back from the ISO week of the last one.
    """
    weeks = sorted({spelled.week for spelled in found})
    ordinals = np.array([spelled.ordinal for spelled in found])
    are_iso = all(_is_iso_week(*week) for week in weeks)
    are_consecutive = all(
        later == (year, week + 1) or (later == (year + 1, 1) and week >= 52)
        for (year, week), later in itertools.pairwise(weeks)
    )
    if are_iso and (is_run(ordinals) or not are_consecutive):
        return Dates.of(pd.PeriodIndex.from_ordinals(ordinals, freq="W"))
    if not are_consecutive:
        odd = next(t for t, s in zip(texts, found, strict=True) if not _is_iso_week(*s.week))
        raise DataError(f"{odd!r} is no ISO week, and some weeks are missing. Give each its row.")
    back = {week: len(weeks) - 1 - place for place, week in enumerate(weeks)}
    ordinals = ordinals.max() - np.array([back[spelled.week] for spelled in found])
    periods = pd.PeriodIndex.from_ordinals(ordinals, freq="W")
    return Dates.of(
        periods,
        f"The weeks are not numbered as ISO weeks are, so they were counted back from the last, "
        f"{periods.max()}, and the first is {periods.min()}. If a week 53 is missing, add it; for "
        "exact dates, write each week as its last day.",
    )


def _is_iso_week(year: int, week: int) -> bool:
    return week <= datetime.date(year, 12, 28).isocalendar().week


def _spelled(value: Any, short_years: bool = True) -> Spelled | None:
    if isinstance(value, pd.Period):
        return Spelled(value.freqstr, value.ordinal)
    if isinstance(value, datetime.date | np.datetime64):
        if pd.isna(value):
            return None
        if isinstance(value, np.datetime64):
            return Spelled("D", int(value.astype("M8[D]").astype(np.int64)))
        return Spelled("D", value.toordinal() - _FIRST_DAY)
    return _spelled_text(" ".join(str(value).split()), short_years)


@functools.lru_cache(2**17)
def _spelled_text(text: str, short_years: bool) -> Spelled | None:
    for match in filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)):
        if short_years or len(match["year"]) == 4:
            try:
                return _from_parts(match.groupdict(), text)
            except ValueError:
                continue
    return None


def _from_parts(parts: dict[str, str], text: str) -> Spelled:
    """Return the period that a spelling's parts give, or raise a ValueError if there is none."""
    year = full_year(int(parts["year"].lstrip("'")))
    is_fiscal = "until" in parts or "FY" in text.upper()
    if "until" in parts and parts["until"] not in (str(year := year + 1), str(year)[2:]):
        raise ValueError(text)
    if "quarter" in parts or "roman" in parts:
        quarter = int(parts.get("quarter") or _ROMAN[parts["roman"].lower()])
        return Spelled("Q-DEC", 4 * (year - 1970) + quarter - 1, is_fiscal=is_fiscal)
    if "week" in parts:
        week, is_iso_form = int(parts["week"]), parts["w"] != "w"
        if not 1 <= week <= 53 or (is_iso_form and not _is_iso_week(year, week)):
            raise ValueError(text)
        first = pd.Period(datetime.date(year, 1, 4), "W").ordinal
        return Spelled("W-SUN", first + week - 1, week=() if is_iso_form else (year, week))
    if not parts.keys() & {"month", "name"}:
        return Spelled("Y-DEC", year - 1970, is_fiscal=is_fiscal)
    month = month_number(parts["name"]) if "name" in parts else int(parts["month"])
    day = datetime.date(year, month or 0, int(parts.get("day", parts.get("last", 1))))
    if "last" in parts:
        if (day - datetime.date.fromisoformat(text[:10])).days != 6:
            raise ValueError(text)
        period = pd.Period(day, pd.offsets.Week(weekday=day.weekday()))
        return Spelled(period.freqstr, period.ordinal)
    if "day" in parts:
        return Spelled("D", day.toordinal() - _FIRST_DAY)
    mark = parts.get("mark", "m")
    return Spelled("M", 12 * (year - 1970) + day.month - 1, mark * ("m" not in mark.lower()))
