"""Structural analysis from a recipe: the scheme, the tables and the charts."""

import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

import bvarzoo as bz
from bvarzoo._arguments import MAX_HORIZON, flag, known_names, whole_number
from bvarzoo._typing import InferenceData
from bvarzoo.cli import terminal
from bvarzoo.cli.lists import rejoined
from bvarzoo.cli.outputs import MOST_PANELS, Chart, Result, Table, Writers
from bvarzoo.cli.recipe import Recipe, built
from bvarzoo.data import dates
from bvarzoo.data.sample import Sample
from bvarzoo.plots.panels import MAX_PANELS
from bvarzoo.results.fit import Fit
from bvarzoo.structural.means import mean_misleads
from bvarzoo.structural.scheme import Scheme
from bvarzoo.structural.system import UNIT_LABELS, summed_names

_SCHEMES, _EVENTS = ("Recursive", "LongRun", "Zeros", "Signs", "Proxy"), ("ShockSign", "MainDriver")
_QUANTILES = {"5%": 0.05, "16%": 0.16, "median": 0.5, "84%": 0.84, "95%": 0.95}
_MOST_SHOCKS = 7


@dataclass(frozen=True)
class Analysis:
    """The scheme, unless the fit's own will do, and the arguments of ``bz.irf``."""

    scheme: Scheme | None
    options: dict[str, Any]

    @classmethod
    def of(cls, recipe: Recipe, instrument: Any, sample: Sample, variables: list[str]) -> Self:
        """With the mistakes that need no draws found now. ``variables`` are the VAR's own."""
        names, options = list(dict.fromkeys(sample.variables + variables)), dict(recipe.irf or {})
        options |= _whole_names(options, ("variables", "shocks", "cumulative"), names)
        usual = {"Y": 10, "M": 48}.get((dates.frequency_name(sample.time) or " ")[0], 20)
        whole_number("horizon", options.setdefault("horizon", usual), 0, MAX_HORIZON)
        known_names("variables", options.get("variables", []), names)
        summed_names(options.get("cumulative", False), names)
        flag("generalized", options.get("generalized", False))
        if "time" in options:
            dates.position(sample.time, options["time"], "time")
        if not recipe.identify:
            return cls(None, options)
        given = recipe.identify | ({} if instrument is None else {"instrument": instrument})
        given |= _whole_names(given, ("order",), names)
        if isinstance(given.get("narrative"), list):
            given["narrative"] = [
                built(event, bz.structural, _EVENTS) for event in given["narrative"]
            ]
        scheme = built(given, bz.structural, _SCHEMES)
        known_names(type(scheme).__name__, dict.fromkeys(scheme._variables()), names)
        return cls(scheme, options)

    def identify(self, idata: InferenceData, rng: np.random.Generator) -> InferenceData:
        """At the one date that is asked for."""
        if self.scheme is None:
            return idata
        time = self.options.get("time", Fit(idata).sample.time[-1])
        shown = terminal.is_interactive()
        return bz.identify(idata, self.scheme, time=time, random_seed=rng, progressbar=shown)

    def run(self, idata: InferenceData) -> Result:
        """The files to write for the identified fit, and what prints the results."""
        options, writers, figures = self.options, Writers(), None
        shown: dict[str, Any] = {"progressbar": terminal.is_interactive()}
        if self.scheme:
            figures = bz.structural.diagnostics(idata)
            writers["identified.nc"] = lambda path: bz.save(idata, path)
        responses = bz.irf(idata, **options, **shown)
        shared = {
            k: options[k] for k in options.keys() & {"horizon", "time", "variables", "cumulative"}
        }
        shares = bz.fevd(idata, **shared, **shown)
        shocks = responses["shock"].to_numpy().tolist()[:_MOST_SHOCKS]
        variables = (
            responses["variable"].to_numpy().tolist()[: min(MAX_PANELS // len(shocks), MOST_PANELS)]
        )
        summary, labels = _summary(responses), json.loads(responses.attrs[UNIT_LABELS])
        if any(labels.values()):
            summary["units"] = summary.index.get_level_values("variable").map(labels)
        writers |= {
            "irf.csv": Table(summary),
            "irf.png": Chart(
                bz.plots.impulse_responses(responses, variables=variables, shocks=shocks)
            ),
            "fevd.csv": Table(_summary(shares)),
            "fevd.png": Chart(bz.plots.variance_shares(shares, variables=variables)),
        }

        def report() -> None:
            terminal.show_responses(summary.loc[shocks, variables, :], figures, labels)
            if len(shocks) * len(variables) < responses[0, 0, 0].size:
                terminal.say("These and the charts show the first variables and shocks only.")

        return writers, report


def _whole_names(table: dict[str, Any], keys: tuple[str, ...], known: list[str]) -> dict[str, Any]:
    """Return the lists under these keys, with any name that was split at its commas rejoined."""
    lists = {key: table[key] for key in keys if isinstance(table.get(key), list)}
    return {key: rejoined(list(map(str, pieces)), known) for key, pieces in lists.items()}


def _summary(result: xr.DataArray) -> pd.DataFrame:
    """A row for each shock, variable and horizon. A mean that a few draws own is left blank."""
    dims = ["shock", "variable", "horizon"]
    values = result.transpose("chain", "draw", *dims).to_numpy()
    values = values.reshape(result.shape[0] * result.shape[1], -1)
    columns = dict(
        zip(_QUANTILES, np.quantile(values, [*_QUANTILES.values()], axis=0), strict=True)
    )
    index = pd.MultiIndex.from_product([result[dim].to_numpy() for dim in dims], names=dims)
    means = values.mean(axis=0)
    # Shares are bounded, so their means always serve.
    if result.name == "irf":
        means[mean_misleads(result).transpose(*dims).to_numpy().ravel()] = np.nan
    return pd.DataFrame({"mean": means} | columns, index)
