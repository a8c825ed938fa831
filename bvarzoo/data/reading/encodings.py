"""Decoding a text file. A wrong guess at its code page spoils names, and no number."""

import codecs
import re
from typing import NamedTuple

from bvarzoo.errors import DataError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "cp874", "koi8_r", "cp866"),
    *(f"cp{number}" for number in range(1250, 1258)),
]
#: What western text does not have: runs of accents, rare signs, and signs right before letters.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}|[\x81-\x83\x88\x8b\x8d\x8f\x90\x98\x9b\x9d\xa4\xa6\xa8\xac\xaf\xb6\xb8]"
    rb"|[\x86\x87\x89\x99\xa2\xa7\xa9\xae\xb2\xb3\xb9\xbc-\xbe][A-Za-z]|[\x84-\x9f].?[\x84-\x9f]"
    rb"|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])"
)


class Decoded(NamedTuple):
    """A file's text, the code page that was guessed for it if any, and whether others fit too."""

    text: str
    guess: str = ""
    is_doubtful: bool = False


def decode(content: bytes, name: str, encoding: str | None) -> Decoded:
    """Return a file's text, in the encoding given or else in the likeliest."""
    encoding = encoding or _unicode_form(content)
    guess, is_doubtful = ("", False) if encoding else _code_page(content)
    try:
        text = content.decode(encoding or guess)
    except (UnicodeError, LookupError):
        text = "\0"
    if any(chr(code) in text for code in range(9)):
        raise DataError(
            f"{name} is not a table in {encoding or 'plain'} text, a workbook, Stata or Parquet. "
            'Save it as one, or name its encoding, as in bz.read(path, encoding="cp1252").'
        )
    return Decoded(text.removeprefix("\ufeff"), guess, is_doubtful)


def _unicode_form(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if (start := content[:400]).count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _code_page(content: bytes) -> tuple[str, bool]:
    """Guess from whole lines, since a cut could fall within a character of two bytes."""
    western = "latin-1" if re.search(b"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    lines = [line for line in content.splitlines() if not line.isascii()]
    # Digits say nothing about the language, and no second byte is a comma or a semicolon.
    cells = (cell for line in lines[:500] for cell in re.split(b"[,;\t]", line))
    words = b"\n".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    if not _NOT_WESTERN.search(words):
        return western, False
    from charset_normalizer import from_bytes

    found = [*from_bytes(words, cp_isolation=_CODE_PAGES)] or [*from_bytes(words)]
    # A few accents are too few to tell western text from that of another alphabet.
    if not re.search(b"[\x80-\xff]{3}", words):
        found = [match for match in found if match.multi_byte_usage > 0]
    if not found:
        return western, True
    best, *others = found
    is_doubtful = len(words) < 12 or any(
        other.chaos < best.chaos + 0.05 and other.coherence > best.coherence - 0.2
        for other in others
    )
    return best.encoding, is_doubtful
