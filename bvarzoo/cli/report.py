"""One HTML page on a fit and its results."""

from pathlib import Path

import bvarzoo as bz
from bvarzoo._pages import Block, Page
from bvarzoo._typing import InferenceData
from bvarzoo.checks.dynamics import residuals_of, roots_of
from bvarzoo.checks.pages import thinned_for_roots
from bvarzoo.cli.earlier import FINGERPRINT, fingerprint
from bvarzoo.cli.outputs import MOST_PANELS, Chart, Table, Writer, Writers
from bvarzoo.data.dates import to_coordinate
from bvarzoo.data.transforms import TRANSFORMS
from bvarzoo.models._display import equations
from bvarzoo.plots.date_axes import label_dates
from bvarzoo.plots.panels import INK, name_panel, panel_grid
from bvarzoo.results.fit import Fit
from bvarzoo.results.record import known_data

#: The files of a run that the page shows in their place, by heading.
_RESULTS = {
    "Forecast": ("fan_chart.png", "forecast.csv"),
    "Scenario": ("scenario.png", "scenario.csv"),
    "Responses to shocks": ("irf.png",),
    "Variance shares": ("fevd.png",),
}


def report_writer(
    idata: InferenceData, results: Writers, warnings: list[str], account: list[str]
) -> Writer:
    """Build the page from a run's charts and tables, and the ``account`` of the files it read."""
    fit, summary = Fit(idata), bz.summary(idata).sections
    sections: dict[str, list[Block]] = {"Warnings": [*dict.fromkeys(warnings)]} if warnings else {}
    summary.pop("Warnings", None)  # The command has repeated those of a saved fit.
    sections["Data"] = [*account, *summary.pop("Sample"), _data_chart(fit)]
    sections["Model"] = _equations(fit) + summary.pop("Model")
    sections |= summary
    if "Residuals" in sections:
        errors = residuals_of(fit.thinned(200), standardized=True)
        sections["Residuals"].append(bz.plots.residuals(errors.isel(variable=slice(MOST_PANELS))))
        if some := thinned_for_roots(fit):
            sections["Stability"].append(bz.plots.roots(roots_of(some)))
    for heading, names in _RESULTS.items():
        if blocks := [
            block for name in names if name in results for block in _shown(results[name])
        ]:
            sections[heading] = blocks
    sections["Software"] = [
        f"Written by bvarzoo {bz.__version__}. {FINGERPRINT} {fingerprint(fit.record)}."
    ]
    page = Page(f"Forecasts from {fit.sample.time[-1]}: {fit.model['name']}", sections)

    def write(path: Path) -> None:
        path.write_text(page.to_html(), encoding="utf-8")

    return write


def _equations(fit: Fit) -> list[Block]:
    errors = fit.model["arguments"].get("innovations") or {}
    return equations(fit.model["name"], errors.get("type"), bool(errors.get("common")))


def _data_chart(fit: Fit) -> Block:
    data = known_data(fit.sample).iloc[:, :MOST_PANELS]
    figure, panels = panel_grid(data.shape[1], None)
    for panel, name in zip(panels, data, strict=True):
        # A series of a lower frequency is known nowhere in the model's units.
        series = data[name] if data[name].count() > 1 else fit.sample.given[name].dropna()
        unit = TRANSFORMS[fit.sample.transform[name]].label if data[name].count() > 1 else ""
        panel.plot(to_coordinate(series.index), series, color=INK, linewidth=1.2)
        name_panel(panel, name, unit)
        label_dates(panel, series.index)
    return figure


def _shown(writer: Writer) -> list[Block]:
    if isinstance(writer, Chart):
        return [writer.figure]
    assert isinstance(writer, Table)
    names = writer.frame.index.unique("variable")[:MOST_PANELS]
    return [writer.note, writer.frame.loc[names]]
