"""The settings of a run, and the arrays that it fills."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import xarray as xr

from bvarzoo._typing import Array, Point
from bvarzoo.results.fit import DRAW_DIMS
from bvarzoo.steps.blueprint import Reading


@dataclass(frozen=True)
class Run:
    """The checked arguments of ``bz.sample``."""

    draws: int
    chains: int
    tune: int | None
    thin: int
    cores: int | None
    progressbar: bool
    rng: np.random.Generator


def is_all_ours(reading: Reading) -> bool:
    """Whether every variable is the factory's, and so can be worked out without a graph."""
    return reading.suits_steps and set(reading.model.named_vars) <= set(reading.blueprint.variables)


class Derived:
    """Adds the deterministic variables to ``(draw, ...)`` natural values of the free ones."""

    def __init__(self, reading: Reading) -> None:
        self.scheme, self.fixed = reading.blueprint.scheme, reading.fixed
        self.names = [variable.name for variable in reading.model.deterministics]

    def __call__(self, free: Point) -> Point:
        """Both kinds of variables. A constant one has no axis of draws."""
        known = self.fixed | free
        if any(name not in known for name in self.names):
            known = self.scheme.derive(known) | known
        return free | {name: known[name] for name in self.names}


def empty_posterior(model: pm.Model, run: Run) -> Point:
    """A ``(chain, draw, ...)`` array for each variable."""
    return {
        v.name: np.empty(
            (run.chains, run.draws, *(len(model.coords[dim]) for dim in _dims(model, v.name))),
            v.dtype,
        )
        for v in model.free_RVs + model.deterministics
    }


def finished_part(lengths: Array) -> tuple[slice | Array, slice]:
    """Return the chains and draws to keep, given how many draws each chain has finished.

    After a Ctrl-C those differ, and this is the choice of equally long chains with the most draws.
    If there is no draw at all, the ``KeyboardInterrupt`` goes on to the caller.
    """
    if not lengths.any():
        raise KeyboardInterrupt
    length = max(lengths, key=lambda length: length * (lengths >= length).sum())
    is_kept = lengths >= length
    return slice(None) if is_kept.all() else np.flatnonzero(is_kept), slice(length)


def labelled(model: pm.Model, arrays: Point, **attrs: float) -> xr.Dataset:
    """Values of the model's variables with its coordinates, and any axes of chains and draws."""
    variables, coords = {}, dict[str, Array]()
    for name, array in arrays.items():
        own = _dims(model, name)
        leading = DRAW_DIMS[: array.ndim - len(own)]
        variables[name] = (*leading, *own), array
        coords |= dict(zip(leading, map(np.arange, array.shape), strict=False))
        coords |= {dim: np.array(model.coords[dim]) for dim in own if dim not in coords}
    return xr.Dataset(variables, coords, attrs)


def _dims(model: pm.Model, name: str) -> tuple[str, ...]:
    return tuple(model.named_vars_to_dims.get(name) or ())
