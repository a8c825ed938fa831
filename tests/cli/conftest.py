import functools

import pytest
from matplotlib.figure import Figure

import bvarzoo as bz
from bvarzoo.cli import main
from tests.helpers import simulated


@pytest.fixture
def command(monkeypatch, capsys):
    """Run a command on data.csv in a fraction of a second: its charts are blank."""
    for name in ("fan_chart", "scenario_chart", "impulse_responses", "variance_shares"):
        monkeypatch.setattr(bz.plots, name, lambda *_, **__: Figure(figsize=(0.1, 0.1)))
    simulated(40, 2).to_csv("data.csv")

    def run(line, *more, status=0):
        words = line.split()
        if words[0] in ("forecast", "irf", "report") and not words[1].endswith((".nc", ".toml")):
            words += ["--draws", "20", "--horizon", "2"]
            words += ["--model", "diffuse"] * ("--model" not in words)
            words += ["--lags", "1"] * ("--lags" not in words)
        found = main([*words, *more, *["--out", "out"] * ("--out" not in words)])
        printed = "".join(capsys.readouterr())
        assert found == status, printed
        return printed

    return run


@pytest.fixture
def no_sampling(monkeypatch):
    for name in ("sample", "backtest"):
        refuse = functools.wraps(getattr(bz, name))(lambda *_, **__: pytest.fail("It sampled."))
        monkeypatch.setattr(bz, name, refuse)
