import pandas as pd

from bvarzoo.cli import terminal


def test_a_wide_table_keeps_long_names_and_every_figure(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    names = ["industrial_production_index_total", "industrial_production_index_mining"]
    figures = [[-12345.25 - 10 * row - column for column in range(8)] for row in range(2)]
    terminal.show_table(pd.DataFrame(figures, names, [f"model_{i}" for i in range(8)]), "Scores")
    shown = capsys.readouterr().out
    assert all(word in shown for word in ("_total", "_mining", "model_7"))
    assert all(f"{figure:.2f}" in shown for row in figures for figure in row)
