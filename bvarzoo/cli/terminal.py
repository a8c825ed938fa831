"""What the command prints. Users' text is never read as markup or as control codes."""

import json
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bvarzoo import errors
from bvarzoo._text import encodable, printable

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS_AT_ONCE, _PACKAGE = 3, Path(__file__).parents[1]
_OURS = tuple(kind for name, kind in vars(errors).items() if name.endswith("Warning"))


def plain(text: object, style: str = "") -> Text:
    """Text that the terminal shows as it is."""
    return Text(encodable(printable(text)), style)


def say(line: str) -> None:
    """Print one line."""
    Console().print(plain(line), soft_wrap=True)


def complain(line: str) -> None:
    """Print one line to standard error."""
    Console(stderr=True).print(plain(line, "red"), soft_wrap=True)


def is_interactive() -> bool:
    """Whether someone is watching."""
    return Console().is_terminal


def working(what: str) -> AbstractContextManager[Any]:
    """A spinner that disappears when the block ends."""
    console = Console(stderr=True)
    return console.status(what, spinner="line" if console.options.ascii_only else "dots")


@contextmanager
def warnings_afterwards() -> Iterator[Callable[[], list[str]]]:
    """Hold our warnings back until the block's results are printed, so that they are seen last.

    Yields a function that gives those so far.
    """
    with warnings.catch_warnings(record=True) as caught:
        for kind in _OURS:
            warnings.simplefilter("always", kind)
        yield lambda: _ours(caught)
    for message in _ours(caught):
        complain(f"Warning: {message}")


def _ours(caught: list[warnings.WarningMessage]) -> list[str]:
    messages = [
        str(warning.message)
        for warning in caught
        if issubclass(warning.category, _OURS)
        or (warning.category is UserWarning and _PACKAGE in Path(warning.filename).parents)
    ]
    return list(dict.fromkeys(messages))


def show_table(frame: "pd.DataFrame", title: str) -> None:
    """Print a table of figures under a title, in parts narrow enough to keep each whole."""
    Console().print(Text("\n") + plain(title, "bold"))
    for first in range(0, frame.shape[1], _COLUMNS_AT_ONCE):
        part = frame.iloc[:, first : first + _COLUMNS_AT_ONCE]
        table = Table(box=box.SIMPLE_HEAD, show_edge=False)
        for name in part.index.names:
            table.add_column(plain(name or ""), max_width=24, overflow="fold")
        for name in part.columns:
            table.add_column(plain(name), justify="right", overflow="fold")
        for labels, *row in part.itertuples():
            cells = [*(labels if part.index.nlevels > 1 else [labels]), *row]
            table.add_row(*(plain(f"{c:.2f}" if isinstance(c, float) else c) for c in cells))
        Console().print(table, "", sep="\n")


def show_models(summaries: Mapping[str, str]) -> None:
    """Print the catalogue."""
    table = Table("model", "what it is", box=box.SIMPLE_HEAD, show_edge=False)
    for name, summary in summaries.items():
        table.add_row(plain(name, "bold"), plain(summary))
    Console().print(table)


def show_forecast(summary: "pd.DataFrame") -> None:
    """Print each variable's forecast, to the digits that its uncertainty supports."""
    columns = ["mean", "5%", "16%", "median", "84%", "95%"]
    for name, rows in summary.groupby(level="variable", sort=False):
        unit, widths = json.loads(summary.attrs["unit_labels"])[name], rows["84%"] - rows["16%"]
        # An exact condition has no width but for rounding, and must not set the digits.
        size = rows["median"].abs().max()
        widths = widths[widths > max(1e-12 * size, 1e-14)]
        spread = widths.min() / 2 if len(widths) else max(size / 1000, 0.01)
        digits = max(2 - math.ceil(math.log10(spread)), 0)
        table = Table("date", box=box.SIMPLE_HEAD, show_edge=False)
        for column in columns:
            table.add_column(column, justify="right", overflow="fold")
        for (_, date), row in rows[columns].iterrows():
            table.add_row(str(date), *(_figure(value, digits) for value in row))
        Console().print(
            Text("\n") + plain(name, "bold") + plain(f"  {unit}".rstrip()), table, sep=""
        )
    Console().print()
    if summary["mean"].isna().any():
        say(summary.attrs["note"])


def _figure(value: float, digits: int) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.{digits}f}" if abs(value) < 1e15 else f"{value:.2g}"


def show_responses(
    summary: "pd.DataFrame", figures: "pd.Series | None", labels: Mapping[str, str] | None = None
) -> None:
    """Print each shock's median responses at a few horizons, and then how it was identified."""
    last = summary.index.get_level_values("horizon").max()
    horizons = sorted({0, last // 12, last // 4, last // 2, last})
    for shock, rows in summary.groupby(level="shock", sort=False):
        table = Table("horizon", box=box.SIMPLE_HEAD, show_edge=False)
        for horizon in horizons:
            table.add_column(str(horizon), justify="right", overflow="fold")
        if units := {name: label for name, label in (labels or {}).items() if label}:
            table.add_column("units", overflow="fold")
        for name, own in rows.groupby(level="variable", sort=False):
            shown = own.iloc[horizons]
            digits = max(3 - math.ceil(math.log10(shown["median"].abs().max() or 1)), 0)
            stars = ["*" if clear else " " for clear in shown["5%"] * shown["95%"] > 0]
            cells = zip(shown["median"], stars, strict=True)
            texts = [_figure(value, digits) + star for value, star in cells]
            table.add_row(plain(name), *texts, *([plain(units.get(name, ""))] if units else []))
        Console().print(Text("\n") + plain(f"Median responses to {shock}", "bold"), table, sep="")
    say("")
    say("* The 90% band leaves out zero.")
    if figures is not None:
        show_figures(figures)


def show_figures(figures: "pd.Series") -> None:
    """Print diagnostics, one a line."""
    for name, value in figures.items():
        say(f"{name}: {value:.3g}" if isinstance(value, float) else f"{name}: {value}")
