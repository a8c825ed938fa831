"""What a command reads: lists of names, recipes from Windows, and the account of each file."""

import html
import io
import os
import sys
from pathlib import Path

import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo._pages import Page
from bvarzoo.cli import lists, main
from bvarzoo.cli.recipe import Recipe
from tests.helpers import simulated


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a, b", ["a", "b"]),
        ('"mean,gdp", a', ["mean,gdp", "a"]),
        ("a,'mean,gdp','b'", ["a", "mean,gdp", "b"]),
        ('"say ""a"", b",5" pipe,men\'s,\'90s', ['say "a", b', '5" pipe', "men's", "'90s"]),
        ("-999,", ["-999", ""]),
    ],
)
def test_a_list_is_split_at_commas_outside_quotes(text, expected):
    assert lists.names(text) == expected


@pytest.mark.parametrize("name", ["mean,gdp", '"mean,gdp"', " 'mean,gdp' "])
def test_a_name_before_an_equals_sign_may_have_commas(name):
    found = lists.pairs("--signs", f"a=+,{name}=-, x=y = +", "")
    assert found == {"a": "+", "mean,gdp": "-", "x=y": "+"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b", ["a", "b"]),
        ("a,a,b", ["a", "a,b"]),
        ("mean,gdp,...,GDP,real,a", ["mean,gdp", "...", "GDP, real", "a"]),
        ("mean,cpi", ["mean", "cpi"]),
    ],
)
def test_pieces_are_rejoined_only_if_they_are_no_list_of_names_themselves(text, expected):
    known = ["a", "b", "a,b", "mean,gdp", "GDP, real", "mean"]
    found = lists.rejoined(lists.names(text), known)
    assert found == expected


@pytest.mark.parametrize("name", ["mean,gdp", '"mean,gdp"'])
def test_every_flag_takes_a_name_with_a_comma(command, name):
    simulated(40, 3).set_axis(["a", "mean,gdp", "c"], axis=1).to_csv("data.csv")
    flags = " ".join(f"--{flag} {name}" for flag in ("variables", "shocks", "cumulative"))
    command(f"irf data.csv --columns a,{name} --order {name},a --transform {name}=diff {flags}")
    table = pd.read_csv("out/irf.csv")
    assert {*table["shock"], *table["variable"]} == {"mean,gdp"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_recipe_may_be_in_any_of_notepads_unicode_encodings(encoding):
    mark = "\ufeff" * (encoding == "utf-16-be")
    Path("r.toml").write_bytes(f'{mark}[data]\r\nfile = "Δé.csv"\r\n'.encode(encoding))
    assert Recipe.read(Path("r.toml")).data == {"file": "Δé.csv"}


def test_a_recipe_in_a_code_page_is_told_how_to_be_saved(command):
    Path("r.toml").write_bytes('[data]\nfile = "é.csv"'.encode("cp1252"))
    assert "not in UTF-8. Save it again" in command("run r.toml", status=2)


@pytest.mark.parametrize(
    "lines",
    [
        r'file = "C:\Users\me\data.csv"',
        r'file = "data\new.csv"',
        r'file = ["data.csv", "data\fred.csv"]',
        'file = "data.csv"\n[scenario]\nfile = "data\\base.csv"',
        'file = "data.csv"\n[forecast]\nexog_file = "data\\tax.csv"',
        'file = "data.csv"\n[identify]\ntype = "Proxy"\ninstrument = "data\\rate.csv"',
        *[r"file = 'data\new.csv'"] * (os.sep == "/"),
    ],
)
def test_a_backslash_in_a_path_gets_a_hint(command, lines):
    Path("r.toml").write_text(f'model.name = "diffuse"\n[data]\n{lines}', encoding="utf-8")
    assert "forward slashes" in command("run r.toml", status=2)


@pytest.mark.parametrize("code_page", ["cp1252", "cp437", "ascii"])
def test_output_in_a_code_page_spells_out_what_it_lacks(command, monkeypatch, code_page):
    simulated(40, 2).set_axis(["Δgdp", "物価"], axis=1).to_csv("data.csv")
    stream = io.TextIOWrapper(io.BytesIO(), code_page, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("COLUMNS", "30")
    assert main(["forecast", "--help"]) == 0
    command("forecast data.csv")
    command("forecast data.csv --columns Ж", status=2)
    print(Page("Δ ±", {}))
    assert all(word in stream.buffer.getvalue() for word in (rb"\u0394gdp", rb"\u0416"))
    assert stream.errors == "strict"


@pytest.mark.slow
def test_the_command_and_the_report_say_what_was_read_and_left_out(command):
    data = simulated(40, 2)
    for name, table in {"data": data, "z": data[["a"]], "path": data[["a"]].shift(40, "Q")}.items():
        text = table[: 2 if name == "path" else None].to_csv(index_label="date")
        Path(f"{name}.csv").write_text(f"{text}Source: revised in,2019\n", encoding="utf-8")
    Path("r.toml").write_text(
        """
        data.file = "data.csv"
        model = { name = "diffuse", lags = 1 }
        sample.draws = 20
        scenario.file = "path.csv"
        identify = { type = "Proxy", instrument = "z.csv", variable = "a" }
        """,
        encoding="utf-8",
    )
    printed, page = command("report r.toml"), Path("out/report.html").read_text(encoding="utf-8")
    for name in ("data.csv", "z.csv", "path.csv"):
        attrs = bz.read(name).attrs
        assert attrs["left_out"]
        for sentence in attrs["read"] + attrs["left_out"]:
            assert sentence in printed
            assert html.escape(sentence) in page
    assert "earlier" not in command("forecast data.csv")


def test_conditions_are_read_in_the_fiscal_calendar_of_the_data(command):
    simulated(40, 2).to_csv("data.csv", header=False)
    Path("path.csv").write_text("date,data_0\n2000Q2,0.5\n", encoding="utf-8")
    command("forecast data.csv --header 0 --frequency Q-MAR --conditions path.csv --no-learn")
    table = pd.read_csv("out/scenario.csv", index_col=[0, 1])
    assert table.loc["data_0", "sd"].idxmin() == "2000Q2"
