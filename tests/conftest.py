import pytensor
import pytest

import bvarzoo as bz
from tests.helpers import SHARED, simulated

# Noting where each node of a graph was made takes a seventh of a small fit's time.
pytensor.config.traceback__limit = 0
# Keeping intermediate arrays between calls takes a quarter off the time of NUTS.
pytensor.config.allow_gc = False


@pytest.fixture(params=bz.models.__all__)
def model_name(request):
    return request.param


@pytest.fixture
def data():
    return simulated()


@pytest.fixture
def uncompiled():
    """For graphs that run too few times to repay their compilation."""
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@pytest.fixture
def shared():
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the outside data and results in a folder 'shared' beside the checkout")
    return SHARED
