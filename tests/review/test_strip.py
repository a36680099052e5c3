from dataclasses import dataclass

import numpy as np
import pytest

from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.review.beats.table import BeatTable
from vcgcore.review.callipers import Callipers, Span, readings
from vcgcore.review.strip import LeadSet, lead_sets, outline_uv, read_strip, rhythm_strip
from vcgcore.stream import StreamInfo

TIME_S = np.arange(10_000) / 500
# Each second, a step of 200 µV that lasts 100 ms, like a raised ST segment.
STEPS_UV = 200.0 * (np.round(TIME_S % 1, 6) >= 0.9)


@dataclass
class Memory:
    info: StreamInfo
    samples_uv: np.ndarray

    def read_uv(self, start, stop):
        return self.samples_uv[start:stop]


def file_of(lead_uv, leads=XYZ):
    return Memory(StreamInfo(500, leads), np.tile(lead_uv[:, None], len(leads)))


@pytest.mark.parametrize(
    ("leads", "lead_set", "words"),
    [
        (XYZ, LeadSet.TWELVE, "12-lead derived"),
        (XYZ, LeadSet.XYZ, "X, Y, Z measured"),
        (EIGHT_LEADS, LeadSet.TWELVE, "12-lead measured"),
        (EIGHT_LEADS, LeadSet.XYZ, "X, Y, Z derived"),
        (EIGHT_LEADS, LeadSet.AIMED, "model estimate"),
    ],
)
def test_the_caption_says_where_the_leads_come_from(leads, lead_set, words):
    strip = read_strip(file_of(STEPS_UV, leads), 0, 2, lead_set)
    assert words in strip.caption
    assert strip.samples_uv.shape == (1001, len(strip.leads))


def test_only_leads_that_can_be_computed_are_offered():
    assert LeadSet.AIMED not in lead_sets(XYZ)
    assert lead_sets(("MLII", "V5")) == (LeadSet.RECORDED,)


def test_an_amplifiers_offset_is_taken_off_and_nothing_else():
    strip = read_strip(file_of(STEPS_UV + 300_000), 5, 4, LeadSet.XYZ)
    assert np.array_equal(strip.samples_uv[:, 0], STEPS_UV[2500:4501])


def test_the_filter_removes_mains_and_drift_but_keeps_the_st_level():
    noise_uv = 300 * np.sin(2 * np.pi * 50 * TIME_S + 1) + 100 * TIME_S
    strip = read_strip(file_of(STEPS_UV + noise_uv), 8, 4, LeadSet.XYZ, filtered=True)
    assert strip.level_uv(0, 9.95) - strip.level_uv(0, 9.84) == pytest.approx(200, abs=10)
    assert abs(strip.level_uv(0, 8.5) - strip.level_uv(0, 11.504)) < 10


def test_nothing_is_filtered_across_a_gap():
    lead_uv = np.r_[np.zeros(5000), np.full(100, np.nan), np.full(4900, 50_000)]
    samples_uv = read_strip(file_of(lead_uv), 8, 4, LeadSet.XYZ, filtered=True).samples_uv[:, 0]
    assert np.isnan(samples_uv).sum() == 100
    assert np.nanmax(np.abs(samples_uv)) < 1


def test_callipers_read_time_rate_and_height_from_the_trace():
    strip = read_strip(file_of(STEPS_UV), 0, 4, LeadSet.XYZ)
    pairs = [Callipers("Y", 1.95, 1.2), Callipers("X", 3.95, 4.05)]
    assert readings(pairs, BeatTable(), strip) == ["Y: 750 ms · 80 bpm · +200 µV", "X: 100 ms"]


def test_qtc_takes_the_measured_rr_or_else_the_one_before_its_beat():
    beats = BeatTable().extended(np.array([1.0, 1.512, 2.5]), np.zeros(3, np.uint8))
    qt, rr = Callipers("X", 1.47, 1.87, Span.QT), Callipers("X", 2.0, 3.0, Span.RR)
    assert readings([qt], beats) == ["QT in X: 400 ms · QTcF 500 ms at RR 512 ms"]
    assert readings([rr, qt], beats) == [
        "RR in X: 1000 ms · 60 bpm",
        "QT in X: 400 ms · QTcF 400 ms at RR 1000 ms",
    ]
    assert readings([qt], BeatTable()) == ["QT in X: 400 ms · measure an RR for QTc"]


def test_an_outline_keeps_a_one_sample_spike_and_a_gap_and_loses_the_baseline():
    lead_uv = 5000 + 100 * TIME_S
    lead_uv[1503] += 900
    lead_uv[5000:6000] = np.nan
    line_uv = outline_uv(file_of(lead_uv), 0, -2.0, 20.0, 800)
    assert np.nanargmax(line_uv) // 2 == 100 and np.nanmax(line_uv) == pytest.approx(900, abs=10)
    assert np.flatnonzero(np.isnan(line_uv)).tolist() == [*range(80), *range(480, 560)]


def test_a_rhythm_strip_takes_the_usual_leads_unless_one_is_off():
    file = file_of(STEPS_UV, EIGHT_LEADS)
    assert rhythm_strip(file, 0, 4, "kors").leads == ("II", "V1", "V5")
    file.samples_uv[:, EIGHT_LEADS.index("V1")] = np.nan
    assert rhythm_strip(file, 0, 4, "kors").leads == ("I", "II", "V5")
    assert rhythm_strip(file_of(STEPS_UV, ("ECG",) * 2), 0, 4, "kors").leads[1] == "ECG (2)"
