"""Choosing, deriving and checking the leads, whatever the format."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import by_name, load, save_table, twelve_uv, xyz_uv
from vcgcore.errors import SettingsError
from vcgcore.formats import ImportOptions, MissingDetails, open_signal
from vcgcore.leads.names import EIGHT_LEADS, TWELVE_LEADS, XYZ


@pytest.fixture
def saved(tmp_path):
    def save(leads, samples):
        return save_table(tmp_path / "a.csv", "fs=500, unit=uV\n" + ",".join(leads), samples)

    return save


@pytest.mark.parametrize("pair", list(itertools.combinations(range(6), 2)))
def test_any_two_limb_leads_give_i_and_ii(pair, saved):
    kept, twelve = [*pair, *range(6, 12)], twelve_uv(500)
    samples, info = load(saved([TWELVE_LEADS[i] for i in kept], twelve[:, kept]))
    assert_allclose(
        by_name(samples, info, EIGHT_LEADS), twelve[:, [0, 1, *range(6, 12)]], atol=1e-6
    )


@pytest.mark.parametrize(
    ("gains", "warning"),
    [
        ([1.3] + [1] * 11, "I + III = II"),
        ([1, 1, 1, -1] + [1] * 8, "aVR = -(I + II)/2"),
        ([1] * 8 + [0, 1, 1, 1], "flat lead: V3"),
        ([1000] * 12, "implausibly large"),
        ([0.001] * 12, "implausibly small"),
    ],
)
def test_implausible_calibration_is_warned_of(gains, warning, saved):
    (found,) = load(saved(TWELVE_LEADS, twelve_uv() * gains))[1].warnings
    assert warning in found


@pytest.mark.parametrize("size", [0.3, 1, 2])
def test_small_and_large_hearts_on_an_offset_are_not_warned_of(size, saved):
    assert load(saved(TWELVE_LEADS, np.rint(twelve_uv() * size) + 300_000))[1].warnings == ()


def test_ludb_is_warned_of_and_can_be_read_as_counts(data):
    assert "I + III = II" in load(data / "ludb/3.hea")[1].warnings[0]
    samples, info = load(data / "ludb/3.hea", unit="uV/count")
    assert samples[0, 0] == -13 + 4  # the header's first value, less its baseline
    assert not any("limb" in warning for warning in info.warnings)


def test_options_override_the_file_and_say_so(saved):
    path = saved(("a", "X", "b", "c"), xyz_uv()[:, [2, 0, 1, 0]])
    samples, info = load(path, rate_hz=250, unit="2,5 µV", leads=("vz", "-", "y", "X"))
    assert_allclose(by_name(samples, info, XYZ), xyz_uv() * 2.5)
    assert info.rate_hz == 250
    assert "file says 500 Hz" in info.warnings[0]
    assert "another scale" in info.warnings[1]


def test_wrong_lead_lists_are_refused(saved):
    with pytest.raises(MissingDetails, match="2 names, but the file has 3 channels"):
        open_signal(saved(XYZ, xyz_uv()), ImportOptions(leads=("X", "Y")))
    with pytest.raises(MissingDetails, match="more than one channel is named X"):
        open_signal(saved((*XYZ, "vx"), xyz_uv()[:, [0, 1, 2, 0]]))


@pytest.mark.parametrize(
    "options", [{"rate_hz": 0}, {"rate_hz": np.nan}, {"unit": "mmHg"}, {"unit": "0uV"}]
)
def test_options_that_make_no_sense(options):
    with pytest.raises(SettingsError):
        ImportOptions(**options)
