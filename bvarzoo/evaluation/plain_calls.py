"""Telling whether a factory does nothing but call this package's models with plain values.

In one release such a factory always builds the same model from the same data, so a store can
recognise it without building it at every origin. Any other function may read a file, draw a random
number or call code that has been edited, and so must be run.
"""

import dis
import hashlib
import json
import sys
from collections.abc import Callable
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import pandas as pd

from bvarzoo import innovations, models, priors
from bvarzoo.sampling.encoding import encode

#: The only attributes that a plain function may look up, and the only objects of ours it may name.
_HARMLESS = {*models.__all__, *priors.__all__, *innovations.__all__}
_HARMLESS |= {"models", "priors", "innovations", "dummy_observations", "iloc", "loc"}
_MOST_NESTED = 10


class _NotPlainError(Exception):
    """A factory holds or does something whose effect cannot be told without running it."""


def plain_call(factory: Callable[..., Any], data: pd.DataFrame) -> str | None:
    """Return a digest of all that decides which model a factory builds; None if that is unknown."""
    try:
        # Data that were read from a file may bring their own transforms.
        spelled = [_spelled(factory, 0), _spelled(data.attrs.get("transform"), 1)]
    except _NotPlainError:
        return None
    return hashlib.sha256(json.dumps(spelled).encode()).hexdigest()


def library_of(function_or_class: Any) -> str | None:
    """Return the package that defines it; None for a wrapper, or for one made as a program runs."""
    module = getattr(function_or_class, "__module__", None) or ""
    found = getattr(sys.modules.get(module), getattr(function_or_class, "__qualname__", ""), None)
    return module.partition(".")[0] if found is function_or_class else None


def _spelled(value: Any, depth: int) -> Any:
    """Return a value in JSON's types. At depth 0 it is the factory itself."""
    if depth > _MOST_NESTED:
        raise _NotPlainError
    if type(value) is partial:
        arguments = [*value.args, *value.keywords.values()]
        spelled = [_spelled(argument, depth + 1) for argument in arguments]
        return ["partial", _spelled(value.func, depth), list(value.keywords), spelled]
    if value is len or (type(value) is ModuleType and value.__name__.split(".")[0] == "bvarzoo"):
        return ["name", value.__name__]
    if isinstance(value, FunctionType | type) and library_of(value) == "bvarzoo":
        if depth and value.__name__ not in _HARMLESS:
            raise _NotPlainError
        return ["name", value.__module__, value.__name__]
    if isinstance(value, FunctionType):
        return _spelled_function(value, depth + 1)
    encoded = encode(value, lost := list[str]())
    if lost:
        raise _NotPlainError
    return [type(value).__name__, encoded]


def _spelled_function(function: FunctionType, depth: int) -> list[Any]:
    """Return a function's instructions, and every value that they can reach."""
    code, names = function.__code__, vars(sys.modules["builtins"]) | function.__globals__
    values = [*code.co_consts, *(function.__defaults__ or ()), function.__kwdefaults__]
    try:
        values += [cell.cell_contents for cell in function.__closure__ or ()]
        for step in dis.get_instructions(code):
            if step.opname == "LOAD_GLOBAL":
                values.append(names[step.argval])
            elif not _is_harmless(step):
                raise _NotPlainError
    except (KeyError, ValueError):  # A name has no value yet.
        raise _NotPlainError from None
    form = [sys.implementation.cache_tag, code.co_code.hex(), code.co_names, code.co_varnames]
    return [form, [_spelled(value, depth) for value in values]]


def _is_harmless(step: dis.Instruction) -> bool:
    """Whether an instruction changes only local names, and looks up only harmless attributes."""
    if step.opcode in dis.hasname:
        return step.opname in ("LOAD_ATTR", "LOAD_METHOD") and step.argval in _HARMLESS
    return "FAST" in step.opname or not step.opname.startswith(("STORE", "DELETE"))
