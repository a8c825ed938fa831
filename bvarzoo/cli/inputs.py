"""The files that a command reads. It prints what it read from each, and what it left out."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import bvarzoo as bz
from bvarzoo._arguments import known_names, one_of
from bvarzoo._warnings import collected
from bvarzoo.cli import terminal
from bvarzoo.cli.lists import rejoined
from bvarzoo.cli.recipe import FILE_KEYS, Recipe
from bvarzoo.cli.recipe_types import check_table
from bvarzoo.data import dates
from bvarzoo.errors import DataError, SpecificationError


def read_data(recipe: Recipe) -> pd.DataFrame:
    """Read the series that a recipe's ``[data]`` table names."""
    check_table("data", recipe.data)
    options = dict(recipe.data)
    source = "file" if "file" in options else "dataset"
    for key in sorted(options.keys() & ({"logs"} if source == "file" else set(FILE_KEYS))):
        raise SpecificationError(f"{key} does not go with a {source}. Remove it from [data].")
    columns = options.pop("columns", None)
    if isinstance(columns, list | dict):
        columns = [str(name) for name in columns]
    if source == "file":
        files = given if isinstance(given := options.pop("file"), list) else [given]
        options["encoding"] = options.get("encoding") or None
        return _announced(_read_columns([recipe.path(file) for file in files], columns, options))
    name = one_of("dataset", options.pop("dataset"), bz.datasets.__all__)
    if options and name != "us_macro":
        raise SpecificationError(f"logs does not go with {name}. Remove it from [data].")
    data = getattr(bz.datasets, name)(**options)
    return data if columns is None else data[known_names("columns", columns, list(data.columns))]


def read_beside(path: Path, index: pd.Index) -> pd.DataFrame:
    """Read conditions, future values or an instrument, in the calendar of the data's ``index``."""
    wanted = dates.frequency_name(index) or ""
    table = bz.read(path)
    found = dates.frequency_name(table.index) or ""
    # By itself a file's "2015Q1" is a calendar quarter, and beside fiscal data it is a fiscal one.
    if found != wanted and found[:2] == wanted[:2] and not wanted.endswith("DEC"):
        table = bz.read(path, frequency=wanted)
    return _announced(table)


def data_and_instrument(recipe: Recipe) -> tuple[pd.DataFrame, Any]:
    """Read the data and any instrument: a file, or a column that the model then leaves out."""
    if (name := recipe.instrument) is None:
        return read_data(recipe), None
    # A column's name may hold anything, but one with a file's ending was meant as a path.
    path = recipe.path(name) if Path(name).suffix[1:].isalpha() else recipe.folder / name
    if path.is_file():
        return (data := read_data(recipe)), read_beside(path, data.index)
    if isinstance(columns := recipe.data.get("columns"), list) and name not in columns:
        is_split = name in rejoined([str(each) for each in columns], [name])
        recipe = replace(recipe, data=recipe.data | {"columns": columns + [name] * (not is_split)})
    data = read_data(recipe)
    one_of("The instrument, which is no file,", name, list(data.columns))
    return data.drop(columns=name), data[name]


def account_of(*tables: Any) -> list[str]:
    """Return the sentences in which ``bz.read`` said what it read and what it left out."""
    sentences = [
        opening + sentence
        for table in tables
        # Each sentence starts with the name of its file.
        for key, opening in (("read", "Read "), ("left_out", "Left out of "))
        for sentence in getattr(table, "attrs", {}).get(key, [])
    ]
    return list(dict.fromkeys(sentences))


def _announced(table: pd.DataFrame) -> pd.DataFrame:
    for sentence in account_of(table):
        terminal.say(sentence)
    return table


def _read_columns(files: list[Path], columns: Any, options: dict[str, Any]) -> pd.DataFrame:
    """Read these columns; or failing that, those whose names they are the pieces of."""
    try:
        return bz.read(files, columns=columns, **options)
    except (DataError, SpecificationError) as error:
        if not isinstance(columns, list) or not any(repr(name) in str(error) for name in columns):
            raise
        # If other columns cannot be read, the names are unknown, but the list may be one name.
        for trial in (None, ",".join(columns), ", ".join(columns)):
            with suppress(DataError, SpecificationError), collected(silent=True):
                whole = rejoined(columns, bz.read(files, columns=trial, **options).columns)
                break
        else:
            raise
        if whole == columns:
            raise
    return bz.read(files, columns=whole, **options)
