"""Rates and scales as the titles above a table give them."""

import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import load, save_table, xyz_uv
from vcgcore.formats import MissingDetails, open_signal
from vcgcore.formats.tables.titles import stated_rates_hz, stated_scale
from vcgcore.formats.units import microvolts_per

RATES = {
    (1000,): [
        *(f"Sampling rate: {number} Hz" for number in ("1,000", "1.000", "1 000", "1'000", "1e3")),
        *("Sampling rate: 1,000.0 Hz", "fs = 1k", "1 kS/s", "Sample interval: 1 ms"),
        *('Sampling rate,"1,000"', "Abtastrate: 1.000,00 Hz", "1,000 samples per second"),
    ],
    (500,): [
        "Resp sampling rate: 250 Hz\nECG sampling rate: 500 Hz",
        "Sampling rate (accelerometer): 100 Hz\nSampling rate: 500 Hz",
        "Sampling rate: 250 Hz (Resp), 500 Hz (ECG)",
        "Sampling rate: SpO2 75 Hz, ECG 500 Hz",
        "acc_fs=100; ecg_fs=500",
        "PPG fs: 125 Hz ECG fs: 500 Hz",
        "Heart rate: 72\nBaud rate: 9600\nRate: 500",
        "Rate: 72 bpm\nSample rate: 500",
        "Notch frequency: 50 Hz\nLow-pass 150 Hz\nFrequency: 500 Hz",
        "Sampling rate: 500 Hz, filter 0.05-150 Hz, notch 50 Hz",
        "Channel 1 sampling rate: 500 Hz\nSamples: 5000",
        "Sampled at 0,5 kHz on 2024-03-15 10:00",
        "Sampling rate,500,500,500",
        "Sampling rate;500;Hz;;",
        "Sampling rate: 500 Hz 12 leads",
        *("500 Hz sampling", "2 msec/sample", "dt = 0.002 s", "fs500", "SampleRate=500.00"),
        *("sps: 500", "fs=500\nDecimation: 1"),
    ],
    (1000, 500): [
        "Original sampling rate: 1000 Hz\nExport sampling rate: 500 Hz",
        "Downsampled from 1000 Hz to 500 Hz",
        "Sampling rate\t1000\t500",
        *("fs = 1000 Hz\nDecimation factor: 2", "Sampling rate: 1000 Hz (downsampled by 2)"),
    ],
    (): ["Low-pass 150 Hz", "Number of samples: 5000", "Heart rate: 72", "Resp fs: 250 Hz"],
}
SCALES_UV = {
    1: [
        *("Unit: uV\nFactor: 1", "Unit: uV\nResolution: 16 bit", "Unit: uV, 10 mm/mV, 25 mm/s"),
        *("Resp unit: V\nECG unit: uV", "Gain: 1 000 counts/mV", "Unit: uV\nResp gain: 20"),
    ],
    5: [
        *("Gain: 200 adu/mV", "1 LSB = 5 uV", "1 mV = 200 counts", "Unit: 5 µV", "Unit: 1/200 mV"),
        *("Units: 0,005 mV", "Scale: 5e-3 mV/LSB", "fs=500, gain=200 counts/mV", "uV per bit,5"),
        *("Resp gain: 50 counts/mV\nECG gain: 200 counts/mV", "PGA gain: 24\n12 bit, 5 uV/LSB"),
        *("LSB = 0.005 mV", "MicrovoltsPerBit: 5", "CountsPerMillivolt=200"),
    ],
    None: [
        *(f"Unit: uV\n{word}: 4.88" for word in ("Factor", "Multiplier", "Scaling", "Faktor")),
        *(f"Unit: uV\n{word}: 4.88" for word in ("Coefficient", "Slope", "Step", "UnitsPerBit")),
        *("Unit: mV x 1000", "Values in mV/200", "Unit: mV\nDivide by 200", "Unit: uV\nUnit: mV"),
        *("Gain: 200 counts/mV\nGain: 400 counts/mV", "Gain: 1,000 counts/mV"),
        *("Gain: 200 counts/mV\nFactor: 2", "Unit: uV\nResolution: 5 uV"),
    ],
}


@pytest.mark.parametrize(("titles", "hz"), [(t, hz) for hz in RATES for t in RATES[hz]])
def test_rates(titles, hz):
    assert stated_rates_hz(titles, ",") == hz


@pytest.mark.parametrize(("titles", "uv"), [(t, uv) for uv in SCALES_UV for t in SCALES_UV[uv]])
def test_scales(titles, uv):
    scale = stated_scale(titles, ",")
    found_uv = None if scale.in_doubt else microvolts_per(scale.unit) * scale.units_per_count
    assert found_uv == pytest.approx(uv)


@pytest.mark.parametrize(
    ("header", "gain", "question"),
    [
        ("fs=250\nfs=500\nUnit: uV\nX,Y,Z", 1, "--rate.*it states 250 and 500 Hz"),
        ("fs=500\nUnit: uV\nFactor: 4.88\nX,Y,Z", 1, "--unit.*'factor: 4.88'"),
        ("fs=500\nFactor: 4.88\nX uV,Y uV,Z uV", 1, "--unit.*'factor: 4.88'"),
        ("fs=500\n4.88 uV/LSB\nX,Y,Z", 4.88, "--unit.*'4.88 uv/lsb'"),
    ],
)
def test_a_doubt_is_a_question_that_names_it(header, gain, question, tmp_path):
    path = save_table(tmp_path / "a.csv", header, xyz_uv() * gain)
    with pytest.raises(MissingDetails, match=question):
        open_signal(path)
    assert_allclose(load(path, rate_hz=500, unit=f"{1 / gain}uV")[0], xyz_uv())


def test_a_gain_that_is_passed_over_is_told(tmp_path):
    path = save_table(tmp_path / "a.csv", "fs=500\n4.88 uV/LSB\nX uV,Y uV,Z uV", xyz_uv())
    assert "without the title '4.88 uv/lsb'" in load(path)[1].warnings[0]
