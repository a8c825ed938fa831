"""A recipe's forecast, and any scenario beside it."""

import json
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

import bvarzoo as bz
from bvarzoo._arguments import flag
from bvarzoo._typing import InferenceData
from bvarzoo._warnings import collected, notices_in
from bvarzoo.checks.chains import FEWEST_DRAWS
from bvarzoo.cli import terminal
from bvarzoo.cli.inputs import read_beside
from bvarzoo.cli.outputs import MOST_PANELS, Chart, Result, Table, Writers
from bvarzoo.cli.recipe import Recipe, built
from bvarzoo.data import dates
from bvarzoo.data.sample import Sample
from bvarzoo.errors import SpecificationError
from bvarzoo.forecasting.plan import Plan

_KINDS = ("Average", "Change", "Linear", "Distribution", "Values")


@dataclass(frozen=True)
class Outlook:
    """The arguments of ``bz.forecast``, those that a scenario adds, and the data to draw."""

    options: dict[str, Any]
    scenario: dict[str, Any] | None
    history: pd.DataFrame | None
    #: The future exogenous values and the conditions, as they were read.
    tables: list[Any]

    @classmethod
    def of(cls, recipe: Recipe, sample: Sample) -> Self:
        """With the mistakes that need no draws found now."""
        options: dict[str, Any] = {"units": "model"} | recipe.forecast
        usual = 8 if options.get("aggregate") else default_horizon(sample.data)
        options.setdefault("horizon", usual if sample.direct == 1 else sample.direct)
        future = options.pop("exog_file", None)
        options["exog"] = None if future is None else read_beside(recipe.path(future), sample.time)
        file = (recipe.scenario or {}).get("file")
        table = None if file is None else read_beside(recipe.path(file), sample.time)
        scenario = None if recipe.scenario is None else _scenario(recipe.scenario, table)
        flags = {name: flag(name, options.get(name, False)) for name in ("hold_states", "learn")}
        checked = {key: value for key, value in options.items() if key not in flags}
        plan = Plan.of(sample, conditions=scenario and scenario["conditions"], **checked)
        history = plan.aggregation.known if plan.aggregation else sample.given
        return cls(options, scenario, history, [options["exog"], table])

    def run(
        self, idata: InferenceData, identified: InferenceData, rng: np.random.Generator
    ) -> Result:
        """The files to write, and what prints the results."""
        options: dict[str, Any] = self.options | {"random_seed": rng, "progressbar": False}
        with terminal.working("Forecasting"):
            shown = baseline = bz.forecast(idata, **options)
            names = baseline["variable"].to_numpy().tolist()
            figure = bz.plots.fan_chart(baseline, self.history, variables=names[:MOST_PANELS])
            sheets = {"forecast": bz.forecast_table(baseline)}
            writers: Writers = {
                "forecast.csv": Table(sheets["forecast"], _note(baseline)),
                "forecast.xlsx": partial(bz.write, sheets),
                "fan_chart.png": Chart(figure),
            }
            if self.scenario:
                fit = identified if "shocks" in self.scenario else idata
                shown = bz.forecast(fit, **options | self.scenario)
                figure = bz.plots.scenario_chart(
                    shown, baseline, self.history, variables=names[:MOST_PANELS]
                )
                sheets["scenario"] = bz.forecast_table(shown)
                writers |= {
                    "scenario.csv": Table(sheets["scenario"], _note(shown)),
                    "scenario.png": Chart(figure),
                }
            sheets["notes"] = _notes(sheets)

        def report() -> None:
            if self.scenario:
                terminal.say("The scenario:")
            terminal.show_forecast(bz.forecast_table(shown))
            if "diagnostics" in shown.attrs:
                terminal.show_figures(bz.conditions.diagnostics(shown))
            if len(names) > MOST_PANELS:
                terminal.say(f"The chart shows the first {MOST_PANELS} variables.")

        return writers, report


def default_horizon(data: pd.DataFrame) -> int:
    """A few years."""
    return {"Y": 5, "M": 24}.get((dates.frequency_name(data.index) or " ")[0], 12)


def _note(paths: xr.DataArray) -> str:
    """Describe the units, any moments that are left out, and how far the digits can be trusted."""
    table, by_label = bz.forecast_table(paths), dict[str, list[str]]()
    for name, label in _units(table).items():
        by_label.setdefault(label, []).append(name)
    units = "; ".join(f"{', '.join(names)}: {label}" for label, names in by_label.items())
    note = f"Units: {paths.attrs['units']} ({units}). {table.attrs.get('note', '')}".rstrip()
    if paths.sizes["draw"] < FEWEST_DRAWS:
        return note
    width = table["95%"] - table["5%"]
    varies = width > 1e-8 * (table["median"].abs() + width.groupby("variable").transform("median"))
    # The forecast has said already if its weights were flattened.
    with collected(silent=True):
        errors = bz.checks.monte_carlo_errors(paths).div(width.where(varies, np.inf), axis=0)
    return (
        f"{note} The Monte Carlo error is at most {errors['median'].max():.1%} of the 90% band's "
        f"width for a median, and {errors.drop(columns='mean').max(axis=None):.1%} for the end of "
        "a band."
    )


def _units(table: pd.DataFrame) -> dict[str, str]:
    labels = json.loads(table.attrs["unit_labels"])
    return {name: label or "as in the data" for name, label in labels.items()}


def _notes(sheets: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Build the workbook's last sheet: each series' units, and each table's warnings."""
    rows = [(f"units of {name}", label) for name, label in _units(sheets["forecast"]).items()]
    for name, table in sheets.items():
        rows += [(f"warning on the {name}", each.message) for each in notices_in(table.attrs)]
        rows += [(f"note on the {name}", table.attrs["note"])] if "note" in table.attrs else []
    return pd.DataFrame(rows, columns=["subject", "text"]).set_index("subject")


def _scenario(settings: dict[str, Any], from_file: pd.DataFrame | None) -> dict[str, Any]:
    """Turn a ``[scenario]`` table and its file's values into arguments of ``bz.forecast``."""
    given = {key: value for key, value in settings.items() if key != "file"}
    tables = [given.pop("values")] if "values" in given else []
    tables += [] if from_file is None else [from_file]
    units, others = given.pop("units", "model"), given.pop("conditions", [])
    conditions = [bz.conditions.Values(each, units) for each in tables]
    conditions += [
        built(each, bz.conditions, _KINDS)
        for each in (others if isinstance(others, list) else [others])
    ]
    if not conditions:
        raise SpecificationError("[scenario] has no conditions. Give values, a file or conditions.")
    flag("learn", given.get("learn", True))
    return given | {"conditions": conditions}
