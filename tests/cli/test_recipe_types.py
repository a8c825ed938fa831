"""A value of the wrong type, under any key of a recipe, is named before any work."""

import datetime
import inspect
import re
import typing
from pathlib import Path

import pytest

import bvarzoo as bz
from bvarzoo.cli import catalogue, job
from bvarzoo.cli.recipe import _KEYS, Recipe
from bvarzoo.cli.recipe_types import check_table

#: Of no use under any key that has a type.
NONSENSE = [[[datetime.time(1)]]]
VALUES = [True, 3, 0.5, "a", datetime.date(2000, 1, 1), [3], {"a": [1]}, {"type": "StudentT"}]


def typed_keys(receiver):
    parameters = inspect.signature(receiver).parameters.items()
    return [key for key, each in parameters if each.annotation not in (typing.Any, None)]


def classes(module):
    return [name for name in module.__all__ if inspect.isclass(getattr(module, name))]


def every_place():
    """Yield a table's name, the key's path, and what puts a value under that key."""
    for table, keys in _KEYS.items():
        for key in set(keys) - {"time", "na_values"}:
            yield table, key, lambda value, key=key: {key: value}
    for name in bz.models.__all__:
        for key in typed_keys(getattr(bz.models, name)):
            yield "model", key, lambda value, key=key, name=name: {"name": name, key: value}
    for table, slot, module in [
        ("model", "prior", bz.priors),
        ("model", "innovations", bz.innovations),
        ("scenario", "conditions", bz.conditions),
        ("identify", "narrative", bz.structural),
        ("identify", "", bz.structural),
    ]:
        for name in classes(module):
            for key in {"type", *typed_keys(getattr(module, name))} - {"weights"}:

                def make(value, key=key, name=name, slot=slot):
                    part = {"type": name, key: value}
                    return {slot: [part] if slot == "narrative" else part} if slot else part

                if table != "model" or key != "type":
                    yield table, f"{slot}.{key}".lstrip("."), make


def test_every_key_with_a_type_refuses_nonsense_by_name():
    places = list(every_place())
    assert len(places) > 300
    for table, path, make in places:
        # An order, and a table of signs or zeros, may hold anything, which their scheme checks.
        value = 0.5 if path.endswith(("signs", "zeros")) else NONSENSE
        if not path.endswith("order"):
            with pytest.raises(bz.SpecificationError, match=re.escape(f"[{table}] {path} must be")):
                check_table(table, make(value))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("encoding = 1252", "[data] encoding must be text in quotes, not the number 1252."),
        ("columns = 3", "[data] columns must be a list of names or text in quotes, not the number"),
        ("columns = false", "[data] columns must be a list of names or text in quotes, not false."),
        ('[model]\nprior = { type = "StudentT" }', "not StudentT, which is an error process."),
        ('[model]\ninnovations = { type = "Minnesota" }', "innovations must be from bz.innov"),
        ('[sample]\ndraws = "9"', "[sample] draws must be a whole number, not the text '9'."),
        ("[irf]\nunit_impact = [1]", "[irf] unit_impact must be true or false, text in quotes or"),
        ("[scenario]\nshocks = [[1]]", "[scenario] shocks must be a list of names"),
        (
            '[scenario]\nconditions = [{ type = "Distribution", variable = ["a"] }]',
            ".variable must",
        ),
    ],
)
def test_the_message_names_the_key_and_both_types(command, no_sampling, lines, message):
    Path("r.toml").write_text(f'[data]\nfile = "data.csv"\n{lines}', encoding="utf-8")
    assert message in command("run r.toml", status=2)


def test_a_factory_refuses_a_part_of_the_wrong_kind(model_name, data):
    factory = getattr(bz.models, model_name)
    with pytest.raises(bz.SpecificationError, match="not Minnesota, which is a prior on the coef"):
        factory(data, 1, innovations=bz.priors.Minnesota())
    with pytest.raises(bz.SpecificationError, match=r"Call it, as in StudentT\(\)"):
        factory(data, 1, innovations=bz.innovations.StudentT)
    if "prior" in typed_keys(factory):
        with pytest.raises(bz.SpecificationError, match="prior must be one from"):
            factory(data, 1, prior=bz.innovations.StudentT())


@pytest.mark.slow
def test_loose_spellings_that_have_a_meaning_still_run(command):
    Path("three.csv").write_text(
        Path("data.csv").read_text(encoding="utf-8").replace("a,b", "a,3"), encoding="utf-8"
    )
    Path("r.toml").write_text(
        """
        data = { file = "three.csv", columns = ["a", 3], encoding = "", na_values = -999 }
        sample = { draws = 20 }
        irf = { variables = 3, shocks = "a", cumulative = { a = true }, horizon = 1 }
        identify = { type = "Signs", signs = { a = { a = "+" } }, zeros = false, narrative = [] }
        [model]
        name = "normal_wishart"
        lags = 1
        transform = 1.0
        low_frequency = []
        prior = { type = "Minnesota", own_mean = true, tightness = 1 }
        [scenario]
        conditions = { type = "Linear", weights = [["a", "2000Q1", 1]], value = 0 }
        """,
        encoding="utf-8",
    )
    command("run r.toml")


def test_every_recipe_in_the_catalogue_passes():
    for path in catalogue.recipes().values():
        recipe = Recipe.read(path)
        for table in (*_KEYS, "model", "identify"):
            check_table(table, getattr(recipe, table))


@pytest.mark.slow
def test_no_type_under_any_key_of_a_model_gives_a_traceback(data):
    seen = set()
    for name, path in catalogue.recipes().items():
        needed = {"rank": 1, "factors": 1}.items() & {(k, 1) for k in Recipe.read(path).model}
        for key, parameter in inspect.signature(getattr(bz.models, name)).parameters.items():
            if key == "data" or (key, str(parameter.annotation)) in seen:
                continue
            seen.add((key, str(parameter.annotation)))
            for value in [*VALUES, NONSENSE]:
                try:
                    job.build_model(data, {"name": name, "lags": 1, **dict(needed), key: value})
                except (bz.SpecificationError, bz.DataError):
                    continue
