"""Progress bars, on standard error."""

from collections.abc import Iterable
from typing import TypeVar

from rich.console import Console
from rich.progress import track

Item = TypeVar("Item")


def progress(
    items: Iterable[Item], what: str, shown: bool, total: int | None = None, stays: bool = False
) -> Iterable[Item]:
    """The items, with a bar. Unless it ``stays`` it disappears at the end, and so from a log."""
    if not shown:
        return items
    return track(items, what, total, console=Console(stderr=True), transient=not stays)
