from contextlib import ExitStack

import pytest

from tests.ward.rig import Broker, new_ward


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def ward(tmp_path):
    return new_ward(tmp_path / "the ward")


@pytest.fixture
def mosquitto(ward):
    with Broker(ward.path) as running:
        yield running
