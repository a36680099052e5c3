"""A sample of the alarm validation."""

import pytest

from tests.validation import alarm_load, alarm_times, rate_alarms
from tests.validation.alarm_runs import engine_outputs, raised_alarms
from vcgcore.alarms.types import AlarmKind, Priority


@pytest.mark.parametrize("case", alarm_times.CASES, ids=lambda case: case.name)
def test_each_onset_alarms_in_time(case):
    delay_s, _ = alarm_times.simulated(case, alarm_times.ONSETS_S[0])
    assert 0 < delay_s <= case.within_s


def test_true_rate_alarms_are_repeated_and_false_ones_seldom(data):
    repeated, total = rate_alarms.tally(data, rate_alarms.verdicts(data)[::6])
    assert repeated["Bradycardia", True] >= 0.8 * total["Bradycardia", True] > 0
    assert repeated["Tachycardia", True] >= 0.9 * total["Tachycardia", True] > 0
    assert repeated["Bradycardia", False] <= 0.3 * total["Bradycardia", False]


def test_a_real_rate_that_hovers_sounds_once_at_each_priority(data):
    alarms = raised_alarms(engine_outputs(data, "afpdb", "t46"))
    priorities = [alarm.priority for alarm in alarms if alarm.kind is AlarmKind.RATE_LOW]
    assert priorities == [Priority.MEDIUM, Priority.HIGH]


def test_a_real_onset_of_af_calls_the_nurse_once(data):
    counts = alarm_load.tally(data, ["p50"])
    assert counts[AlarmKind.ATRIAL_FIBRILLATION] == counts["all"] == counts["calls"] == 1
