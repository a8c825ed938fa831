import pytest

import bvarzoo as bz
from tests.helpers import SHARED, simulated


@pytest.fixture(params=bz.models.__all__)
def model_name(request):
    return request.param


@pytest.fixture
def data():
    return simulated()


@pytest.fixture
def shared():
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the outside data and results in a folder 'shared' beside the checkout")
    return SHARED
