"""A sample of the beat and arrest validation, each record by a network that never saw it."""

import csv
from collections import Counter

import numpy as np
import pytest

from tests.validation import beats, rhythm, rhythm_findings, rhythm_qtc, rhythm_records
from vcgmon.cli import main


def test_beats_in_mit_bih(data):
    total = Counter()
    for name in ("104", "208"):  # paced; ectopic and fusion beats
        each = rhythm.analyse(rhythm_records.read(data, "mitdb", name))
        total += beats.score(each.record, each.result.beats)
        assert rhythm.false_arrests(each) == [], each.record.name
    assert total["matched"] / total["true"] >= 0.997
    assert total["matched"] / total["found"] >= 0.997
    assert total["averaged"] / total["ventricular"] <= 0.02


def test_real_fibrillation_alarms_in_time_and_has_no_rate(data):
    delays_s, rates = [], Counter()
    for name in rhythm_records.names(data, "cudb")[::7]:
        each = rhythm.analyse(rhythm_records.read(data, "cudb", name))
        delays_s += rhythm.delays_s(each)
        rates += rhythm.rates_in_fibrillation(each)
    assert len(delays_s) > 3 and max(delays_s) <= rhythm.IN_TIME_S
    assert rates["unnamed"] == 0
    # The aim is 5 %. The sample has cu15m, whose flutter really is near 125 bpm: 5 of 66 points.
    assert rates["calm"] <= 0.08 * rates["points"]


def test_the_trend_counts_every_wave_of_a_sine_like_tachycardia(data):
    result = rhythm.analyse(rhythm_records.read(data, "cudb", "cu15m")).result
    (run,) = result.of_kind(rhythm.VT)
    inside = [p for p in result.points if run.start_s <= p.start_s and p.end_s <= run.end_s]
    assert len(inside) > 3 and all(p.values["heart_rate_bpm"] > 100 for p in inside)


def test_intensive_care_alarms(data):
    repeated = {True: [], False: []}
    for name in rhythm_records.names(data, "challenge2015")[::11]:
        each = rhythm.analyse(rhythm_records.read(data, "challenge2015", name))
        kind = rhythm.KINDS[each.record.alarm]
        repeated[each.record.alarm_is_true].append(rhythm.repeats_the_alarm(each, [kind]))
    assert np.mean(repeated[True]) >= 0.85
    assert np.mean(repeated[False]) <= 0.25


def test_a_tall_t_wave_and_pure_motion(data, tmp_path):
    def trends(name):
        assert main(["analyze", str(data / "faults" / name), "--out", str(tmp_path)]) == 0
        return list(csv.DictReader((tmp_path / "trends.csv").read_text("utf-8").splitlines()))

    tall = trends("tall_t.csv")
    assert {round(float(row["heart_rate_bpm"])) for row in tall} == {80}
    assert all(300 < float(row["qt_ms"]) < 450 for row in tall)
    assert {row["heart_rate_bpm"] for row in trends("motion.csv")} == {""}
    assert "rhythm_unreadable" in (tmp_path / "alarms.csv").read_text("utf-8")


def _shipped(data, database, name, start_s=0, end_s=None):
    record = rhythm_records.read(data, database, name)
    first, stop = (at_s and round(at_s * record.rate_hz) for at_s in (start_s, end_s))
    record.signal_uv = record.signal_uv[first:stop]
    record.beats = [
        (t - start_s, y) for t, y in record.beats if 0 <= t - start_s < record.duration_s
    ]
    record.rhythms = [(a - start_s, b - start_s, label) for a, b, label in record.rhythms]
    return rhythm.analyse(record, blind=False)


def test_atrial_fibrillation_is_found_by_time_and_its_mimics_are_not(data):
    names = ("data_8_2", "data_101_8", "data_92_19", "data_35_4")  # the last has Wenckebach block
    records = [_shipped(data, "cpsc2021", name) for name in names]
    records.append(_shipped(data, "mitdb", "119", end_s=240))  # bigeminy
    seconds = sum(map(rhythm_findings.fibrillation_seconds, records), Counter())
    assert seconds["both"] >= 0.95 * max(seconds["true"], seconds["found"])
    assert records[-1].result.of_kind("bigeminy")


def test_fibrillation_with_ectopy_is_one_alarm_with_its_runs_and_count(data):
    each = _shipped(data, "mitdb", "221", 660, 900)
    assert [alarm.kind for alarm in each.alarms] == ["atrial_fibrillation"]
    assert rhythm_findings.runs(each) == Counter(true=2, both=2, found=2, right=2)
    labelled = sum(symbol == "V" for time_s, symbol in each.record.beats if time_s > 180)
    assert each.result.column("pvc_per_min")[-1] == pytest.approx(labelled, abs=2)


def test_every_long_pause_is_an_event(data):
    counts = rhythm_findings.pauses(_shipped(data, "mitdb-more", "232", 1180, 1440))
    assert counts["both"] == counts["true"] > 5 and not counts["false"]


@pytest.mark.parametrize(
    ("database", "name", "start_s", "kind"),
    [
        ("mitdb-more", "209", 560, "supraventricular_tachycardia"),
        ("mitdb-more", "231", 70, "dropped_beats"),
        ("mitdb", "107", 0, "pacing"),
    ],
)
def test_a_real_finding_is_named(data, database, name, start_s, kind):
    assert set(_shipped(data, database, name, start_s, start_s + 70).result.kinds) == {kind}


def test_a_junctional_rhythm_under_slow_motion_is_no_fibrillation(data):
    assert not rhythm.false_in_sinus_rhythm(_shipped(data, "vfdb", "424", 1340, 1440))


def test_the_ec13_waveforms(data):
    for name, rate_bpm in rhythm_findings.EC13_RATES_BPM.items():
        each = rhythm_findings.ec13(data, name)
        assert np.nanmean(each.result.column("heart_rate_bpm")) == pytest.approx(rate_bpm, abs=2)
        assert each.alarms == []
    for name in rhythm_findings.EC13_TACHYCARDIAS:
        first = rhythm_findings.ec13(data, name).alarms[0]
        assert first.kind == rhythm.VT and 0 < first.start_s - rhythm_findings.EC13_ONSET_S < 10


def test_a_later_t_wave_raises_the_qtc_alarm(data):
    (event,) = rhythm_qtc.analyse(data, "s0379lre", rhythm_qtc.DELAY_MS).of_kind("qtc_high")
    assert event.start_s > rhythm_qtc.BASELINE_S + 100 and event.details["rise_ms"] > 90
