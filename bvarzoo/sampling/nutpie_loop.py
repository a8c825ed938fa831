"""Chains of nutpie's NUTS, which is optional and runs without Python between its steps."""

import dataclasses
import importlib.util
import inspect
import time
from typing import Any

import numpy as np
import xarray as xr

from bvarzoo._compat import to_groups
from bvarzoo._interrupts import stop_if_interrupted, until_interrupted, was_interrupted
from bvarzoo._typing import Array, Point
from bvarzoo.errors import SpecificationError
from bvarzoo.sampling.run import Run, finished_part, labelled
from bvarzoo.sampling.workers import available_cores
from bvarzoo.steps.assignment import pilot_points
from bvarzoo.steps.blueprint import Reading

_TUNE, _SECONDS_TO_WAIT = 1000, 0.02


def check_nutpie(reading: Reading, only_nuts: bool, sample_kwargs: dict[str, Any]) -> None:
    """Refuse a call that nutpie cannot serve."""
    if not only_nuts:
        raise SpecificationError(
            'nutpie draws every variable by NUTS. Add method="nuts", or leave nuts_sampler out.'
        )
    for value in reading.model.discrete_value_vars:
        raise SpecificationError(
            f"nutpie cannot draw {value.name!r}, which is discrete. Leave nuts_sampler out."
        )
    for name in sorted(sample_kwargs.keys() - {"mp_ctx"}):
        raise SpecificationError(f"{name}= is for PyMC's sampler. Leave it or nuts_sampler out.")
    if importlib.util.find_spec("nutpie") is None:
        raise SpecificationError(
            "nutpie is not installed. Run pip install nutpie, or leave nuts_sampler out."
        )


def run_in_nutpie(reading: Reading, run: Run, target_accept: float) -> dict[str, xr.Dataset]:
    """Return the posterior and the sampler's statistics.

    A VAR's coefficients are too correlated for a diagonal metric, so nutpie adapts a low-rank one.
    """
    import nutpie

    model, starts = reading.model, pilot_points(reading)
    compiled = nutpie.compile_pymc_model(model)
    if starts:
        start = _flat_starts(starts, [value.name for value in model.value_vars])
        compiled = dataclasses.replace(compiled, initial_point_func=start)
    is_newer = "adaptation" in inspect.signature(nutpie.sample).parameters
    low_rank = {"adaptation": "low_rank"} if is_newer else {"low_rank_modified_mass_matrix": True}
    sampler = nutpie.sample(
        compiled,
        draws=run.draws * run.thin,
        tune=max(_TUNE if run.tune is None else run.tune, 1),
        chains=run.chains,
        cores=min(run.cores or available_cores(), run.chains),
        seed=int(run.rng.integers(2**63)),
        target_accept=target_accept,
        save_warmup=False,
        progress_bar=run.progressbar,
        blocking=False,
        **low_rank,
    )
    groups = _results(sampler)
    names = [variable.name for variable in model.free_RVs + model.deterministics]
    posterior = {name: groups["posterior"][name].to_numpy() for name in names}
    stats = {str(k): v.to_numpy() for k, v in groups["sample_stats"].items() if v.ndim == 2}
    stats["tree_depth"] = stats.pop("depth")
    # A kept draw owns up to any divergence on the way to it.
    diverging = np.logical_or.reduceat(
        stats["diverging"], range(0, stats["diverging"].shape[1], run.thin), axis=1
    )
    posterior, stats = (
        {k: v[:, :: run.thin] for k, v in own.items()} for own in (posterior, stats)
    )
    return {
        "posterior": labelled(model, posterior).assign_attrs(inference_library="nutpie"),
        "sample_stats": labelled(model, stats | {"diverging": diverging}),
    }


def _results(sampler: Any) -> dict[str, xr.Dataset]:
    """Wait for the chains, and return their groups: after a Ctrl-C, with the draws made so far."""
    try:
        with until_interrupted():
            while not _is_finished(sampler):
                time.sleep(_SECONDS_TO_WAIT)
                stop_if_interrupted()
    except BaseException:
        sampler.cancel()
        raise
    if not was_interrupted():
        return to_groups(sampler.wait())
    groups = to_groups(sampler.abort())
    # nutpie fills the shorter chains up with NaN.
    logp = groups.get("sample_stats", xr.Dataset()).get("logp", np.empty((0, 0)))
    chains, draws = finished_part(np.isfinite(np.asarray(logp)).sum(axis=1))
    return {k: groups[k].isel(chain=chains, draw=draws) for k in ("posterior", "sample_stats")}


def _is_finished(sampler: Any) -> bool:
    try:
        return bool(sampler.is_finished)
    except TimeoutError:  # This is how nutpie 0.16 says no.
        return False


def _flat_starts(points: list[Point], names: list[str]) -> Any:
    """A function from a chain's seed to one of these points, as one vector."""

    def start(seed: int) -> Array:
        point = points[np.random.default_rng(seed).integers(len(points))]
        return np.hstack([point[name].ravel() for name in names]).astype(float)

    return start
