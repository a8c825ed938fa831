"""The one module that knows how PyMC 5 with ArviZ 0.x differs from PyMC 6 with ArviZ 1.x."""

import functools
import multiprocessing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bvarzoo._processes import end_with_parent
from bvarzoo._typing import Array, InferenceData

ARVIZ_HAS_TREES = int(version("arviz").split(".")[0]) >= 1
_IS_PYMC_5 = version("pymc").startswith("5.")
#: A fifth of the draws make the tail, and a fit to it needs five.
_LEAST_SMOOTHED_DRAWS, _EQUAL_RATIOS = 25, 1e-9


class StartsChains:
    """Gives a PyMC step one hook, ``start_chain``, however PyMC announces a new chain."""

    def start_chain(self, rng: np.random.Generator) -> None:
        """Take the chain's random stream, and forget everything about the chain before."""
        self.rng = rng

    def set_rng(self, rng: np.random.Generator) -> None:
        """Start a chain under PyMC 5."""
        # PyMC leaves a forked chain all BLAS threads, and they fight the other chains for cores.
        if multiprocessing.current_process().name.startswith("worker_chain"):
            threadpool_limits(limits=1, user_api="blas")
            end_with_parent()
        self.start_chain(rng)

    def setup_chain(self, rng: np.random.Generator, tune: int, draws: int) -> None:
        """Start a chain under PyMC 6."""
        self.set_rng(rng)


@contextmanager
def steps_already_chosen(model: Any, is_every_variable_covered: bool) -> Iterator[None]:
    """Around ``pm.sample``: spare PyMC 5 the joint density that it builds just to choose steps.

    That is its first use of ``model.logp``, and takes longer than a short chain. PyMC 6 skips it.
    """
    if is_every_variable_covered and _IS_PYMC_5:
        model.logp = lambda: delattr(model, "logp")
    try:
        yield
    finally:
        vars(model).pop("logp", None)


class _NeverExtendedInPlace(list[Any]):
    def __iadd__(self, others: Any) -> Any:  # type: ignore[misc]
        return _NeverExtendedInPlace([*self, *others])


def protect_observed_variables(model: Any) -> None:
    """Undo and prevent what ``pm.sample_posterior_predictive`` does to a model under PyMC 5.

    It adds the observed variables to the model's list a second time, and ``model.logp`` then fails.
    """
    if _IS_PYMC_5 and model.parent is None:
        model.observed_RVs = _NeverExtendedInPlace(dict.fromkeys(model.observed_RVs))


def from_groups(groups: Mapping[str, xr.Dataset]) -> InferenceData:
    """The object that the installed ArviZ takes."""
    if ARVIZ_HAS_TREES:
        let_arviz_stack_a_variable_dim()
        return xr.DataTree.from_dict(dict(groups))
    import arviz

    return arviz.InferenceData(**groups)


def to_groups(idata: InferenceData) -> dict[str, xr.Dataset]:
    """The groups of either kind of ArviZ object; none for anything else."""
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    if type(idata).__name__ == "InferenceData":
        return {name: idata[name] for name in idata.groups()}
    return {}


def pareto_smoothed(log_ratios: Array) -> tuple[Array, Any]:
    """Pareto-smoothed log weights that sum to one over the last axis, and the Pareto k.

    ``(draw,)`` ratios give one k, and ``(date, draw)`` ratios one for each date. Equal ratios are
    exact, and have a k of 0. Where the tail cannot be fitted, as with under 25 draws, k is infinite
    and the weights are not smoothed.
    """
    log_ratios = np.asarray(log_ratios, float)
    rows = [_smooth_one(row) for row in log_ratios.reshape(-1, log_ratios.shape[-1])]
    weights, shapes = (np.array(part) for part in zip(*rows, strict=True))
    with np.errstate(invalid="ignore"):
        weights = weights - np.logaddexp.reduce(weights, axis=-1, keepdims=True)
    shapes = shapes.reshape(log_ratios.shape[:-1])
    return weights.reshape(log_ratios.shape), shapes if shapes.ndim else float(shapes)


def _smooth_one(log_ratios: Array) -> tuple[Array, float]:
    if not np.isfinite(highest := log_ratios.max()):
        return log_ratios, np.inf
    log_ratios = log_ratios - highest
    if len(log_ratios) > 1 and log_ratios.min() > -_EQUAL_RATIOS:
        return log_ratios, 0.0
    if len(log_ratios) < _LEAST_SMOOTHED_DRAWS:
        return log_ratios, np.inf
    with np.errstate(all="ignore"):
        if ARVIZ_HAS_TREES:
            from arviz_stats.base import array_stats

            try:
                # It takes the log likelihood of what is left out, and so changes the sign.
                weights, shape = array_stats.psislw(-np.maximum(log_ratios, -1e300))
            except ValueError:  # All of the tail is one value.
                return log_ratios, np.inf
        else:
            import arviz

            weights, shape = arviz.psislw(log_ratios)
    is_fitted = np.isfinite(shape) and not np.isnan(weights).any()
    return (weights, float(shape)) if is_fitted else (log_ratios, np.inf)


@functools.cache
def let_arviz_stack_a_variable_dim() -> None:
    """Make ``az.summary`` of ArviZ 1.x accept a dimension called "variable".

    It stacks with xarray's default name for the new level, which is also "variable", and fails.
    The wrapper picks another name in just that case, so no call that worked before changes.
    """
    if not ARVIZ_HAS_TREES:
        return
    stack = xr.Dataset.to_stacked_array

    @functools.wraps(stack)
    def to_stacked_array(
        self: xr.Dataset,
        new_dim: Any,
        sample_dims: Any,
        variable_dim: Any = "variable",
        *args: Any,
        **kwargs: Any,
    ) -> xr.DataArray:
        if variable_dim in self.dims:
            variable_dim = f"__{variable_dim}__"
        return stack(self, new_dim, sample_dims, variable_dim, *args, **kwargs)

    xr.Dataset.to_stacked_array = to_stacked_array  # type: ignore[method-assign]
