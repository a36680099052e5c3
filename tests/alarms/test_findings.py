"""Which findings and rates sound, and which are kept quiet."""

from dataclasses import asdict, replace

import pytest

from tests.alarms.rig import AlarmRig
from vcgcore.alarms.policy import AF_END_DELAY_S, POLICIES, REPEAT_TIME_OUT_S, event_of
from vcgcore.alarms.types import SWITCHABLE, AlarmKind, AlarmLimits, Priority
from vcgcore.errors import SettingsError
from vcgcore.results import EventKind

AF, AF_END = AlarmKind.ATRIAL_FIBRILLATION, AlarmKind.ATRIAL_FIBRILLATION_END


def test_every_alarm_has_a_policy():
    assert set(POLICIES) == set(AlarmKind)


def test_what_does_not_change_care_is_silent():
    bed = AlarmRig()
    silent = "posture st_resolution reference noise ventricular_run bigeminy pacing"
    bed.run(900, events=[bed.event(kind) for kind in silent.split()])
    bed.change(bed.begin(AF, known=1), over=True, converted=1)
    bed.change(bed.begin(AF, brief=1), over=True, converted=1)
    bed.run(900)
    assert (bed.log, bed.sounding) == ([], None)


@pytest.mark.parametrize("kind", SWITCHABLE)
def test_a_finding_sounds_unless_it_is_switched_off_which_is_logged(kind):
    bed = AlarmRig()
    event = bed.begin(kind)
    assert (bed.active, bed.sounding) == ([kind], Priority.MEDIUM)
    assert event_of(kind, bed.top.since_s, [replace(event, start_s=-9), event]) is event
    bed.acknowledge()
    bed.alarms.change_limits(AlarmLimits(switched_off=(kind,)))
    assert bed.log[-1].text.endswith(f"Alarms off: {POLICIES[kind].title}.")
    assert bed.run(2000) == [] and bed.endings[0].startswith("Switched off")


@pytest.mark.parametrize("kind", ["ventricular_fibrillation", "no_beats", "ischaemia", "rate_low"])
def test_the_gravest_alarms_cannot_be_switched_off(kind):
    with pytest.raises(SettingsError, match="cannot be switched off"):
        AlarmLimits(switched_off=(kind,))


def test_limits_come_back_from_a_file_unchanged():
    limits = AlarmLimits(switched_off=(AlarmKind.PAUSE, AF))
    assert AlarmLimits(**asdict(limits) | {"switched_off": [AF.value, "pause"]}) == limits


@pytest.mark.parametrize(
    "limits", [{"rate_low_bpm": 140}, {"rate_high_bpm": 999}, {"st_unmeasurable_s": float("nan")}]
)
def test_impossible_limits_are_refused(limits):
    with pytest.raises(SettingsError, match="must be"):
        AlarmLimits(**limits)


def test_a_spell_of_af_sounds_once_at_its_onset_and_once_at_its_end():
    bed = AlarmRig()
    for _ in range(3):
        spell = bed.begin(AF)
        bed.acknowledge()
        bed.run(900)
        bed.change(spell, over=True, converted=1)
        bed.run(int(AF_END_DELAY_S) - 10)
    assert (bed.raised, bed.sounding) == ([AF], None)
    bed.run(20)
    assert (bed.raised, bed.sounding) == ([AF, AF_END], Priority.LOW)
    bed.begin(AF)
    assert bed.raised == [AF, AF_END, AF]


def test_af_that_was_only_lost_from_sight_is_not_said_to_have_ended():
    bed = AlarmRig()
    bed.change(bed.begin(AF), over=True)
    bed.run(900)
    assert bed.raised == [AF]


def test_a_repeat_is_silent_unless_it_is_worse_or_late():
    bed = AlarmRig(latching=False)
    for wait_s, length_s, sounds in (
        (1, 2.6, True),
        (60, 2.9, False),
        (60, 3.3, True),
        (60, 2.6, False),
        (int(REPEAT_TIME_OUT_S), 2.6, True),
    ):
        bed.run(wait_s)
        bed.begin("pause", over=True, length_s=length_s)
        bed.run(5)
        assert bool(bed.sounding) == sounds
        bed.acknowledge()


def test_repeats_cannot_prolong_their_time_out_for_ever():
    bed = AlarmRig()
    bed.begin("pause", over=True, length_s=3)
    bed.acknowledge()
    while not bed.sounding:
        bed.run(99)
        bed.begin("pause", over=True, length_s=3)
        assert bed.now < 1900


@pytest.mark.parametrize(
    ("graver", "lesser"),
    [("ischaemia", "st_deviation"), ("non_capture", "pause"), ("ventricular_tachycardia", AF)],
)
def test_a_graver_finding_hides_a_lesser_one_while_it_lasts(graver, lesser):
    bed = AlarmRig()
    event = bed.begin(graver)
    bed.begin(lesser)
    assert bed.raised == [graver]
    assert bed.change(event, over=True) == [lesser]


def test_a_finding_that_is_switched_off_hides_nothing():
    bed = AlarmRig(switched_off=(AlarmKind.NON_CAPTURE,))
    bed.begin("non_capture")
    bed.begin("pause", over=True)
    assert bed.raised == [AlarmKind.PAUSE]


def test_the_pause_that_was_an_asystole_does_not_sound_too():
    bed = AlarmRig()
    asystole = bed.begin("no_beats")
    ended = replace(asystole, end_s=bed.now)
    bed.run(events=[ended, replace(ended, kind=EventKind.PAUSE)])
    assert bed.raised == [AlarmKind.NO_BEATS]


def test_the_log_names_the_region_as_an_estimate_and_the_banner_stays_short():
    bed = AlarmRig()
    bed.begin("ischaemia", region="anterior")
    assert bed.log[0].text.endswith("Check the patient. Region (model estimate): anterior.")
    assert bed.top.text == "Words of the engine. Check the patient."


@pytest.mark.parametrize(
    ("kind", "limit", "outwards"), [(AlarmKind.RATE_LOW, 50, -1), (AlarmKind.RATE_HIGH, 110, 1)]
)
def test_a_rate_alarm_has_a_delay_and_hysteresis(kind, limit, outwards):
    bed = AlarmRig(rate_low_bpm=50, rate_high_bpm=110, latching=False)
    assert bed.run(30, limit + 0.4 * outwards) == bed.run(5, limit + outwards) == []
    assert bed.run(30, limit) == []
    assert bed.run(6, limit + outwards) == [kind]
    assert f"to {limit + outwards} bpm" in bed.top.text and f"limit is {limit}" in bed.top.text
    assert bed.run(30, limit - outwards) == bed.run(5, None) == [kind]
    assert bed.run(30, limit - 3 * outwards) == [kind]
    bed.run(1, limit - 3 * outwards)
    assert bed.state.alarms == ()
    assert bed.run(2, limit + 9 * outwards) == [kind]


def test_a_rate_that_hovers_at_its_limit_is_one_alarm():
    bed = AlarmRig()
    for _ in range(12):
        assert bed.run(20, 133) == [AlarmKind.RATE_HIGH]
        bed.acknowledge()
        assert bed.run(100, 120) == []
    assert [entry.action for entry in bed.log].count("acknowledged") == len(bed.raised) == 1


def test_a_rate_alarm_latches_by_default_and_ends_with_wider_limits():
    bed = AlarmRig()
    bed.run(10, 44)
    bed.alarms.change_limits(AlarmLimits(rate_low_bpm=43))
    assert bed.run(10, 44) == []
    assert (bed.top.kind, bed.sounding) == (AlarmKind.RATE_LOW, Priority.MEDIUM)
