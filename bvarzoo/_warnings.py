"""Warnings that point at the user's own line, and that stay with the result they are about."""

import contextlib
import functools
import inspect
import json
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

from bvarzoo import errors

#: The key in a result's ``attrs``. Its value is JSON: a list of ``[kind, message]``.
WARNINGS = "warnings"
#: Code that is not the user's. A context manager that decorates a verb runs in contextlib.
_OURS = str(Path(__file__).parent), contextlib.__file__
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Notice(NamedTuple):
    """One warning: the name of its class, and its message."""

    kind: str
    message: str


class _Collector(NamedTuple):
    notices: list[Notice]
    is_silent: bool


_COLLECTORS: ContextVar[tuple[_Collector, ...]] = ContextVar("collectors", default=())


def warn(message: str, kind: type[Warning]) -> None:
    """Warn at the first line outside this package, and tell every open ``collected`` block."""
    notice = Notice(kind.__name__, message)
    for collector in reversed(_COLLECTORS.get()):
        if notice not in collector.notices:
            collector.notices.append(notice)
        if collector.is_silent:
            return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_back and frame.f_code.co_filename.startswith(_OURS):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, kind, stacklevel=level)


@contextlib.contextmanager
def collected(*, silent: bool = False) -> Iterator[list[Notice]]:
    """Gather the block's warnings, whatever the user's filters are.

    With ``silent`` they go no further, as for refits whose caller sums their warnings up.
    """
    collector = _Collector([], silent)
    token = _COLLECTORS.set((*_COLLECTORS.get(), collector))
    try:
        yield collector.notices
    finally:
        _COLLECTORS.reset(token)


def repeat(notices: Iterable[Notice], prefix: str = "") -> None:
    """Give stored warnings again, each after this prefix."""
    for kind, message in notices:
        is_known = kind.endswith("Warning") and hasattr(errors, kind)
        warn(prefix + message, getattr(errors, kind) if is_known else errors.SpecificationWarning)


def notices_in(attrs: Mapping[Any, Any]) -> list[Notice]:
    """The warnings that a result's ``attrs`` hold."""
    return [Notice(*pair) for pair in json.loads(attrs.get(WARNINGS, "[]"))]


def add_notices(attrs: dict[Any, Any], notices: Iterable[Notice]) -> None:
    """Store warnings in a result's ``attrs``, after those that it has. None adds no key."""
    if every := list(dict.fromkeys([*notices_in(attrs), *notices])):
        attrs[WARNINGS] = json.dumps(every)


def keeps_warnings(verb: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make a function that returns a pandas or xarray object store its warnings in ``attrs``."""

    @functools.wraps(verb)
    def keeping(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with collected() as notices:
            result = verb(*args, **kwargs)
        add_notices(result.attrs, notices)  # type: ignore[attr-defined]
        return result

    return keeping
