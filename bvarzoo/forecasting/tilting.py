"""Entropic tilting: the least change to a forecast that gives it some moments."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp, xlogy

from bvarzoo._arguments import finite_array, generator, known_names, positive_number
from bvarzoo._typing import Array, Seed
from bvarzoo._warnings import keeps_warnings, warn
from bvarzoo.data import dates
from bvarzoo.errors import (
    ConditionWarning,
    ConvergenceWarning,
    ExplosionWarning,
    SpecificationError,
)
from bvarzoo.forecasting.explosions import withheld_moments
from bvarzoo.forecasting.learning import MORE_DRAWS
from bvarzoo.forecasting.sources import SOURCES, encode_sources, sources_of
from bvarzoo.forecasting.tables import probabilities, unit_labels, unpack_paths
from bvarzoo.kernels.resampling import effective_size, fewest_effective, is_too_few, systematic


@keeps_warnings
def tilt(
    paths: xr.DataArray,
    *,
    means: Any = None,
    variances: Any = None,
    quantiles: Any = None,
    random_seed: Seed = None,
) -> xr.DataArray:
    r"""Reweight paths to some means, variances or quantiles (Robertson et al. 2005).

    .. math:: \min_w \sum_i w_i \log (N w_i) \quad \text{with} \quad \sum_i w_i \, g(y_i) = \bar g

    The paths are then resampled. ``bz.conditions.diagnostics`` gives that divergence, and how many
    paths are effective. Tilting cannot go where no path went: for that use conditions.

    If the targets would leave under 100 paths effective, or a quarter of a small forecast's, the
    bands would collapse. The paths are then tilted only part of the way, with a warning, and the
    diagnostic ``reached`` says how far.

    Parameters
    ----------
    paths : DataArray
        From ``bz.forecast``, in any units. The targets are in the same.
    means, variances : dict, optional
        ``{variable: {date: value}}``. A variance without a mean keeps the mean that it has.
    quantiles : dict, optional
        ``{variable: {date: {probability: value}}}``.
    random_seed : int or Generator, optional
        For the resampling.

    Returns
    -------
    DataArray
        Like ``paths``.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> idata = bz.sample(bz.models.normal_wishart(bz.datasets.us_macro(), 4), progressbar=False)
    >>> tilted = bz.conditions.tilt(bz.forecast(idata, 8), means={"rate": {"2010Q3": 1.0}})
    >>> round(float(tilted.sel(variable="rate", time="2010-07-01").mean()))
    1
    """
    values, calendar, names = unpack_paths(paths)
    if paths.dims != ("chain", "draw", "time", "variable"):
        raise SpecificationError("tilt needs all four dimensions of a forecast. Select with lists.")
    gaps, labels, read = [], [], unit_labels(paths, names)
    withheld = withheld_moments(values, names, paths.attrs)
    centres = {
        cell: finite_array(label, mean, ())
        for label, cell, mean in _cells("mean", means, calendar, names)
    }
    for label, cell, variance in _cells("variance", variances, calendar, names):
        _require_moment(label, withheld.sd[cell])
        centre = centres.setdefault(cell, values[:, *cell].mean())
        gaps.append(np.square(values[:, *cell] - centre) - positive_number(label, variance))
        labels.append(label)
    for (step, column), centre in centres.items():
        labels.append(f"The mean of {names[column]!r} in {calendar[step]}")
        _require_moment(labels[-1], withheld.mean[step, column])
        if withheld.sd[step, column]:
            warn(
                f"{labels[-1]} has such heavy tails that tilting can meet it by reweighting a few "
                "extreme paths, and leave the others as they were. Tilt to the median instead.",
                ExplosionWarning,
            )
        gaps.append(values[:, step, column] - centre)
    for label, cell, given in _cells("quantile", quantiles, calendar, names):
        if not isinstance(given, Mapping):
            raise SpecificationError(f"{label} needs its probability, as in {{0.5: {given}}}.")
        for level, value in given.items():
            gaps.append(
                (values[:, *cell] <= finite_array(label, value, ())) - probabilities(label, level)
            )
            labels.append(label)
    if not gaps:
        raise SpecificationError("There is nothing to tilt to. Give means, variances or quantiles.")
    table, count = np.column_stack(gaps), len(values)
    for label, column in zip(labels, table.T, strict=True):
        if not column.min() < 0 < column.max():
            units = "; ".join(text for name, text in read.items() if text and repr(name) in label)
            raise SpecificationError(
                f"{label} is beyond all paths, so no weights give it. It was read in the paths' "
                f"units{f' ({units})' * bool(units)}. Check that, or use bz.forecast's conditions."
            )
    # Paths that were tilted before have copies, which count as one.
    copies = np.unique(values.reshape(count, -1), axis=0, return_inverse=True)[1].ravel()
    weights, reached = _weights(table, labels), 1.0
    effective = effective_size(np.bincount(copies, weights))
    if effective < (least := fewest_effective(copies.max() + 1)):
        weights, reached = _part_of_the_way(table, labels, copies, least)
    _warn_if_few(effective, count, reached)
    figures: dict[str, float] = {"draws": count, "effective": round(effective), "reached": reached}
    figures |= {"divergence": float(xlogy(weights, count * weights).sum())}
    chosen = systematic(weights[None], count, generator(random_seed))
    tilted = paths.copy(data=values[chosen].reshape(paths.shape))
    tilted = tilted.drop_vars([name for name in tilted.coords if name not in tilted.dims])
    # The steady state's band is that of the draws before they were reweighted.
    tilted.attrs.pop("steady_state", None)
    source, sizes = sources_of(paths)
    sources = encode_sources(source[chosen], sizes)
    return tilted.assign_attrs({"diagnostics": json.dumps(figures), SOURCES: sources})


def _require_moment(label: str, is_withheld: bool) -> None:
    if is_withheld:
        raise SpecificationError(
            f"{label} rests on a few extreme paths, so tilting to it would reweight those and "
            "little else. Tilt to quantiles instead, such as the median."
        )


def _part_of_the_way(
    gaps: Array, labels: list[str], copies: Array, least: float
) -> tuple[Array, float]:
    """Tilt as far towards the targets as leaves so many paths effective; and say what share."""
    low, high, best = 0.0, 1.0, np.full(len(gaps), 1 / len(gaps))
    for _ in range(8):
        share = (low + high) / 2
        weights = _weights(gaps - (1 - share) * gaps.mean(axis=0), labels)
        if effective_size(np.bincount(copies, weights)) >= least:
            low, best = share, weights
        else:
            high = share
    return best, low


def _warn_if_few(effective: float, count: int, reached: float) -> None:
    cause = f"At these targets {effective:.0f} of {count:,} paths are effective"
    remedy = f"Sample more ({MORE_DRAWS}), or use bz.conditions.Distribution in bz.forecast."
    if reached < 1:
        warn(f"{cause}, too few for bands. {remedy}", ConvergenceWarning)
        warn(
            f"The tilted paths miss their targets: they go only {reached:.0%} of the way to them, "
            f"since the bands would collapse beyond that. {remedy}",
            ConditionWarning,
        )
    elif is_too_few(effective, count):
        warn(f"{cause}, so the bands are rough. {remedy}", ConvergenceWarning)


def _cells(
    kind: str, given: Any, calendar: pd.Index, names: list[str]
) -> Iterator[tuple[str, tuple[int, int], Any]]:
    """Each target's label, its step and column, and its value."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(
        isinstance(x, Mapping | pd.Series) for x in given.values()
    ):
        raise SpecificationError(f'{kind}s must be a dict such as {{"rate": {{"2020Q1": ...}}}}.')
    for name, by_date in zip(known_names(f"{kind}s", given, names), given.values(), strict=True):
        for date, value in by_date.items():
            own = dates.label_of(calendar, date, f"For {name!r}, the date")
            label = f"The {kind} of {name!r} in {own}"
            if own not in calendar:
                raise SpecificationError(f"{label} is outside the paths. Give one of their dates.")
            yield label, (calendar.get_loc(own), names.index(name)), value


def _weights(gaps: Array, labels: list[str]) -> Array:
    """Those under which each column has the mean zero, by Newton's method on the convex dual."""
    gaps, multipliers = gaps / gaps.std(axis=0), np.zeros(gaps.shape[1])
    for _ in range(100):
        height = logsumexp(gaps @ multipliers)
        weights = np.exp(gaps @ multipliers - height)
        if np.abs(miss := weights @ gaps).max() < 1e-7:
            return weights
        # The height is at least the entropy of any weights that meet the targets.
        if height < 0:
            break
        step = np.linalg.lstsq((gaps - miss).T * weights @ (gaps - miss), miss)[0]
        while not logsumexp(gaps @ (multipliers - step)) <= height + 1e-12:
            step /= 2
        multipliers -= step
    raise SpecificationError(
        f"{labels[int(np.abs(miss).argmax())]} cannot be met beside the other targets: no weights "
        "on these paths give them all. Drop one, or use bz.forecast's conditions."
    )
