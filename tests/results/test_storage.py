import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bvarzoo as bz
from bvarzoo._compat import from_groups, to_groups
from bvarzoo.results.fit import Fit
from bvarzoo.sampling.rebuilding import rebuild
from tests.harness.registry import CASES
from tests.helpers import draw, fit


def test_a_fit_comes_back_whole(model_name, data):
    data = (data + 20).rename(columns={"a": "=växt/år", "b": "type"})
    idata = fit(model_name, data, exog=["d"], transform={"type": "dlog"}, trend="ct", seasonal=True)
    bz.save(idata, "fit.nc")
    loaded = bz.load("fit.nc")
    assert type(loaded) is type(idata)
    assert to_groups(loaded).keys() == to_groups(idata).keys()
    for name, group in to_groups(idata).items():
        xr.testing.assert_equal(to_groups(loaded)[name], group)
    bz.save(loaded, "fit.nc")


def test_a_new_process_forecasts_exactly_as_before_and_needs_no_pymc(data):
    idata = fit("hierarchical", data + 20, transform="dlog")
    bz.save(idata, "fit.nc")
    script = """
import sys, numpy as np, bvarzoo as bz
np.save("paths.npy", bz.forecast(bz.load("fit.nc"), 6, units="yoy", random_seed=3))
assert "pymc" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    np.testing.assert_array_equal(
        np.load("paths.npy"), bz.forecast(idata, 6, units="yoy", random_seed=3)
    )


SLOW_TO_COMPILE = ("tvp, stable and selected", "steady_state_vecm, structural")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=[pytest.mark.release] * (n in SLOW_TO_COMPILE))
        for n in CASES
        if not ("scales" in n or "hyperprior" in n)
    ],
)
@pytest.mark.slow
def test_the_description_rebuilds_the_model(name):
    idata = draw(CASES[name].model(), 5, tune=5)
    bz.save(idata, "fit.nc")
    again = draw(rebuild(Fit(bz.load("fit.nc"))), 5, tune=5)
    xr.testing.assert_equal(bz.reduced_form(again), bz.reduced_form(idata))


def test_a_failed_save_leaves_the_earlier_file_and_nothing_else(data, tmp_path, monkeypatch):
    idata = fit("diffuse", data)
    bz.save(idata, "fit.nc")
    before = (tmp_path / "fit.nc").read_bytes()

    def fill_the_disk(tree, file, **options):
        file.write(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(xr.DataTree, "to_netcdf", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        bz.save(idata, "fit.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]
    assert (tmp_path / "fit.nc").read_bytes() == before


@pytest.mark.parametrize("end", ["raise KeyboardInterrupt", "os._exit(9)"])
def test_a_process_that_ends_while_writing_leaves_the_earlier_file(end, tmp_path):
    (tmp_path / "fit.nc").write_text("whole")
    script = f"""
import os
from bvarzoo._files import replacing
with replacing("fit.nc") as draft:
    draft.write_text("half")
    print("writing", flush=True)
    {end}
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.stdout, bool(result.returncode)) == ("writing\n", True)
    assert (tmp_path / "fit.nc").read_text() == "whole"


def test_cut_foreign_and_newer_files_are_named(data, tmp_path):
    groups = to_groups(fit("diffuse", data))
    bz.save(from_groups(groups), "fit.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "fit.nc").read_bytes()[:3000])
    (tmp_path / "text.nc").write_text("date,a")
    groups["posterior"].to_netcdf("foreign.nc", engine="h5netcdf")
    groups["constant_data"].attrs["bvarzoo"] = json.dumps({"format": 99})
    xr.DataTree.from_dict(groups).to_netcdf("newer.nc", engine="h5netcdf")
    problems = {
        "cut": "cut off",
        "text": "not a netCDF",
        "foreign": "not a fit",
        "newer": "Upgrade",
    }
    for name, message in (problems | {"absent": "no file"}).items():
        with pytest.raises(bz.DataError, match=message):
            bz.load(f"{name}.nc")


def test_the_reduced_form_takes_any_spelling_of_a_date_in_the_sample(data):
    idata = fit("litterman", data)
    for date in ("2000Q1", "2000-03", data.index[40], data.index[40].to_timestamp()):
        xr.testing.assert_equal(bz.reduced_form(idata, date), bz.reduced_form(idata))
    for date in ("2020Q1", "1990Q1", "2000", "soon", 7):
        with pytest.raises(bz.SpecificationError, match="from 1990Q3 to 2009Q4"):
            bz.reduced_form(idata, date)


def test_chains_and_draws_may_be_selected_but_not_variables(data):
    groups = to_groups(fit("independent", data))

    def select(**labels):
        return from_groups(groups | {"posterior": groups["posterior"].sel(**labels)})

    assert bz.forecast(select(chain=1, draw=slice(10, 19)), 3).shape == (1, 10, 3, 4)
    with pytest.raises(bz.DataError, match="Select chains and draws only"):
        bz.forecast(select(variable=["b", "a", "c", "d"]), 3)


@pytest.mark.parametrize(("first", "freq"), [("1209", "Y"), ("1660Q1", "Q"), ("2260-01", "M")])
def test_a_fit_beyond_the_range_of_nanoseconds_loads(data, first, freq):
    data = data.set_axis(pd.period_range(first, periods=len(data), freq=freq))
    bz.save(fit("diffuse", data), "fit.nc")
    assert Fit(bz.load("fit.nc")).sample.data.index.equals(data.index)
