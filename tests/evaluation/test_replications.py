import numpy as np
import pytest

from benchmarks.replications import schorfheide, villani

pytestmark = pytest.mark.slow


def test_schorfheides_fixed_tightness_column_within_one_percent(shared):
    ours = schorfheide.msfe(shared / "data", 1, ["tightness 0.2"]).squeeze()
    # He prints two decimals, which for the smallest figure is coarser than 1%.
    gaps = np.abs(ours - np.array(schorfheide.PRINTED)[:, 1])
    assert (gaps <= np.maximum(0.01 * ours, 0.005)).all()


def test_villanis_steady_state_forecasts_of_sweden_beat_littermans(shared):
    errors = villani.rmsfe(shared / "data", 1).loc[[4, 8], ["delta_y", "pi", "i"], :]
    assert (errors["steady state"] < errors["Litterman"]).all()
