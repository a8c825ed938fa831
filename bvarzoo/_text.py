"""Words for people to read."""

import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager


def printable(text: object) -> str:
    """With control codes spelled out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def encodable(text: str) -> str:
    r"""Spell out, as in ``\u0394``, the characters that standard output's encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """Make standard output and error spell out a character that they cannot encode, and not fail.

    Windows gives redirected output a code page of 256 characters, such as cp1252.
    """
    with ExitStack() as stack:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stack.callback(stream.reconfigure, errors=stream.errors)
                stream.reconfigure(errors="backslashreplace")
        yield


def counted(number: int, noun: str) -> str:
    """As in "1 lag" and "4 lags"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def enumerated(words: Sequence[str], conjunction: str = "and") -> str:
    """Join words as in "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last
