"""A sample of the beat and arrest validation, each record by a network that never saw it."""

import csv
from collections import Counter

import numpy as np

from tests.validation import beats, rhythm, rhythm_records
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
    assert rates["calm"] <= 0.1 * rates["points"]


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
    assert len(repeated[True]) > 5 and repeated[True].count(False) <= 1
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
