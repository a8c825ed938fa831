"""A store gives a result only to the model that made it, and says which release that was."""

import json
import shutil
import warnings
from functools import partial, wraps
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from pytensor.compile.ops import FromFunctionOp

import bvarzoo as bz
from bvarzoo import _version
from bvarzoo.evaluation import recognition, resuming, workers
from bvarzoo.evaluation.plain_calls import plain_call
from bvarzoo.evaluation.release import release, source_digest
from bvarzoo.priors import Minnesota
from bvarzoo.sampling.attachment import checked_reading
from tests.evaluation.quick import (
    DATA,
    MODELS,
    ORIGINS,
    counting,
    ignores_rough_scores,
    only,
    resumed,
    run,
)
from tests.helpers import ROOT, build, simulated
from tests.stored import make

pytestmark = ignores_rough_scores
VAR, FIRST_ROWS = MODELS["var"], len(DATA[: ORIGINS[0]])


def later(other):
    """Return a factory that is VAR at the first two origins, and another at the last."""
    return lambda past: (other if len(past) == FIRST_ROWS + 2 else VAR)(past)


def contents(folder="store"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_model_that_differs_only_at_a_later_origin_is_refused_before_any_fit():
    run(only("var"), store="store")
    before = contents()
    for other in [
        lambda past: VAR(past[-FIRST_ROWS:]),
        lambda past: VAR(past[["a"]]),
        lambda past: VAR(past * 2),
        lambda past: 1 / 0,
        partial(VAR, prior=Minnesota(0.2001)),
        partial(VAR, trend="ct"),
        partial(VAR, transform="diff"),
        partial(bz.models.independent, lags=2),
    ]:
        message = f"another model under the name 'var': at the origin {ORIGINS[2]}"
        with counting() as fits, pytest.raises(bz.SpecificationError, match=message):
            run({"new": VAR, "var": later(other)}, store="store")
        assert fits.call_count == 0
    assert contents() == before


def test_a_model_is_refused_though_the_store_has_only_other_origins_of_its_name():
    run(only("var"), store="store", last_origin=ORIGINS[0])
    with pytest.raises(bz.SpecificationError, match=f"another model.*{ORIGINS[0]}"):
        run({"var": MODELS["walk"]}, store="store", first_origin=ORIGINS[1])


def test_other_exogenous_data_at_a_later_origin_are_refused():
    exog = simulated(40, 3)[["c"]]
    revised = exog.copy()
    revised.loc[ORIGINS[2]] += 0.01
    run({"var": partial(VAR, exog=exog)}, exog=exog, store="store")
    with pytest.raises(bz.SpecificationError, match=f"another model.*{ORIGINS[2]}"):
        run({"var": partial(VAR, exog=revised)}, exog=exog, store="store")


def test_a_prior_from_the_data_resumes_on_a_machine_that_rounds_otherwise():
    def scaled(past, factor=1.0):
        return VAR(past, prior=Minnesota(scale=list(past.std() * factor)))

    expected = run({"var": scaled}, store="store")
    xr.testing.assert_identical(resumed({"var": partial(scaled, factor=1 + 1e-14)}), expected)


def test_plain_calls_of_the_package_resume_without_building_every_origin():
    def rolling(rows):
        return {"var": lambda past: bz.models.diffuse(past[-rows:], 1), **only("walk")}

    run(rolling(99), store="store")
    with counting("build") as built:
        resumed(rolling(99))
    assert built.call_count == 2 * 2
    with pytest.raises(bz.SpecificationError, match=f"another model.*{ORIGINS[1]}"):
        run(rolling(FIRST_ROWS), store="store")


@pytest.mark.both_versions
def test_a_call_is_plain_only_if_nothing_unseen_can_change_its_model():
    def made(source, **names):
        names |= {"bz": bz, "np": np, "partial": partial, "wraps": wraps, "read": bz.read}
        return plain_call(eval(source, names | {"Minnesota": Minnesota}), DATA)

    plain = [
        made("bz.models.diffuse"),
        made("partial(bz.models.diffuse, lags=1)"),
        made("partial(bz.models.diffuse, lags=2)"),
        made("partial(bz.models.diffuse, direct=2)"),
        made("lambda past: bz.models.diffuse(past, 1)"),
        made("lambda past: bz.models.diffuse(past, 2)"),
        made("lambda past: bz.models.litterman(past, 2)"),
        made("wraps(bz.models.diffuse)(lambda past: bz.models.diffuse(past[1:], 2))"),
        made("lambda past: bz.models.litterman(past, 2, prior=Minnesota(len(past) / 99))"),
        *(made("lambda past: bz.models.diffuse(past, lags)", lags=lags) for lags in (1, 2)),
        *(made(f"lambda past, n={n}: bz.models.diffuse(past, n)") for n in (1, 2)),
        *(made(f"lambda past, *, n={n}: bz.models.diffuse(past, n)") for n in (1, 2)),
        *(made(f"(lambda n: lambda past: bz.models.diffuse(past, n))({n})") for n in (1, 2)),
        *(made("lambda past: inner(past)", inner=model) for model in (VAR, partial(VAR, lags=3))),
    ]
    assert None not in plain
    assert len(set(plain)) == len(plain)
    assert made("lambda past: bz.models.diffuse(past, 1)") == plain[4]
    for source in [
        "lambda past: bz.models.diffuse(past, 1, exog=bz.read('x.csv'))",
        "lambda past: bz.models.diffuse(past, 1, exog=read('x.csv'))",
        "lambda past: bz.models.diffuse(past, 1, exog=table)",
        "lambda past: bz.models.diffuse(past, np.random.randint(1, 4))",
        "lambda past: bz.models.diffuse(past.sample(30), 1)",
        "lambda past: bz.models.diffuse(past, len(open('lags.txt')))",
        "lambda past: (lambda: bz.read('x.csv'))()",
        "lambda past: undefined(past)",
        "partial(bz.models.diffuse, lags=1, exog=table)",
    ]:
        assert made(source, table=DATA) is None, source


def test_many_stored_origins_are_checked_by_the_workers(monkeypatch):
    run(only("var"), store="store")
    shared, results = [], workers.results
    monkeypatch.setattr(resuming, "_FEW_MODELS", 2)
    monkeypatch.setattr(
        workers,
        "results",
        lambda tasks, n, _: shared.append((len(tasks), n)) or results(tasks, 1, _),
    )
    with pytest.raises(bz.SpecificationError, match=f"another model.*{ORIGINS[2]}"):
        run({"var": later(MODELS["walk"])}, store="store", n_jobs=4)
    assert shared == [(3, 4)]


def described(model, for_other_machines=True):
    description = recognition.describe(checked_reading(model), for_other_machines)
    return json.loads(json.dumps(description))


def is_described(model, description):
    return recognition.is_described(checked_reading(model), description)


def with_term(term):
    with VAR(DATA) as model:
        pm.Potential("belief", term(model["error_cov"]))
    return model


@pytest.mark.slow
def test_every_model_is_told_from_itself_with_other_lags_and_rows(model_name):
    description = described(build(model_name, DATA, 2))
    assert is_described(build(model_name, DATA, 2), description)
    assert not is_described(build(model_name, DATA, 3), description)
    assert not is_described(build(model_name, DATA[1:], 2), description)


@pytest.mark.slow
def test_every_model_with_an_added_term_is_recognised_without_compiling(model_name, monkeypatch):
    def extended(strength):
        with build(model_name, DATA, 2) as model:
            pm.Potential("belief", -strength * model.free_RVs[0].sum() ** 2)
        return model

    monkeypatch.setattr(pm.Model, "compile_logp", None)
    # PyTensor stores a number such as 1.5 in single precision, which gives the graph another form.
    description = described(extended(1.4), for_other_machines=False)
    assert is_described(extended(1.4), description)
    assert not is_described(extended(1.6), description)


def test_an_added_term_is_recognised_without_compiling_even_where_it_is_flat(monkeypatch):
    def below(limit):
        return with_term(lambda cov: pt.switch(cov[0, 0] < limit, 0, -np.inf))

    monkeypatch.setattr(pm.Model, "compile_logp", None)
    description = described(below(50.5), for_other_machines=False)
    assert is_described(below(50.5), description)
    assert not is_described(below(51.5), description)


@pytest.mark.slow
@pytest.mark.usefixtures("uncompiled")
def test_a_graph_of_another_form_or_with_hidden_code_is_judged_by_its_density():
    description = described(with_term(lambda cov: -cov.sum() / 2))
    assert is_described(with_term(lambda cov: -0.5 * cov.sum()), description)
    assert not is_described(with_term(lambda cov: -0.5001 * cov.sum()), description)
    # PyMC 5 and 6 differ by this much in the density of a gamma prior.
    description["log_density"] = [value * (1 + 2e-7) for value in description["log_density"]]
    assert is_described(with_term(lambda cov: -0.5 * cov.sum()), description)

    def hidden(strength):
        def belief(cov):
            return np.array(-strength * cov.sum())

        return with_term(FromFunctionOp(belief, [pt.dmatrix], [pt.dscalar], None))

    description = described(hidden(1.0), for_other_machines=False)
    assert is_described(hidden(1.0), description)
    assert not is_described(hidden(2.0), description)


def test_each_result_names_its_release_and_those_of_another_are_kept_with_a_warning(monkeypatch):
    expected, ours = run(), release()
    with monkeypatch.context() as patch:
        patch.setattr(_version, "__version__", "0.0.9")
        run(only("var"), store="store", last_origin=ORIGINS[1])
        earlier = release()
    with (
        counting() as fits,
        pytest.warns(bz.ComparisonWarning, match=r"made by bvarzoo 0\.0\.9\+.*2 for 'var'\."),
    ):
        results = run(store="store")
    assert fits.call_count == 4
    assert results["release"].to_numpy().tolist() == [[earlier, earlier, ours], [ours] * 3]
    assert "0.0.9" in results.attrs["warnings"]
    xr.testing.assert_equal(results.drop_vars("release"), expected.drop_vars("release"))


def test_a_release_changes_with_its_source_but_not_with_line_endings_or_stray_files():
    package = Path("package")
    (package / ".checkpoints").mkdir(parents=True)
    (package / "a.py").write_bytes(b"x = 1\n")
    digest = source_digest(package)
    (package / "a.py").write_bytes(b"x = 1\r\n")
    (package / ".checkpoints/a.py").touch()
    assert source_digest(package) == digest
    (package / "a.py").write_bytes(b"x = 2\n")
    assert source_digest(package) != digest


@pytest.fixture
def format_1():
    """Return a function that runs the backtest of the stored format 1 again, with changes."""
    shutil.copytree(ROOT / "tests/stored/format-1/store", "store")
    var = partial(bz.models.hierarchical, lags=1)
    usual = {"factories": {"var": var, "drift": bz.benchmarks.drift}, "data": make.DATA}
    return partial(run, **usual, first_origin="2009Q1", horizon=2, store="store")


def test_format_1_takes_more_models_and_origins_unchanged_and_is_called_unverified(format_1):
    before = contents()
    models = {"walk": MODELS["walk"], "drift": bz.benchmarks.drift}
    for count in (4, 0):
        with (
            counting() as fits,
            pytest.warns(bz.ComparisonWarning, match=r"verified: 2 for 'drift'.*only\. They are"),
        ):
            results = format_1(factories=models, first_origin="2008Q4")
        assert fits.call_count == count
    expected = [[release()] * 3, [release(), "unrecorded", "unrecorded"]]
    assert results["release"].to_numpy().tolist() == expected
    assert before.items() < contents().items()


@pytest.mark.slow
def test_format_1_names_the_origins_in_doubt_and_refuses_what_it_can_tell(format_1):
    def var(past, rows=slice(None), columns=slice(None)):
        return bz.models.hierarchical(past.iloc[rows, columns] if len(past) > 37 else past, 1)

    with pytest.warns(bz.ComparisonWarning, match="for 1 of them, such as 'var' in 2009Q2"):
        format_1(factories={"var": partial(var, rows=slice(-37, None))})
    with pytest.raises(bz.SpecificationError, match=r"another model.*2009Q2"):
        format_1(factories={"var": partial(var, columns=[0])})
    with pytest.raises(bz.SpecificationError, match=r"another model.*2009Q1"):
        format_1(factories={"var": VAR}, first_origin="2009Q2")
    Path("store/backtest.json").unlink()
    with pytest.raises(bz.DataError, match=r"lost its backtest\.json"):
        format_1()


def test_format_1_knew_weekly_data_by_weeks_from_monday():
    saturdays = pd.period_range("2020-01-04", periods=40, freq="W-SAT")
    digest = recognition.frame_digest(DATA.set_axis(saturdays.asfreq("W-SUN", "end")))
    assert recognition.is_digest_of(digest, DATA.set_axis(saturdays))
    assert not recognition.is_digest_of(digest, DATA.set_axis(saturdays + 1))


@pytest.mark.both_versions
def test_a_store_of_format_2_resumes_with_nothing_left_to_fit():
    shutil.copytree(folder := ROOT / "tests/stored/store-format-2", "store")
    with counting() as fits, warnings.catch_warnings(action="ignore"):
        results = make.backtest("store")
    assert fits.call_count == 0
    with np.load(next(folder.glob("var-*-row-37-*.npz"))) as arrays:
        np.testing.assert_array_equal(results["mean"][0, 1], arrays["mean"])
