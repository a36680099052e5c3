from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from vcgcore.devices.checks import calibration
from vcgcore.devices.checks.electrodes import Contact, advice, read_electrodes
from vcgcore.devices.checks.window import Window
from vcgcore.devices.checks.wiring import beat_to_judge, looks_inverted, wiring_warnings
from vcgcore.devices.emulation.wired_signal import WiredPatient
from vcgcore.devices.profile import Profile
from vcgcore.formats import open_signal
from vcgcore.simulation import demo_patient

FRANK = Profile("cyton")
TIMES_S = np.arange(2500) / 250


@pytest.fixture(scope="module")
def clean_uv():
    inputs = WiredPatient(demo_patient(), FRANK).inputs(0, len(TIMES_S), 250.0, ())
    return (inputs.signal_uv + inputs.offset_uv)[:, :6]


def window(channels_uv, off=None, profile=FRANK):
    return Window(profile, channels_uv, np.zeros(channels_uv.shape, bool) if off is None else off)


def check_wiring(window):
    beat = beat_to_judge(window)
    return beat and wiring_warnings(beat, window.profile)


def test_each_kind_of_trouble_is_told_apart(clean_uv):
    signal, off = clean_uv.copy(), np.zeros(clean_uv.shape, bool)
    signal[:, 0] += 300 * 2**0.5 * np.sin(2 * np.pi * 59.9 * TIMES_S)
    signal[:, 1] += np.random.default_rng(0).normal(0, 120, len(signal))
    signal[:, 2] += 1000 * TIMES_S
    off[:, 3] = True
    signal[-200:, 4], off[-200:, 4] = 375_000, True
    signal[-20, 5], off[-20, 5] = 90_000, True  # one corrupt sample
    signal[-100:-90] = np.nan
    readings = read_electrodes(window(signal, off))
    contacts = " ".join(reading.contact for reading in readings.values())
    assert contacts == "noisy noisy noisy railed off good good"
    assert (readings["A"].mains_hz, readings["A"].mains_uv) == (60, pytest.approx(300, rel=0.03))
    assert readings["F"].offset_mv == pytest.approx(110, abs=1)
    assert readings["M"].noise_uv is None
    causes = ("A: mains", "C: muscle", "E: unsteady", "I: at the end", "M: no contact")
    assert all(map(str.startswith, advice(readings, "H"), causes))


def test_trouble_on_every_channel_points_to_the_reference(clean_uv):
    readings = read_electrodes(window(clean_uv + 400 * np.sin(2 * np.pi * 50 * TIMES_S)[:, None]))
    assert readings["H"].contact is Contact.NOISY
    [line] = advice(readings, "H")
    assert "check H" in line


def test_nothing_is_judged_without_fresh_signal(clean_uv):
    stale = clean_uv.copy()
    stale[-400:] = np.nan
    assert read_electrodes(window(stale)) == read_electrodes(window(clean_uv[:100])) == {}


def test_wiring_is_judged_from_raw_channels(clean_uv):
    assert check_wiring(window(clean_uv)) == []
    assert "may be swapped" in check_wiring(window(clean_uv[:, [3, 1, 2, 0, 4, 5]]))[0]
    assert "All channels may be inverted" in check_wiring(window(-clean_uv))[0]
    assert check_wiring(window(np.zeros_like(clean_uv))) is None


def test_polarity_is_called_rightly_or_not_at_all_on_a_dozen_real_hearts(data):
    verdicts = []
    for path in sorted((data / "ptb").glob("*.hea"))[:12]:
        with closing(open_signal(path)) as file:
            xyz_uv = file.read_uv(0, 10_000)[:, [file.info.leads.index(name) for name in "XYZ"]]
        profile = Profile("olimex", montage="xyz", rate_hz=file.info.rate_hz)
        beat = beat_to_judge(window(xyz_uv, profile=profile))
        verdicts.append(
            (looks_inverted(beat), looks_inverted(replace(beat, leads_uv=-beat.leads_uv)))
        )
    assert set(verdicts) <= {(False, True), (None, None)}
    assert verdicts.count((False, True)) > len(verdicts) / 2


def test_a_calibration_error_is_found_and_corrected():
    profile = Profile("generic", montage="xyz", gains={"Y": 2.0})
    square_uv = 500 * np.sign(np.sin(2 * np.pi * 2.1 * TIMES_S + 0.1))[:, None] * [1.01, 1.25, 1]
    noise_uv = np.random.default_rng(0).normal(0, 10, square_uv.shape)
    gains = calibration.measure_gains(window(square_uv + noise_uv + 9000, profile=profile), 1000)
    assert calibration.calibration_verdict(gains) == (False, "Calibration failed: Y reads +25%.")
    assert calibration.recalibrated(profile, gains).gains["Y"] == pytest.approx(1.6, abs=0.01)


def test_neither_an_ecg_nor_hum_nor_silence_passes_for_a_square_wave(clean_uv):
    signal = clean_uv.copy()
    signal[:, 0], signal[:, 1] = 700 * np.sin(2 * np.pi * 49.9 * TIMES_S), 0
    assert set(calibration.measure_gains(window(signal), 1000).values()) == {None}
