"""An output folder never mixes two runs, and never loses the user's own work."""

import errno
import os
import shutil
import signal
from pathlib import Path

import pandas as pd
import pytest

import bvarzoo as bz
from bvarzoo import _netcdf
from bvarzoo.cli import earlier, outputs
from bvarzoo.sampling import gibbs_loop

FORECAST = {"forecast.csv", "forecast.xlsx", "fan_chart.png", "fit.nc"}
RESPONSES = {"irf.csv", "irf.png", "fevd.csv", "fevd.png"}
CONDITIONS = "date,a\n2000Q1,0.5\n2000Q2,0.5\n"


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def results(folder="out"):
    return contents(folder).keys() - {"warnings.txt"}


def edit(name):
    """Add a line a minute later, as a user would."""
    later = (path := Path("out", name)).stat().st_mtime + 60
    path.write_bytes(text := path.read_bytes() + b"my own remark\n")
    os.utime(path, (later, later))
    return text


def lock(monkeypatch, name, kind=errno.EACCES):
    """As on Windows, a file that is open can be neither renamed nor replaced."""
    replace, locked = os.replace, Path("out", name).resolve()

    def refuse(source, destination):
        if locked in (Path(source).resolve(), Path(destination).resolve()):
            raise OSError(kind, "The process cannot access the file")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", refuse)


def test_an_earlier_scenario_is_set_aside_with_its_warnings_and_edits_are_kept(command):
    Path("conditions.csv").write_text(CONDITIONS.replace("0.5", "90"), encoding="utf-8")
    command("forecast data.csv --conditions conditions.csv --no-learn")
    edit("scenario.csv"), edit("forecast.csv")
    before = contents()
    printed = command("forecast data.csv")
    assert results() == FORECAST
    kept = contents("out/earlier")
    assert kept.pop("warnings.txt").startswith(b"About forecast.csv, scenario.csv, scenario.png:")
    assert kept == {n: before[n] for n in ("scenario.csv", "scenario.png", "forecast.csv")}
    assert b"scenario" not in contents().get("warnings.txt", b"")
    assert "Moved scenario.csv and scenario.png, from an earlier run" in printed
    assert "Kept the earlier forecast.csv" in printed
    assert "earlier" not in command("forecast data.csv")
    assert not Path("out/earlier-2").exists()


@pytest.mark.slow
def test_commands_share_a_folder_until_the_model_or_the_data_change(command):
    command("forecast data.csv")
    command("irf out/fit.nc --order b,a")
    command("irf out/identified.nc")
    command("forecast data.csv")
    assert results() == FORECAST | RESPONSES | {"identified.nc"}
    command("irf out/fit.nc")
    assert results("out/earlier") == {"identified.nc"}
    command("forecast data.csv --lags 2")
    assert (results(), results("out/earlier-2")) == (FORECAST, RESPONSES)
    revised = pd.read_csv("data.csv", index_col=0)
    revised.iloc[-1, 0] += 0.1
    revised.to_csv("data.csv")
    command("irf data.csv --lags 2")
    assert results() == RESPONSES | {"fit.nc"}


@pytest.mark.slow
def test_imputed_values_and_a_report_of_another_fit_are_set_aside(command):
    command("forecast data.csv")
    own = earlier.fingerprint(earlier.load_record(Path("out/fit.nc")))
    shutil.copy("out/forecast.csv", "out/imputed.csv")
    page = f'<div class="bvarzoo x">{earlier.FINGERPRINT} {own}.'
    Path("out/report.html").write_text(page, encoding="utf-8")
    command("forecast data.csv")
    assert results("out/earlier") == {"imputed.csv"}
    command("forecast data.csv --columns a")
    assert results("out/earlier-2") == {"report.html"}


def test_the_users_own_files_and_inputs_survive(command):
    Path("out").mkdir()
    own = {name: f"my {name}".encode() for name in (*FORECAST, *RESPONSES, "warnings.txt")}
    for name, text in (own | {"scenario.csv": CONDITIONS.encode()}).items():
        Path("out", name).write_bytes(text)
    printed = command("forecast data.csv --conditions out/scenario.csv", status=2)
    assert "would write a result over it" in printed
    assert "Left scenario.csv, irf.csv" in command("forecast data.csv")
    assert contents()["scenario.csv"] == CONDITIONS.encode()
    assert all(contents()[name] == own[name] for name in RESPONSES)
    assert (contents() | contents("out/earlier")).items() >= own.items()


def test_a_file_that_is_open_is_found_before_sampling(command, monkeypatch, request):
    command("forecast data.csv")
    before = contents()
    request.getfixturevalue("no_sampling")
    lock(monkeypatch, "forecast.xlsx")
    printed = command("forecast data.csv", status=2)
    assert "forecast.xlsx" in printed
    assert "close it" in printed
    assert contents() == before


def test_a_file_that_is_opened_during_the_run_loses_neither_run(command, monkeypatch):
    command("forecast data.csv")
    before, sample = contents(), bz.sample
    monkeypatch.setattr(
        bz, "sample", lambda *a, **k: lock(monkeypatch, "forecast.xlsx") or sample(*a, **k)
    )
    printed = command("forecast data.csv --lags 2", status=2)
    (refuge,) = [path for path in Path("out").iterdir() if path.is_dir()]
    assert "close it" in printed
    assert refuge.name in printed
    assert contents() == before
    assert results(refuge) == FORECAST
    assert bz.load(refuge / "fit.nc").posterior.sizes["lag"] == 2


def test_a_full_disk_sends_the_results_to_the_temporary_folder(tmp_path, monkeypatch):
    def write(path):
        if "out" in path.parts:
            raise OSError(errno.ENOSPC, "No space left on device")
        path.write_bytes(b"new")

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(OSError, match=r"b: No space left.*results are in"):
        outputs.write({"a": Path.touch, "b": write}, Path("out"), [])
    assert not list(Path("out").iterdir())
    assert [contents(each) for each in tmp_path.glob("bvarzoo-*")] == [{"a": b"", "b": b"new"}]


@pytest.mark.parametrize("name", ["forecast", "irf", "report", "compare", "backtest", "run"])
def test_an_unwritable_folder_is_found_before_any_work(command, no_sampling, monkeypatch, name):
    def refuse(path, content):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "write_bytes", refuse)
    printed = command(f"{name} {'diffuse' if name == 'run' else 'data.csv'} --out a/b", status=2)
    assert f"Cannot write {Path('a/b')}: Permission denied" in printed
    assert os.listdir() == ["data.csv"]


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.slow
def test_ctrl_c_after_sampling_keeps_the_fit_and_the_earlier_run(command, monkeypatch, ctrl_c):
    command("forecast data.csv")
    before = contents()
    monkeypatch.setattr(bz, "forecast", lambda *_, **__: ctrl_c())
    for name in ("interrupted_fit.nc", "interrupted_fit-2.nc"):
        assert name in command("forecast data.csv --lags 2", status=130)
        assert bz.load(f"out/{name}").posterior.sizes["draw"] == 20
    assert {name: contents()[name] for name in before} == before


def test_ctrl_c_while_sampling_keeps_the_draws_even_if_pressed_again(command, monkeypatch, ctrl_c):
    natural, write, stretches = gibbs_loop.Chains._natural, _netcdf._UnfailingFile.write, []

    def interrupted(*arguments):
        stretches.append(None)
        return ctrl_c() if len(stretches) == 3 else natural(*arguments)

    monkeypatch.setattr(gibbs_loop.Chains, "_natural", interrupted)
    recipe = """
        data.file = "data.csv"
        model = { name = "independent", lags = 1 }
        sample = { draws = 5000, cores = 1 }
    """
    Path("r.toml").write_text(recipe, encoding="utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(_netcdf._UnfailingFile, "write", lambda *a: ctrl_c() or write(*a))
        assert "did not finish" in command("run r.toml", status=130)
    assert results() == {"interrupted_fit.nc"}
    assert 0 < bz.load("out/interrupted_fit.nc").posterior.sizes["draw"] < 5000
    assert "interrupted" in command("irf out/interrupted_fit.nc").partition("Warning:")[2]


def test_a_mistake_that_shows_only_after_sampling_keeps_the_fit(command):
    assert "interrupted_fit.nc" in command("irf data.csv --shocks z", status=2)
    assert results() == {"interrupted_fit.nc"}
