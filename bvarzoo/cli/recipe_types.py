"""Checking the type of each value in a recipe against the function that will receive it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Literal

import bvarzoo as bz
from bvarzoo._argument_types import annotations_of, check_type
from bvarzoo.cli.recipe import DEFAULT_MODEL

#: The keys that only a recipe has, and those that take other types there than in Python.
_TAKES: dict[str, Any] = {
    "dataset": str,
    "logs": bool | Literal[0, 1, "true", "True", "yes"],
    "columns": Sequence[str] | str,
    "shocks": Sequence[str],
    "na_values": Collection[Any] | None,
    "transform": Mapping[str, str | float | bool] | str | float | Literal[True] | None,
    "values": dict,
    "conditions": Sequence[dict] | dict,
    "narrative": Sequence[dict] | None,
    "weights": Any,
    "file": Sequence[str],
    **dict.fromkeys(("exog_file", "instrument", "variable", "shock", "name"), str | float),
}
_RECEIVERS = {"data": "read", "sample": "sample", "forecast": "forecast", "irf": "irf"}


def check_table(name: str, table: Mapping[str, Any] | None) -> None:
    """Refuse any value in one of a recipe's tables whose type its receiver does not take."""
    if not table:
        return
    where = f"[{name}] "
    if name == "model":
        model = table.get("name", DEFAULT_MODEL)
        check_type(f"{where}name", model, str)
        _check_arguments(where, table, _receiver(model, bz.models), has_parts=True)
    elif name == "identify":
        _check_typed(where, table, bz.structural)
        for event in _tables(table.get("narrative")):
            _check_typed(f"{where}narrative.", event, bz.structural)
    elif name == "scenario":
        check_type(f"{where}file", table.get("file"), str | float)
        _check_arguments(where, table, bz.forecast)
        for condition in _tables(table.get("conditions")):
            _check_typed(f"{where}conditions.", condition, bz.conditions)
    else:
        _check_arguments(where, table, getattr(bz, _RECEIVERS[name]))


def _check_typed(where: str, table: Mapping[str, Any], *modules: Any, **options: bool) -> None:
    """Check a table whose ``type`` names a class in one of these modules."""
    check_type(f"{where}type", table.get("type"), str)
    _check_arguments(where, table, _receiver(table.get("type", ""), *modules), **options)


def _check_arguments(
    where: str,
    table: Mapping[str, Any],
    receiver: Callable[..., Any] | None,
    has_parts: bool = False,
) -> None:
    """Check each value. An unknown receiver or key is named later, with the choices."""
    takes = (annotations_of(receiver) if receiver else {}) | _TAKES
    for key, value in table.items():
        # A series may be called "type", and a transform's name is text like a class's.
        if has_parts and key != "transform":
            value = _with_parts(f"{where}{key}", value)
        check_type(f"{where}{key}", value, takes.get(key, Any))


def _with_parts(where: str, value: Any) -> Any:
    """Return a value of ``[model]`` with its priors and error processes checked and built."""
    from bvarzoo.sampling.encoding import decode

    for table in _tables(value):
        if isinstance(table.get("type"), str):
            _check_typed(f"{where}.", table, bz.priors, bz.innovations, has_parts=True)
        else:
            for key, item in table.items():
                _with_parts(f"{where}.{key}", item)
    return decode(value)


def _receiver(name: str, *modules: Any) -> Callable[..., Any] | None:
    """Find a class or factory. ``Minnesota.hierarchical`` takes the arguments of ``Minnesota``."""
    name = name.partition(".")[0]
    return next((getattr(module, name) for module in modules if name in module.__all__), None)


def _tables(value: Any) -> list[dict[str, Any]]:
    return [v for v in (value if isinstance(value, list) else [value]) if isinstance(v, dict)]
