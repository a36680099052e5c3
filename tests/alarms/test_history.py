"""alarms.csv must list what the bedside would have raised."""

import numpy as np
import pytest

from tests.alarms.rig import AlarmRig
from tests.validation import rhythm_records
from tests.validation.alarm_runs import raised_alarms
from vcgcore import Engine
from vcgcore.alarms.types import AlarmAction, Priority
from vcgcore.results import Event, EventKind, Output, Status


def rates(*stretches):
    """Statuses for (seconds, bpm) in turn."""
    each_bpm = [bpm for seconds, bpm in stretches for _ in range(2 * seconds)]
    return tuple(Status(time_s=(n + 1) / 2, heart_rate_bpm=bpm) for n, bpm in enumerate(each_bpm))


def rows(statuses, *events):
    alarms = raised_alarms([Output(statuses=statuses, events=events)])
    return [(a.kind, a.priority, round(a.start_s), round(a.end_s)) for a in alarms]


def test_no_heart_rate_is_listed_whatever_the_reason():
    listed = rows(rates((20, 70), (30, None), (20, 70)))
    assert listed == [("rhythm_unreadable", Priority.MEDIUM, 27, 53)]


def test_a_repeat_extends_its_row_and_each_extreme_spell_has_its_own():
    assert rows(rates((20, 40), (60, 70), (20, 40), (20, 70))) == [("rate_low", 2, 3, 108)]
    listed = rows(rates((20, 25), (60, 70), (20, 40), (20, 25), (20, 70)))
    assert listed == [("rate_low", 3, 3, 28), ("rate_low", 3, 103, 128)]


def test_af_is_listed_from_when_it_was_sustained_and_so_is_its_end():
    def version(end_s, **details):
        kind = EventKind.ATRIAL_FIBRILLATION
        return Event(kind=kind, start_s=10, end_s=end_s, detected_s=20, text="AF", details=details)

    versions = version(None, brief=1), version(None, sustained_s=40), version(90, converted=1)
    listed = [row for row in rows(rates((400, 70)), *versions) if row[0] != "st_unmeasurable"]
    assert listed == [("atrial_fibrillation", 2, 41, 90), ("atrial_fibrillation_end", 1, 391, 391)]


def test_real_pauses_and_slow_rates_are_listed_when_the_bedside_sounds_them(data):
    record = rhythm_records.read(data, "mitdb-more", "232")
    signal_uv = record.signal_uv[round(900 * record.rate_hz) : round(1040 * record.rate_hz)]
    engine, bed, outputs = Engine(record.rate_hz, record.leads), AlarmRig(), []
    for block in np.array_split(signal_uv, 280):
        outputs.append(engine.push(block))
        bed.alarms.observe(engine.status, outputs[-1], engine.time_s)
    listed, first_s = raised_alarms(outputs), {}
    for entry in bed.log:
        if entry.action is AlarmAction.RAISED:
            first_s.setdefault(entry.kind, entry.time_s)
    assert first_s.keys() == {"pause", "no_beats", "rate_low"}
    assert {a.kind: a.start_s for a in listed[::-1]} == pytest.approx(first_s, abs=0.7)
