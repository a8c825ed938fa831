"""``bz.pool``."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bvarzoo._arguments import by_variable, generator, one_of
from bvarzoo._interrupts import interruptible
from bvarzoo._typing import Array, InferenceData, Seed
from bvarzoo._warnings import collected, keeps_warnings, notices_in, repeat
from bvarzoo.comparison.entrants import Entrant, about, common_variables, line_up
from bvarzoo.comparison.ranking import compare
from bvarzoo.comparison.refining import checked_refine
from bvarzoo.data.transforms import TRANSFORMS
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting import forecast
from bvarzoo.forecasting.sources import pooled_attrs

#: Each rule's measure in ``bz.compare``, and its column there.
_RULES = {
    "stacking": ("lfo", "weight"),
    "predictive_likelihood": ("lfo", "probability"),
    "marginal_likelihood": ("marginal_likelihood", "probability"),
}


@keeps_warnings
@interruptible()
def pool(
    fits: Mapping[Any, InferenceData],
    horizon: int,
    *,
    weights: Any = "stacking",
    variables: Sequence[str] | None = None,
    models: Mapping[Any, pm.Model] | None = None,
    exog: Any = None,
    units: str = "model",
    learn: bool = True,
    refine: bool | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> xr.DataArray:
    r"""One predictive sample from several fits, with whole paths from each in its proportion.

    .. math:: p(y_{T+1}, \dots, y_{T+H}) = \sum_m w_m\, p_m(y_{T+1}, \dots, y_{T+H} \mid Y)

    Parameters
    ----------
    fits : dict
        Fits by name, whose data end on the same date.
    horizon, exog, units, learn
        As in :func:`forecast`.
    weights : str, dict or Series
        ``"stacking"`` or ``"predictive_likelihood"``, from one-step leave-future-out densities;
        ``"marginal_likelihood"``, for model probabilities; or ``"equal"``. Or weights by name, such
        as a column of ``bz.compare``.
    variables : list of str, optional
        Those to forecast, where the fits hold different ones.
    models, refine
        As in :func:`compare`.
    random_seed : int or Generator, optional
        For the weights and the paths.
    progressbar : bool
        Show progress.

    Returns
    -------
    DataArray
        ``(chain, draw, time, variable)``, in one chain as long as the smallest fit. The coordinate
        ``model`` names each path's fit, and ``attrs["weights"]`` has the weights as JSON.

    Examples
    --------
    >>> import bvarzoo as bz
    >>> data = bz.datasets.us_macro()[["unemployment", "rate"]]
    >>> fits = {p: bz.sample(bz.models.normal_wishart(data, p), progressbar=False) for p in (2, 4)}
    >>> bz.pool(fits, 8, weights="equal").shape
    (1, 4000, 8, 2)
    """
    entrants, rng = line_up(fits, models), generator(random_seed)
    names = common_variables(entrants, variables, "Name those that they share, with variables=.")
    forecasts, refine = [], checked_refine(refine)
    for entrant in entrants:
        with about(entrant.name), collected(silent=True):
            own = exog if entrant.fit.sample.exog.size else None
            paths = forecast(
                entrant.idata, horizon, exog=own, units=units, learn=learn, random_seed=rng
            )
        forecasts.append(paths.sel(variable=names))
    _check_alike(entrants, forecasts, names, units)
    if isinstance(weights, str) and one_of("weights", weights, [*_RULES, "equal"]) != "equal":
        by, column = _RULES[weights]
        options: dict[str, Any] = {"variables": variables, "refine": refine} if by == "lfo" else {}
        if by == "lfo" and entrants[0].fit.sample.direct > 1:
            options["horizon"] = horizon
        table = compare(
            fits, by, models=models, random_seed=rng, progressbar=progressbar, **options
        )
        weights = table[column]
    labels = [str(entrant.name) for entrant in entrants]
    shares = _shares(1 if isinstance(weights, str) else weights, labels)

    samples = [paths.to_numpy().reshape(-1, *paths.shape[2:]) for paths in forecasts]
    total = min(map(len, samples))
    counts = np.diff(np.round(total * np.r_[0, shares.cumsum()])).astype(int)
    picks = [rng.choice(len(x), n, replace=False) for x, n in zip(samples, counts, strict=True)]
    picked = [each[places] for each, places in zip(samples, picks, strict=True)]
    order, first = rng.permutation(total), forecasts[0]
    coords = {"chain": [0], "draw": np.arange(total), "time": first["time"], "variable": names}
    attrs = pooled_attrs(dict(zip(labels, forecasts, strict=True)), picks, order)
    repeat(notices_in(attrs))
    attrs["weights"] = json.dumps(dict(zip(labels, shares.tolist(), strict=True)))
    pooled = xr.DataArray(
        np.concatenate(picked)[None, order], coords, first.dims, "forecast", attrs
    )
    return pooled.assign_coords(model=("draw", np.repeat(labels, counts)[order]))


def _shares(weights: Any, labels: list[str]) -> Array:
    weights = weights.to_dict() if isinstance(weights, pd.Series) else weights
    shares = by_variable("weights", weights, labels, None)
    if (shares < 0).any() or not shares.any():
        raise SpecificationError("weights must not be negative, or all zero. Check them.")
    return shares / shares.sum()


def _check_alike(
    entrants: list[Entrant], forecasts: list[xr.DataArray], names: list[str], units: str
) -> None:
    """Refuse forecasts of other dates, or of series that stood elsewhere at the origin."""

    def last_row(entrant: Entrant) -> Array:
        sample = entrant.fit.sample
        table = sample.data if units == "model" or sample.source is None else sample.source
        return table[names].to_numpy()[-1]

    def is_growth(entrant: Entrant) -> list[bool]:
        codes = entrant.fit.sample.transform
        return [
            units in ("yoy", "annualized") and TRANSFORMS[codes[n]].is_proportional for n in names
        ]

    first = entrants[0]
    for entrant, paths in zip(entrants, forecasts, strict=True):
        pair = f"{first.name!r} and {entrant.name!r}"
        if not np.array_equal(paths["time"], forecasts[0]["time"]):
            raise SpecificationError(
                f"{pair} forecast different dates. End their data on one date, with one direct."
            )
        alike = np.isclose(last_row(entrant), last_row(first), rtol=1e-9, atol=0)
        for j in np.flatnonzero(~alike | np.not_equal(is_growth(entrant), is_growth(first))):
            raise SpecificationError(
                f"{pair} have different data or units for {names[j]!r}. Give both the same data "
                'and transform, or pool with units="original".'
            )
