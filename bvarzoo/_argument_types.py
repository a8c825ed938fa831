"""Checking a value against the annotation of the argument that receives it.

Only values whose kind is beyond doubt are judged: what TOML can hold, and bvarzoo's own parts, such
as priors. A value's size and meaning are left to the function that receives it.
"""

import datetime
import inspect
import os
import reprlib
import types
from collections.abc import Callable, Collection, Mapping
from typing import Any, Literal, Union, get_args, get_origin

from bvarzoo._text import enumerated
from bvarzoo.errors import SpecificationError

_SINGLE = (str, int, float, datetime.date, datetime.time)
_COEFFICIENTS, _ERRORS = "a prior on the coefficients", "an error process"
_ROLES = {
    _COEFFICIENTS: f"one from bz.priors: {_COEFFICIENTS}, such as Minnesota",
    _ERRORS: f"from bz.innovations: {_ERRORS}, such as Gaussian",
}
_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    os.PathLike: "text in quotes",
}


def annotations_of(receiver: Callable[..., Any]) -> dict[str, Any]:
    """Return the annotation of each argument of a function or class."""
    parameters = inspect.signature(receiver, eval_str=True).parameters
    return {name: each.annotation for name, each in parameters.items()}


def check_type(name: str, value: Any, annotation: Any) -> None:
    """Refuse a value of the wrong kind, and say what it is and what ``name`` takes."""
    kinds = _alternatives(annotation)
    is_optional = types.NoneType in kinds
    # The receiver takes an empty value for none, or refuses it; and says why it takes only none.
    if is_optional and (
        len(kinds) == 1 or (isinstance(value, (*_SINGLE, list, dict)) and not value)
    ):
        return
    if not _fits(value, annotation):
        takes = enumerated(list(dict.fromkeys(filter(None, map(_wanted, kinds)))), "or")
        raise SpecificationError(f"{name} must be {takes}, not {_described(value)}.")


def is_part(value: Any) -> bool:
    """Whether a value is one of bvarzoo's own objects, such as a prior, or the class of one."""
    kind = value if isinstance(value, type) else type(value)
    return kind.__module__.startswith("bvarzoo.")


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    is_union = get_origin(annotation) in (Union, types.UnionType)
    return get_args(annotation) if is_union else (annotation or types.NoneType,)


def _fits(value: Any, annotation: Any) -> bool:
    if not (is_part(value) or isinstance(value, (*_SINGLE, list, dict))):
        return True
    kinds = _alternatives(annotation)
    return any(_fits_one(value, kind, takes_single=str not in kinds) for kind in kinds)


def _fits_one(value: Any, annotation: Any, takes_single: bool) -> bool:
    """Check one alternative. With ``takes_single``, an item may stand for a list of one."""
    kind, inner = get_origin(annotation) or annotation, get_args(annotation)
    if kind in (Any, inspect.Parameter.empty):
        return True
    if kind is Literal:
        return value in inner
    if kind in (int, float):
        return isinstance(value, int | kind) and not isinstance(value, bool)
    if is_part(kind):
        return is_part(value) and _role(type(value)) == _role(kind)
    if kind is str or not issubclass(kind, Collection) or not inner:
        return isinstance(value, kind)
    if isinstance(value, dict):
        # Where names are wanted, the keys of a table serve.
        items: Any = value.values() if issubclass(kind, Mapping) else value
    elif issubclass(kind, Mapping):
        return value == []
    elif isinstance(value, list) or takes_single:
        items = value if isinstance(value, list) else [value]
    else:
        return False
    # Names are read with str(), so that a series called 3 needs no quotes.
    return all(
        _fits(each, str | float | datetime.date if inner[-1] is str else inner[-1])
        for each in items
    )


def _role(kind: type) -> str:
    """Return what a part is for. Which parts of one role a model takes is for that model to say."""
    if kind.__module__.startswith("bvarzoo.innovations"):
        return _ERRORS
    if hasattr(kind, "bind") and "kronecker" in inspect.signature(kind.bind).parameters:
        return _COEFFICIENTS
    return kind.__module__


def _wanted(annotation: Any) -> str:
    """Put one alternative into words, or return nothing for one that needs no mention."""
    kind, inner = get_origin(annotation) or annotation, get_args(annotation)
    if kind in _WORDS:
        return _WORDS[kind]
    if is_part(kind):
        return _ROLES.get(_role(kind), f"a {kind.__name__}")
    if not isinstance(kind, type) or not issubclass(kind, Collection):
        return ""
    container = "a table" if issubclass(kind, Mapping) else "a list"
    if inner and inner[-1] is str and container == "a list":
        return "a list of names"
    items = [word for each in inner[-1:] for word in map(_wanted, _alternatives(each)) if word]
    return f"{container} in which each value is {enumerated(items, 'or')}" if items else container


def _described(value: Any) -> str:
    if isinstance(value, type):
        return f"the class {value.__name__} itself. Call it, as in {value.__name__}()"
    if is_part(value):
        name, role = type(value).__name__, _role(type(value))
        return f"{name}, which is {role}" if role in _ROLES else f"a {name}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.date | datetime.time):
        return f"the {type(value).__name__} {value}"
    nouns: dict[type, str] = {str: "text", list: "list", dict: "table"}
    return f"the {nouns.get(type(value), 'number')} {reprlib.repr(value)}"
