from contextlib import ExitStack

import pytest

from tests.ward.rig import Broker, Watcher, key_of, new_ward, start_bed


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def ward(tmp_path):
    return new_ward(tmp_path / "the ward")


@pytest.fixture
def mosquitto(ward, stack):
    return stack.enter_context(Broker(ward.path))


@pytest.fixture
def admit(ward, mosquitto, stack):
    def admit(name="bed-1", patient=None, port=None):
        bed = start_bed(key_of(ward, name, port), patient)
        stack.callback(bed.close)
        return bed

    return admit


@pytest.fixture
def watch(ward, mosquitto, stack):
    def watch(name="station", relay=None, port=None):
        watcher = Watcher(key_of(ward, name, port), relay)
        stack.callback(watcher.close)
        return watcher

    return watch
