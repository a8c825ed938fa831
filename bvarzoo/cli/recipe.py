"""Recipes: a whole job, from data to forecasts and responses, as a TOML file."""

import json
import os
import re
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from bvarzoo._arguments import one_of, whole_number
from bvarzoo.errors import SpecificationError

FORMAT, DEFAULT_MODEL = 1, "hierarchical"
FILE_KEYS = ("sheet", "encoding", "header", "decimal", "na_values", "date_format", "frequency")
_BACKSLASH = (
    "Between double quotes a backslash starts an escape, such as \\n. Write a path with forward "
    'slashes, as in "data/new.csv", which works on Windows too.'
)
_KEYS = {
    "data": ("dataset", "logs", "file", "columns", *FILE_KEYS),
    "sample": (
        "draws",
        "chains",
        "tune",
        "thin",
        "method",
        "cores",
        "target_accept",
        "nuts_sampler",
    ),
    "forecast": ("horizon", "units", "exog_file", "aggregate", "hold_states", "learn"),
    "scenario": ("values", "file", "units", "conditions", "shocks", "learn"),
    "irf": ("horizon", "time", "variables", "shocks", "cumulative", "unit_impact", "generalized"),
}


@dataclass(frozen=True)
class Recipe:
    """A job's settings. Files are named relative to ``folder``."""

    data: dict[str, Any]
    model: dict[str, Any] = field(default_factory=dict)
    sample: dict[str, Any] = field(default_factory=dict)
    forecast: dict[str, Any] = field(default_factory=dict)
    scenario: dict[str, Any] | None = None
    identify: dict[str, Any] | None = None
    irf: dict[str, Any] | None = None
    seed: int | None = None
    source: Path | None = None

    @property
    def folder(self) -> Path:
        """The folder of the recipe's own file, or the current one for a command's options."""
        return self.source.parent if self.source else Path()

    @property
    def instrument(self) -> str | None:
        """The name of the file or the column that holds an instrument."""
        name = (self.identify or {}).get("instrument")
        return None if name is None else str(name)

    @property
    def files(self) -> list[Path]:
        """Every file that the job may read."""
        data = files if isinstance(files := self.data.get("file"), list) else [files]
        others = self.forecast.get("exog_file"), (self.scenario or {}).get("file"), self.instrument
        paths = [(self.folder / str(name)).expanduser() for name in (*data, *others) if name]
        return paths + ([self.source] if self.source else [])

    def path(self, name: Any) -> Path:
        """Return the path of a file that the recipe names, unless backslashes have spoilt it."""
        path = self.folder / (text := str(name))
        if self.source and not os.path.exists(path.expanduser()):
            missing = f"{self.source.name} names the file {text!r}, which does not exist."
            if re.search(r"[\x00-\x1f]", text):
                raise SpecificationError(f"{missing} {_BACKSLASH}")
            if "\\" in text and os.sep == "/":
                raise SpecificationError(
                    f"{missing} A backslash separates folders only on Windows. Write forward "
                    "slashes, which work everywhere."
                )
        return path

    @property
    def saved_fit(self) -> Path | None:
        """The file, if it is a fit and not data."""
        file = self.data.get("file")
        return file if isinstance(file, Path) and file.suffix == ".nc" else None

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a recipe, and name any key that is unknown."""
        table = _parsed(path)
        if whole_number("format", table.pop("format", FORMAT)) > FORMAT:
            raise SpecificationError(f"{path.name} has a newer format. Upgrade bvarzoo.")
        for key, value in table.items():
            one_of(f"A key of {path.name}", key, ("seed", "model", "identify", *_KEYS))
            if key != "seed" and not isinstance(value, dict):
                raise SpecificationError(f"{key} must be a table. Start it with a line [{key}].")
            for inner in value if key in _KEYS else ():
                one_of(f"A key of [{key}]", inner, _KEYS[key])
        if len({"dataset", "file"} & table.get("data", {}).keys()) != 1:
            raise SpecificationError(f"{path.name} needs [data] with either file or dataset.")
        return cls(**table, source=path)


def _parsed(path: Path) -> dict[str, Any]:
    """Parse a TOML file in UTF-8 or UTF-16, either of which Notepad may start with a mark."""
    try:
        text = path.read_text(encoding=json.detect_encoding(path.read_bytes()))
        return tomllib.loads(text)
    except UnicodeError:
        raise SpecificationError(
            f"{path.name} is not valid TOML, since it is not in UTF-8. Save it again, and choose "
            "that encoding."
        ) from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text
        hint = f" {_BACKSLASH}" if "\\" in line else ""
        raise SpecificationError(f"{path.name} is not valid TOML: {error}.{hint}") from None


def built(arguments: Any, module: Any, kinds: tuple[str, ...]) -> Any:
    """From a table whose ``type`` is one of these classes of a module."""
    from bvarzoo.sampling.encoding import call_by_keywords

    if not isinstance(arguments, dict) or "type" not in arguments:
        raise SpecificationError(f'Say what kind it is, as in type = "{kinds[0]}": {arguments}.')
    kind = one_of("type", (arguments := dict(arguments)).pop("type"), kinds)
    return call_by_keywords(kind, getattr(module, kind), arguments)
