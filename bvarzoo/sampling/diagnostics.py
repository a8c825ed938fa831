"""Warnings, in plain words, about draws that cannot be trusted."""

import math

import numpy as np
import xarray as xr

from bvarzoo._typing import Array
from bvarzoo._warnings import warn
from bvarzoo.data.dates import coordinate_label
from bvarzoo.errors import ConvergenceWarning
from bvarzoo.kernels.efficiency import rank_figures, stretch_moments
from bvarzoo.results.draws import DRAW_DIMS, NOT_IDENTIFIED, coordinate
from bvarzoo.results.record import frequency_of

MAX_RHAT, MIN_EFFECTIVE_DRAWS = 1.01, 400
_SUSPECTS, _PIECES, _NEARLY_ALWAYS = 2, 8, 0.98
_WHERE = "(in bz.sample, under [sample] in a recipe, or with --draws)"


def warn_about_draws(groups: dict[str, xr.Dataset], requested: int, independent: bool) -> None:
    """Warn once, of everything that is amiss."""
    if problems := problems_with_draws(groups, requested, independent):
        warn(" ".join(problems), ConvergenceWarning)


def problems_with_draws(
    groups: dict[str, xr.Dataset], requested: int, independent: bool
) -> list[str]:
    """A sentence on each thing that is amiss."""
    posterior = groups["posterior"]
    total = posterior.sizes["chain"] * posterior.sizes["draw"]
    problems = []
    if total < requested:
        problems.append(f"Sampling was stopped after {total} of {requested} draws.")
    if not independent and posterior.sizes["draw"] >= 8:
        problems += _mixing_problems(posterior)
    elif total < MIN_EFFECTIVE_DRAWS or not independent:
        problems.append(
            f"With {posterior.sizes['draw']} draws a chain, few draws are effective, and bands and "
            f"quantiles will be rough. Raise draws {_WHERE}."
        )
    stats = groups["sample_stats"].variables if "sample_stats" in groups else {}
    divergences = int(np.sum(stats.get("diverging", 0)))
    if divergences:
        problems.append(
            f"NUTS diverged in {divergences} draws, so it may have missed part of the posterior. "
            "Raise target_accept to 0.95 or more, in bz.sample or under [sample] in a recipe."
        )
    unstable = float(np.mean(stats.get("unstable_share", 0)))
    if unstable > 0.5:
        problems.append(
            f"stable=True rejected {unstable:.0%} of the draws, so the data speak against it and "
            "the results lean on it. Consider differencing the trending series."
        )
    return problems


def mixing_figures(suspects: dict[str, Array]) -> dict[str, tuple[float, float]]:
    """The R-hat and the effective draws of each. One chain is compared with itself, in halves."""
    import arviz as az

    def rhat(draws: Array) -> float:
        halves = draws[:, : draws.size // 2 * 2].reshape(2, -1)
        return float(az.rhat(draws if len(draws) > 1 else halves))

    # An indicator's tails have no spread, and ArviZ then rightly takes the bulk's R-hat.
    with np.errstate(invalid="ignore", divide="ignore"):
        return {label: (rhat(draws), float(az.ess(draws))) for label, draws in suspects.items()}


def _mixing_problems(posterior: xr.Dataset) -> list[str]:
    suspects, problems = worst_mixing(posterior), []
    # An indicator may rightly sit still in a chain, and so may the zero that it stands for.
    still = {label: draws[np.ptp(draws, axis=1) == 0, 0] for label, draws in suspects.items()}
    allowed = (0, 1) if any(array.dtype.kind == "i" for array in posterior.values()) else ()
    stuck = [label for label, values in still.items() if not np.isin(values, allowed).all()]
    if stuck:
        return [f"A chain never moved in {stuck[0]}, so R-hat is infinite. Do not use this fit."]
    figures = mixing_figures(_doubtful(suspects))
    if figures and posterior.sizes["chain"] > 1:
        rhat, label = max((rhat, label) for label, (rhat, _) in figures.items())
        if rhat > MAX_RHAT:
            problems.append(
                f"The chains disagree about {label}: its R-hat is {rhat:.3f}, and should be below "
                f"{MAX_RHAT}. Raise draws and tune before you use this fit {_WHERE}."
            )
    if figures:
        effective, label = min((effective, label) for label, (_, effective) in figures.items())
        if effective < MIN_EFFECTIVE_DRAWS:
            problems.append(
                f"There are only {int(effective)} effective draws of {label}, and reliable bands "
                f"need {MIN_EFFECTIVE_DRAWS}. Raise draws or thin"
                + ("." if problems else f" {_WHERE}.")
            )
    return problems


def _doubtful(suspects: dict[str, Array]) -> dict[str, Array]:
    """Without those that are far from any warning, and so need not wait for ArviZ."""
    if not suspects:
        return {}
    draws = np.stack(list(suspects.values()), axis=-1)
    rhat, effective = rank_figures(draws)
    has_ties = [len(np.unique(each)) < each.size / 2 for each in suspects.values()]
    is_fine = (
        (rhat < (1 + MAX_RHAT) / 2) & (effective > 2 * MIN_EFFECTIVE_DRAWS) & ~np.array(has_ties)
    )
    return {label: suspects[label] for label in np.array(list(suspects))[~is_fine].tolist()}


def worst_mixing(posterior: xr.Dataset) -> dict[str, Array]:
    """The ``(chain, draw)`` draws of each variable's worst-mixing entries.

    ArviZ takes a millisecond an entry, which would outlast the sampling. So entries are first
    ranked by how much the spread differs between chains, and the mean between long stretches.
    """
    suspects, frequency = {}, frequency_of(posterior.attrs)
    for name in posterior.data_vars:
        array = posterior.variables[name]
        if str(name).startswith(NOT_IDENTIFIED) or array.dims[:2] != DRAW_DIMS:
            continue
        chains, length, *shape = array.shape
        draws = array.values.reshape(chains, length, math.prod(shape))
        for entry in _worst_entries(draws):
            places = zip(array.dims[2:], np.unravel_index(entry, shape or 1), strict=False)
            labels = ", ".join(
                coordinate_label(coordinate(posterior, d)[at], frequency) for d, at in places
            )
            suspects[f"{name}[{labels}]" if shape else str(name)] = draws[..., entry].astype(float)
    return suspects


def _worst_entries(draws: Array) -> Array:
    # A chain at a time, since indicators must be copied as floats.
    moments = [
        stretch_moments(np.require(chain, float, ["C", "W"]), draws[0, 0].astype(float), _PIECES)
        for chain in draws
    ]
    means, squares, usual = map(np.array, zip(*moments, strict=True))

    def spread(axis: int | tuple[int, int]) -> Array:
        return np.sqrt(np.maximum(squares.mean(axis) - means.mean(axis) ** 2, 0))

    # The mean of an indicator that hardly ever changes is known, whatever its R-hat.
    whole, is_usual = spread((0, 1)), usual.mean(axis=0).max(axis=0) >= _NEARLY_ALWAYS
    moving = np.flatnonzero((whole > 0) & ~is_usual)
    halves = means.reshape(2 * len(draws), _PIECES // 2, -1).mean(axis=1)
    scores = np.array([spread(1).std(axis=0), halves.std(axis=0), means.std(axis=(0, 1))])
    return np.unique(moving[np.argsort(scores[:, moving] / whole[moving])[:, -_SUSPECTS:]])
