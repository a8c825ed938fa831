"""Flags that take a list with commas, of names that may have commas themselves."""

import re
from collections.abc import Iterable

from bvarzoo.errors import SpecificationError

_QUOTED = r"""\s*(?P<quote>["'])(?P<quoted>(?:(?!(?P=quote)).|(?P=quote){2})*)(?P=quote)\s*"""
_ITEM = re.compile(rf"(?:{_QUOTED}|(?P<bare>[^,]*)),", re.DOTALL)
_PAIR = re.compile(rf"(?:{_QUOTED}|(?P<bare>[^=]*(?:=[^=,]*)*))=(?P<value>[^=,]*),", re.DOTALL)


def names(text: str | None) -> list[str] | None:
    """Split a list at its commas, but for those in a name that has quotes around it."""
    return None if text is None else [_name(item) for item in _ITEM.finditer(f"{text},")]


def pairs(option: str, text: str, example: str) -> dict[str, str]:
    """Read a list such as ``a=log,b=dlog``. A comma before the ``=`` belongs to the name."""
    items = list(_PAIR.finditer(f"{text},"))
    found = {name: item["value"].strip() for item in items if (name := _name(item))}
    if len(found) < len(items) or "".join(item[0] for item in items) != f"{text},":
        raise SpecificationError(f"{option} {text} must name each series once, as in {example}.")
    return found


def rejoined(pieces: list[str], known: Iterable[str]) -> list[str]:
    """Put together neighbouring pieces that are a known name, which was split at its commas.

    The shell takes the quotes off ``--columns "mean,gdp"``, so only the data can tell that it is
    one name. Pieces that are all known, and all different, stay as they are.
    """
    known = list(known)
    if len(set(pieces) & set(known)) == len(pieces):
        return pieces
    spellings = {tuple(names(name) or ()): name for name in known} | {(n,): n for n in known}

    def faults(reading: list[str]) -> int:
        return len(reading) - len(set(reading) & set(known))

    best: list[list[str]] = [[]]  # The best reading of the first 0, 1, 2, ... pieces.
    longest = max(map(len, spellings), default=1)
    for end in range(1, len(pieces) + 1):
        readings = [
            [*best[start], spellings[run]]
            for start in reversed(range(max(end - longest, 0), end))
            if (run := tuple(pieces[start:end])) in spellings
        ]
        best.append(min([*readings, [*best[-1], pieces[end - 1]]], key=faults))
    return best[-1]


def _name(item: re.Match[str]) -> str:
    quote = item["quote"]
    return item["quoted"].replace(2 * quote, quote) if quote else item["bare"].strip()
