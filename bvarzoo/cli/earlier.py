"""The files of earlier runs in an output folder, and which of them a new run must move away.

Nothing records what was written, and a file is known by its content. So this holds for a folder
that was copied, or written by any release. No file is ever deleted on these grounds.
"""

import hashlib
import json
import re
import zipfile
from pathlib import Path

import xarray as xr

from bvarzoo.results.record import ATTRIBUTE
from bvarzoo.results.storage import load_record

FORECAST = ("forecast.csv", "forecast.xlsx", "fan_chart.png")
SCENARIO = ("scenario.csv", "scenario.png")
RESPONSES = ("irf.csv", "irf.png", "fevd.csv", "fevd.png")
FIT, IMPUTED, IDENTIFIED, REPORT = "fit.nc", "imputed.csv", "identified.nc", "report.html"
DPI = 160
#: What a report says before the fingerprint of its model and data.
FINGERPRINT = "The model and data have the fingerprint"

#: Each table, and a file that its run writes after it. A table that is newer has been edited.
_WRITTEN_BEFORE = {
    "forecast.csv": "fan_chart.png",
    "forecast.xlsx": "fan_chart.png",
    "scenario.csv": "scenario.png",
    "irf.csv": "irf.png",
    "fevd.csv": "fevd.png",
    "scores.csv": "cumulative_scores.png",
    IMPUTED: FIT,
}
#: Words in the first line of each table, which stay if a spreadsheet saves it again.
_HEADINGS = {
    **dict.fromkeys(("forecast.csv", "scenario.csv", IMPUTED), rb"variable\W.*mean\W+median"),
    **dict.fromkeys(("irf.csv", "fevd.csv"), rb"shock\W+variable\W+horizon"),
    "scores.csv": rb"score\W+variable\W+horizon",
    "comparison.csv": rb"model\W+(elpd|log_)",
}


def is_result(path: Path) -> bool:
    """Whether a file with the name of a result was written by a command, and is not the user's."""
    try:
        with path.open("rb") as file:
            start = file.read(4096)
        match path.suffix:
            case ".csv":
                return bool(re.search(_HEADINGS[path.name], start.partition(b"\n")[0]))
            case ".png":
                return b"Matplotlib" in start and b"pHYs" + round(DPI / 0.0254).to_bytes(4) in start
            case ".xlsx":
                with zipfile.ZipFile(path) as book:
                    return b'name="forecast"' in book.read("xl/workbook.xml")
            case ".html":
                return b'<div class="bvarzoo ' in start
            case ".nc":
                is_fit = path.name in (FIT, IDENTIFIED)
                return load_record(path) is not None if is_fit else start.startswith(b"\x89HDF")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    return True


def may_be_replaced(path: Path) -> bool:
    """Whether a file is an earlier result that shows no sign of the user's own work."""
    if not is_result(path):
        return False
    if path.name not in _WRITTEN_BEFORE:
        return True
    later = path.with_name(_WRITTEN_BEFORE[path.name])
    return later.is_file() and path.stat().st_mtime_ns <= later.stat().st_mtime_ns


def of_other_fits(out: Path, record: xr.Dataset) -> list[str]:
    """Name the files in ``out`` that would be of another model, or other data, than this fit's.

    All results in a folder are of the model and data of its fit.nc, but a report may have its own.
    """
    own, earlier = fingerprint(record), load_record(out / FIT)
    is_same = earlier is not None and fingerprint(earlier) == own
    names = [] if is_same else [*FORECAST, *SCENARIO, *RESPONSES, IDENTIFIED, IMPUTED, FIT]
    if is_result(out / REPORT):
        found = re.search(rf"{FINGERPRINT} (\w+)".encode(), (out / REPORT).read_bytes())
        names += [] if (found[1].decode() == own if found else is_same) else [REPORT]
    return names


def fingerprint(record: xr.Dataset) -> str:
    """Return a short code for a fit's model and data, which its random draws do not affect."""
    description = json.loads(record.attrs[ATTRIBUTE])
    model = [description["model"].get(key) for key in ("name", "arguments", "changes")]
    digest = hashlib.sha256(json.dumps([model, description["sample"]], sort_keys=True).encode())
    for name in ("date", "source_data", "data", "edge_data", "exog_data"):
        if name in record.variables:
            values = record[name].to_numpy()
            kind = "datetime64[s]" if values.dtype.kind == "M" else float
            digest.update(values.astype(kind).tobytes())
    return digest.hexdigest()[:12]
