"""Numbers as people write them: decimal marks, separators, flags and marks for a missing value."""

import enum
import functools
import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bvarzoo._arguments import is_number
from bvarzoo._typing import Array
from bvarzoo.data.spellings import looks_like_date
from bvarzoo.errors import DataError

_MISSING = re.compile(
    r"[(\[<]?(\.{1,4}|\.[a-z]|…|-{1,3}|[:x?/]|n[./]? ?[ad]\.?|nan|nat|null|none|missing"
    r"|not available|#n/a( n/a)?|#nv|#(value|ref|num|null|div/0)!|(?<=\[)[cuwz](?=\]))[)\]>]?"
    r"( [a-z]{1,3}| ?[a-z]{0,3}[@|][a-z])?",
    re.IGNORECASE,
)
#: Letters that could be units, such as k, m and bn, are no flags.
_FLAG = (
    r"(?: (?!bn)[b-finprsuvwz]{1,3}| ?[pref]| [APREF]| ?[(\[][a-zA-Z]{1,2}[)\]]| ?[*†‡]+"
    r"| ?[a-z]{0,3}[@|][A-Z])?"
)
#: Powers of ten. A small m could be millions, months or metres, and a small b is a flag.
_SUFFIXES = {"k": 3, "K": 3, "M": 6, "mn": 6, "B": 9, "bn": 9, "T": 12, "tn": 12}
_MONEY = r"(?:[$€£¥] ?)?"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-]?) ?{_MONEY}(?P<late>-?)(?P<body>[0-9][0-9.,' ]*?|[.,][0-9]+)"
    rf"(?:(?P<power>[eEdD][+-]?[0-9]+)|(?<! )(?P<suffix>{'|'.join(_SUFFIXES)}))?"
    rf"(?P<percent> ?%)?(?: ?[$€£¥])?(?(open)\)){_FLAG}"
)
#: A number as programs write it. Nearly all cells are such, and they take a quicker way.
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{1,30})?(?:[eE][+-]?[0-9]{1,3})?|-?inf")
#: A plain number whose point cannot be a separator of thousands.
_SHOWS_POINT = re.compile(r"(?!-?[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9]))-?[0-9]+\.")
#: Short labels such as 3M are more often maturities than numbers.
_MATURITY = re.compile(r"[0-9]{1,2}[A-Za-z]")
_TRUTH = {"true": 1, "false": 0}
_SAME = str.maketrans("\u2212\u2013\u2014\u2010\u2011\u00a0\u202f\u2009\u2019", "-----   '")
# East Asian text has wide forms of the digits and signs.
_SAME |= {0xFEE0 + ord(letter): ord(letter) for letter in "0123456789.,+-%()"}
_BODIES = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(\2[0-9]{{3}})*"
        rf"|[1-9][0-9]?({re.escape(other)}[0-9]{{2}})+{re.escape(other)}[0-9]{{3}})"
        rf"({re.escape(mark)}[0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_PLACEHOLDER = re.compile(r"-9{2,}(\.9+)?|9{3,}(\.9+)?|-?(8{4,}|7{4,}|123456789|1e\+\d\d)|-9{2,}8")


class Kind(enum.IntEnum):
    """What a cell holds."""

    BLANK, MISSING, NUMBER, DATE, TEXT = range(5)


class _Written(NamedTuple):
    """A number's value under each decimal mark that fits it."""

    values: dict[str, float]
    is_percent: bool = False
    has_suffix: bool = False


def kind_of(cell: Any) -> Kind:
    """Return what a cell holds, by its own looks."""
    if isinstance(cell, str):
        return Kind.NUMBER if _PLAIN.fullmatch(cell) else _kind_of_text(cell)
    if type(cell) is float or is_number(cell):
        return Kind.NUMBER
    return Kind.DATE if looks_like_date(cell) else Kind.TEXT


def kinds_of(cells: Array) -> Array:
    """Return the kind of each cell of an array."""
    return np.fromiter(map(kind_of, cells.flat), np.int8, cells.size).reshape(cells.shape)


@functools.lru_cache(2**17)
def _kind_of_text(text: str) -> Kind:
    if written := _written(text):
        return Kind.TEXT if written.has_suffix and _MATURITY.fullmatch(text) else Kind.NUMBER
    if _MISSING.fullmatch(text.translate(_SAME)):
        return Kind.MISSING
    return Kind.BLANK if not text else Kind.DATE if looks_like_date(text) else Kind.TEXT


def roughly(cells: Iterable[Any]) -> Array:
    """Return floats that serve to judge a layout: a comma is a decimal mark, and text is NaN."""
    texts = (str(cell).replace(",", ".") for cell in cells)
    values = np.array([float(text) if _PLAIN.fullmatch(text) else np.nan for text in texts])
    return np.where(np.abs(values) < 1e18, values, np.nan)


@functools.lru_cache(2**17)
def _written(text: str) -> _Written | None:
    if len(text) > 60:
        return None
    if _PLAIN.fullmatch(text) and "." not in text:
        return _Written(dict.fromkeys(".,", float(text)))
    if not (match := _NUMBER.fullmatch(text.translate(_SAME).removeprefix("'"))):
        return None
    minus = bool(match["open"]) + (match["sign"] == "-") + (match["late"] == "-")
    power = match["power"][1:] if match["power"] else _SUFFIXES.get(match["suffix"], 0)
    values = {}
    for mark, body in _BODIES.items():
        if minus < 2 and body.fullmatch(match["body"]):
            digits = re.sub(rf"[^0-9{mark}]", "", match["body"]).replace(mark, ".")
            values[mark] = (-1) ** minus * float(f"{digits}e{power}")
    return _Written(values, bool(match["percent"]), bool(match["suffix"])) if values else None


def read_numbers(
    columns: Mapping[str, Sequence[Any]],
    places: Sequence[Any],
    decimal: str | None,
    na_values: Collection[Any] | None,
    usual: str | None,
    others: Iterable[Sequence[Any]] = (),
) -> dict[str, Array]:
    """Return floats by name. ``usual`` is the decimal mark that the kind of file suggests, if any.

    A column that does not show its mark takes that of the rest, ``others`` included.
    """
    shown = functools.cache(lambda: set().union(*map(_marks, (*columns.values(), *others))))
    found = {}
    for name, cells in columns.items():
        if na_values:
            cells = ["" if _is_among(cell, na_values) else cell for cell in cells]
        if decimal != "," and _are_plain(cells):
            found[name] = np.array([np.nan if cell == "" else float(cell) for cell in cells])
        else:
            marks = (own := _marks(cells)) or shown()
            mark = decimal or (next(iter(marks)) if len(marks) == 1 else None)
            is_doubtful = bool(own) and decimal is None
            found[name] = _column(name, cells, places, mark, None if marks else usual, is_doubtful)
        if na_values is None:
            _refuse_a_placeholder(name, found[name], places)
    return found


def _are_plain(cells: Sequence[Any]) -> bool:
    """Return whether the cells are blank or numbers that leave no doubt, which most columns are."""
    types = set(map(type, cells))
    texts = cells if types == {str} else [cell for cell in cells if isinstance(cell, str)]
    if not types <= {str, int, float} or not all(map(_PLAIN.fullmatch, filter(None, texts))):
        return False
    return any(map(_SHOWS_POINT.match, texts)) or not any("." in text for text in texts)


def _marks(cells: Sequence[Any]) -> set[str]:
    """Return the decimal marks that some cell can only be read with."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    plain = {"."} if any(map(_SHOWS_POINT.match, filter(_PLAIN.fullmatch, texts))) else set()
    written = map(_written, itertools.filterfalse(_PLAIN.fullmatch, texts))
    return plain | {next(iter(each.values)) for each in written if each and len(each.values) == 1}


def _is_among(cell: Any, na_values: Collection[Any]) -> bool:
    written = _written(cell) if isinstance(cell, str) else None
    return any(
        each in na_values
        for each in (cell, str(cell), *(written.values.values() if written else ()))
    )


def _column(
    name: str,
    cells: Sequence[Any],
    places: Sequence[Any],
    mark: str | None,
    usual: str | None,
    is_doubtful: bool,
) -> Array:
    """Read one series. If ``is_doubtful``, a cell with another mark than ``mark`` is refused."""
    values = np.full(len(cells), np.nan)
    is_percent, has_suffix = np.zeros((2, len(cells)), bool)
    texts = [cell for cell in cells if isinstance(cell, str)]
    # Beside 1,5 a 2.500 is more likely a slip than a thousand, unless some cell has both marks.
    is_uneven = is_doubtful and not any(text.count(".") + text.count(",") > 1 for text in texts)
    has_points = (mark or usual) == "."
    for i, cell in enumerate(cells):
        if has_points and _PLAIN.fullmatch(cell) if isinstance(cell, str) else is_number(cell):
            values[i] = float(cell)
            continue
        if kind_of(cell) in (Kind.BLANK, Kind.MISSING):
            continue
        if not (written := _written(cell) if isinstance(cell, str) else None):
            if (truth := _TRUTH.get(str(cell).lower())) is None:
                raise DataError(
                    f"{name!r} holds {cell!r} in {places[i]}, which is not a number. Correct it, "
                    "list it in na_values=, or choose other series with columns=."
                )
            values[i] = truth
            continue
        is_clear = len(written.values) == 2 and len(set(written.values.values())) == 1
        text = cell.translate(_SAME)
        own = "." if is_clear else mark or (usual if usual and usual in text else None)
        if own not in written.values or (is_uneven and not is_clear and own not in text):
            raise DataError(
                f"{name!r} holds {cell!r} in {places[i]}, and the file does not show beyond doubt "
                'whether its decimal mark is a point or a comma. Pass decimal="." or decimal=",", '
                "and correct any odd cell."
            )
        values[i], is_percent[i], has_suffix[i] = written.values[own], *written[1:]
    sizes = np.abs(np.nan_to_num(values))
    if mark is None and usual:
        _refuse_a_run_across_a_thousand(name, cells, sizes, usual)
    if sizes[is_percent].any() and sizes[~is_percent].any():
        raise DataError(
            f"{name!r} has a percent sign in {places[np.flatnonzero(is_percent * sizes)[-1]]}, and "
            "none in other cells, which may be fractions. Write them all alike."
        )
    if has_suffix.any() and 0 < 100 * sizes[~has_suffix].max(initial=0) < sizes[has_suffix].min():
        row = int(has_suffix.argmax())
        raise DataError(
            f"{name!r} holds {cells[row]!r} in {places[row]}, and far smaller numbers without a "
            "suffix, so the letter may be a flag. Write them all alike."
        )
    return values


def _refuse_a_run_across_a_thousand(
    name: str, cells: Sequence[Any], sizes: Array, mark: str
) -> None:
    """Refuse 987 beside 1.012, where no cell shows that the point is a decimal mark."""
    is_marked = np.array([isinstance(cell, str) and mark in cell for cell in cells])
    marked, others = sizes[is_marked], sizes[~is_marked & (sizes > 0)]
    if (
        len(marked)
        and len(others)
        and marked.max() < 10
        and 100 <= others.min() <= others.max() < 1000
    ):
        raise DataError(
            f"{name!r} holds {cells[int(is_marked.argmax())]!r} beside {others[0]:g}, so its point "
            'may part thousands. Pass decimal="," if it does, and decimal="." if not.'
        )


def _refuse_a_placeholder(name: str, values: Array, places: Sequence[Any]) -> None:
    """Refuse a telltale number, such as -999, that is far outside all the others."""
    if np.isnan(values).all():
        return
    for end in (np.nanmin(values), np.nanmax(values)):
        rest, text = values[np.isfinite(values) & (values != end)], f"{end:.12g}"
        if (
            _PLACEHOLDER.fullmatch(text)
            and len(rest) > 1
            and np.abs(rest - end).min() > np.ptp(rest) / 2
        ):
            raise DataError(
                f"{name!r} is {text} in {places[int(np.argmax(values == end))]}, which looks like "
                f"a placeholder for a missing value. Pass na_values=[{text}] if it is, and "
                "na_values=[] if it is not."
            )
