import os

import pytest
from hypothesis import HealthCheck, settings

from tests.data import DATA
from tests.windows import ON_WINDOWS

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test sounds the computer's own loudspeaker.
os.environ |= {"PULSE_SERVER": f"unix:{os.devnull}", "ALSA_CONFIG_PATH": os.devnull}

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    if not DATA.is_dir():
        pytest.skip(f"the public recordings are not in {DATA}")
    return DATA


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Keep profiles, logs and recordings out of the real user's folders."""
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("VCGMON_HOME", str(home))
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path_factory.getbasetemp()))
    return home


@pytest.fixture(autouse=ON_WINDOWS)
def no_emulators(monkeypatch):
    """On Windows, a test is skipped as soon as it asks for an emulated amplifier."""

    def skip(*_, **__):
        pytest.skip("the emulator needs a pseudo-terminal")

    monkeypatch.setattr("vcgcore.devices.emulation.emulator.Emulator.__init__", skip)
