"""Checks of arguments, with messages that name the remedy."""

import difflib
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bvarzoo._memory import memory_limit
from bvarzoo._typing import Array, Seed
from bvarzoo.errors import SpecificationError

MAX_HORIZON = 10_000
#: So few floats fit wherever Python runs, and looking up the limits would outlast the work.
_FEW_FLOATS = 100_000
RESERVED_SHOCKS = UNIDENTIFIED, IDIOSYNCRATIC, BASELINE = (
    "unidentified",
    "idiosyncratic",
    "baseline",
)


def is_number(value: Any) -> bool:
    """Whether ``value`` is a real number, and not a truth value."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole_number(name: str, value: Any, minimum: int = 1, maximum: int | None = None) -> int:
    """Return ``value`` as an int, if it is one within the bounds."""
    if not (is_number(value) and isinstance(value, numbers.Integral) and int(value) >= minimum):
        raise SpecificationError(
            f"{name} must be a whole number of at least {minimum}, not {value!r}."
        )
    if maximum is not None and int(value) > maximum:
        raise SpecificationError(f"{name}={value} is past the limit. Use at most {maximum:,}.")
    return int(value)


def positive_number(name: str, value: Any, *, zero: bool = False, infinite: bool = False) -> float:
    """Return ``value`` as a float, if it is above zero and finite, or an end that is allowed."""
    if is_number(value) and (
        0 < value < np.inf or (zero and value == 0) or (infinite and value == np.inf)
    ):
        return float(value)
    wanted = "a number of at least 0" if zero else "a positive number"
    raise SpecificationError(f"{name} must be {wanted}, not {value!r}.")


def flag(name: str, value: Any) -> bool:
    """Return ``value`` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise SpecificationError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choices(value: Any, options: Iterable[Any]) -> str:
    """A sentence that lists the valid options, the nearest to ``value`` first."""
    options = list(options)
    spellings = {str(option).lower(): option for option in options}
    near = difflib.get_close_matches(str(value).lower(), spellings, n=1)
    listed = ", ".join(map(repr, options[:12])) + (", ..." if len(options) > 12 else "")
    return (f"Did you mean {spellings[near[0]]!r}? " if near else "") + f"Choose from {listed}."


def one_of(name: str, value: Any, options: Collection[Any]) -> Any:
    """Return ``value`` if it is among the options."""
    if not any(isinstance(value, type(option)) and value == option for option in options):
        raise SpecificationError(f"{name} cannot be {value!r}. {choices(value, options)}")
    return value


def known_names(name: str, given: Any, known: Sequence[str]) -> list[str]:
    """Return one name or several as a list, if each is known and none is repeated."""
    names = [str(item) for item in (given if np.iterable(given) else [given])]
    if isinstance(given, str):
        names = [given]
    for item in names:
        if item not in known:
            raise SpecificationError(
                f"{name} names {item!r}, which is unknown. {choices(item, known)}"
            )
        if names.count(item) > 1:
            raise SpecificationError(f"{name} names {item!r} twice. Give each name once.")
    return names


def shock_names(given: Iterable[Any]) -> list[str]:
    """Return the names of some shocks, if none is a label that results keep for their own use."""
    names = [str(name) for name in given]
    for name in names:
        if name in RESERVED_SHOCKS or names.count(name) > 1:
            raise SpecificationError(
                f"A shock cannot be called {name!r}: that name is taken. "
                "Rename it, or the series that it is named after."
            )
    return names


def finite_array(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Array:
    """Return ``value`` as an array of finite floats; a single number fills ``shape``."""
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError):
        raise SpecificationError(f"{name} must hold numbers, not {value!r}.") from None
    if not np.isfinite(array).all():
        raise SpecificationError(f"{name} holds a missing or infinite value. Give finite numbers.")
    if shape is None or array.shape == shape:
        return array
    if array.ndim == 0:
        return np.full(shape, array)
    raise SpecificationError(f"{name} must have shape {shape}, and has {array.shape}.")


def by_variable(name: str, value: Any, variables: Sequence[str], default: Array | None) -> Array:
    """One number per variable, from a number, a sequence in column order, or a dict."""
    if not isinstance(value, Mapping):
        return finite_array(name, value, (len(variables),))
    given = dict(zip(known_names(name, value, variables), value.values(), strict=True))
    if default is not None:
        given = dict(zip(variables, default, strict=True)) | given
    for variable in variables:
        if variable not in given:
            raise SpecificationError(
                f"{name} has no value for {variable!r}. Give one per variable."
            )
    return finite_array(name, [given[variable] for variable in variables], (len(variables),))


def covariance_matrix(name: str, value: Any, size: int) -> Array:
    """A symmetric positive definite matrix, from itself, its diagonal or one number."""
    matrix = finite_array(name, value)
    if matrix.ndim < 2:
        matrix = np.diag(finite_array(name, matrix, (size,)))
    matrix = finite_array(name, matrix, (size, size))
    if (np.diag(matrix) > 0).all():
        sd = np.sqrt(np.diag(matrix))
        correlation = matrix / np.outer(sd, sd)
        if np.allclose(correlation, correlation.T) and np.linalg.eigvalsh(correlation)[0] > 1e-13:
            return (matrix + matrix.T) / 2
    raise SpecificationError(f"{name} must be symmetric and positive definite. Check its entries.")


def generator(random_seed: Seed) -> np.random.Generator:
    """The random stream that a ``random_seed`` argument stands for."""
    if random_seed is None or isinstance(random_seed, np.random.Generator):
        return np.random.default_rng(random_seed)
    return np.random.default_rng(whole_number("random_seed", random_seed, minimum=0))


def check_memory(what: str, floats: float, remedy: str) -> None:
    """Refuse work whose arrays alone would take more than half of the memory that it may use."""
    if floats <= _FEW_FLOATS:
        return
    limit = memory_limit()
    if 8 * floats > limit.size / 2:
        raise SpecificationError(
            f"{what} would take {_in_units(8 * floats)}, and the limit here is "
            f"{_in_units(limit.size / 2)}, half of {limit.name}. {remedy}"
        )


def _in_units(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
