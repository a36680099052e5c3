import math

import numpy as np
import pytest

from vcgcore.devices.profile import Profile
from vcgcore.errors import SettingsError
from vcgcore.leads.montage import MONTAGES
from vcgcore.leads.montage_dipole import lead_vectors
from vcgcore.leads.transforms import FRANK
from vcgcore.stream import Block, StreamInfo

VERSION_1 = """{"format_version": 1, "amplifier": "generic", "port": "COM3", "montage": "xyz",
"name": "Bed <b>2</b>", "channels": ["Z", "", "X", "Y"], "inverted": ["Z"], "gains": {"X": 1.5},
"baud": 230400, "rate_hz": 500.0, "uv_per_count": 0.25, "counter_modulus": 256}"""


def test_a_profile_of_the_first_release_opens_and_survives_saving():
    profile = Profile.from_json(VERSION_1)
    assert (profile.columns, profile.corrections.tolist()) == ([0, 2, 3], [-1, 1.5, 1])
    assert Profile.from_json(profile.to_json()) == profile


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (VERSION_1.replace('n": 1', 'n": 2'), "newer release"),
        (VERSION_1[:60], "damaged"),
        (VERSION_1.replace("230400", '"fast"'), "damaged"),
        ("[]", "damaged"),
        (b"\xff\xfe\x00", "damaged"),
    ],
)
def test_a_bad_profile_says_why(text, words):
    with pytest.raises(SettingsError, match=words):
        Profile.from_json(text)


@pytest.mark.parametrize(
    ("amplifier", "fields", "words"),
    [
        ("bitalino", {}, "unknown amplifier"),
        ("olimex", {"montage": "12-lead"}, "needs 8 channels"),
        ("cyton", {"channels": tuple("ACEIM")}, "no channel for F, H"),
        ("cyton", {"channels": tuple("ACEIMA")}, "more than one channel"),
        ("cyton", {"montage": "xyz", "channels": ("X", "Y")}, "no channel for Z"),
        ("cyton", {"inverted": ("H",)}, "has no channel"),
        ("cyton", {"gains": {"A": 0}}, "gain of A"),
        ("cyton", {"rate_hz": 500}, "runs at 250"),
        ("cyton", {"uv_per_count": 1}, "fixed scale"),
        ("generic", {"rate_hz": math.nan}, "sample rate"),
    ],
)
def test_an_impossible_profile_is_refused(amplifier, fields, words):
    with pytest.raises(SettingsError, match=words):
        Profile(amplifier, **fields)


def test_ten_wires_give_einthoven_s_and_wilson_s_leads_whatever_the_reference():
    potentials = np.array([10.0, 40.0, 100.0, 1, 2, 3, 4, 5, 6]) + 777
    assert MONTAGES["12-lead"].weights @ potentials == pytest.approx([30, 90, *range(-49, -43)])


def test_frank_s_network_makes_his_image_vectors_orthonormal():
    assert FRANK @ lead_vectors("frank") == pytest.approx(np.eye(3), abs=0.01)


@pytest.mark.parametrize("channels", ["ACEIMF", "HFMIEC", "HFMIECA"])
def test_frank_s_other_electrodes_keep_their_differences_when_one_is_off(channels):
    profile = Profile("cyton", channels=tuple(channels))
    weights = tuple(map(tuple, profile.lead_weights))
    info = StreamInfo(250, MONTAGES["frank"].leads, profile.wired, weights)
    n = len(channels)
    counts = np.tile(np.random.default_rng(0).normal(0, 1e5, n), (n + 2, 1))
    off = np.vstack([np.eye(n), np.zeros(n), np.ones(n)]).astype(bool)
    *one_off, whole, none = info.leads_uv(Block(np.where(off, 8e6, counts), off))
    assert np.isnan(none).all()
    for name, leads_uv in zip(channels, one_off, strict=True):
        own = np.arange(7) == "ACEIMFH".index(name)
        assert np.isnan(leads_uv).tolist() == [*(FRANK[:, own] != 0).ravel(), *own]
        assert np.ptp((leads_uv - whole)[3:][~own]) < 1e-6
