"""A real bed, given commands as a window or a station gives them."""

import json
from dataclasses import replace
from datetime import date

import pytest

from tests.bed.rig import HandFedDevice, stretch, wait_for
from vcgcore.alarms.types import AlarmKind, AlarmLimits
from vcgcore.alarms.volume import Volume
from vcgcore.bed import plan
from vcgcore.bed.bed import Bed, Viewer
from vcgcore.bed.session import Session
from vcgcore.bed.ward_defaults import WardDefaults, defaults_path, load_defaults, save_defaults
from vcgcore.messages import commands
from vcgcore.messages.codec import decode_message, decode_order, encode
from vcgcore.messages.replies import CONFIRMED_WITHIN_S
from vcgcore.messages.snapshot import SoundTest
from vcgcore.messages.view import BedView
from vcgcore.recording import Recording
from vcgcore.settings import Settings
from vcgcore.stream import Gap, Patient


class User(BedView):
    def __init__(self, bed, near):
        super().__init__(self._post, lost_after_s=1e9, clock=lambda: self.now_s)
        self.bed, self.inbox, self.now_s, self.cut_off = bed, [], 0.0, False
        self.viewer = Viewer(lambda message: self.inbox.append(encode(message)), near, False)
        bed.add_viewer(self.viewer)
        self.until(lambda now: now.info and now.recording.path)

    def _post(self, order):
        if not self.cut_off:
            self.bed.obey(decode_order(encode(order)), self.viewer)

    def until(self, condition):
        def look():
            while self.inbox:
                self.receive(decode_message(self.inbox.pop(0)))
            return (now := self.snapshot()) and condition(now) and now

        return wait_for(look)

    def refusals_after(self, command):
        self.send(command)
        self.until(lambda now: not self.inbox)
        self.now_s += CONFIRMED_WITHIN_S + 1
        return self.take_refusals()


@pytest.fixture
def admit(path):
    beds = []

    def admit(near=True, **options):
        beds.append(bed := Bed(Session(HandFedDevice(), path=path, **options)))
        bed.start()
        return User(bed, near)

    yield admit
    for bed in beds:
        bed.close()


def test_the_user_is_told_of_each_command_that_is_refused_or_never_arrives(admit):
    user = admit()
    assert user.refusals_after(commands.PauseSound()) == []
    assert user.refusals_after(commands.StartStandby("CT", 10**6)) == [
        "Standby did not begin: standby must last 1 to 360 min, not 16666.7."
    ]
    assert "no longer open" in user.refusals_after(commands.ConfirmAmplifier(True))[0]
    user.cut_off = True
    (told,) = user.refusals_after(commands.Mark("Balloon", 0.0))
    assert told.startswith("The mark was not saved: the monitor did not confirm it.")


def test_a_station_may_mark_and_print_but_not_start_a_standby(admit, disk_full):
    station, answers = admit(near=False), []
    disk_full.set()
    station.bed.session.device.send(stretch(0, 25))
    station.until(lambda now: now.point and now.point.end_s == 20)
    assert station.refusals_after(commands.Mark("Seen\nhere", 99.0)) == []
    (note,) = station.until(lambda now: now.notes).notes
    assert (note.text, note.time_s) == ("Seen here", 25)
    assert "only at the bedside" in station.refusals_after(commands.StartStandby("CT", 600))[0]
    station.ask_past(14.5, 10.0, 15.0, lambda *answer: answers.append(answer))
    station.until(lambda now: answers)
    ((strip, point),) = answers
    assert (len(strip.leads), strip.start_s, point.start_s) == (12, 14.5, 10)
    assert abs(strip.samples_uv).max() > 500 and station.ecg is None


def test_standby_is_quiet_survives_a_restart_and_ends_when_the_signal_returns(admit, path):
    user = admit()
    user.bed.session.device.send(stretch(0, 25))
    user.until(lambda now: now.status.time_s > 22)
    user.send(commands.StartStandby("Cath lab", 3600))
    user.bed.session.device.items.put([Gap(250 * 30, "amplifier disconnected")])
    now = user.until(lambda now: now.standbys and now.status.time_s > 50)
    assert (now.alarms.standby.place, now.alarms.sounding) == ("Cath lab", None)
    user.bed.close(finished=False)

    user = admit(resume=True)
    now = user.until(lambda now: now.alarms.standby)
    assert 3500 < now.alarms.standby.left_s <= 3600 and now.alarms.sounding is None
    user.bed.session.device.send(stretch(0, 35))
    now = user.until(lambda now: now.standbys[0].end_s and now.point and now.point.beat)
    assert now.alarms.standby is None and now.point.reference.start_s == 0
    user.bed.close()
    with Recording(path) as recording:
        (period,) = recording.standbys()
    assert (period.place, period.start_s) == ("Cath lab", 25) and period.end_s > 55


def test_a_form_that_is_sent_late_reaches_the_analysis_and_the_recording(admit, path):
    user = admit()
    born = date(date.today().year - 70, 1, 1).isoformat()
    user.send(commands.SetPatient(Patient(birth_date=born, pacemaker=True, known_af=True)))
    settings = user.until(lambda now: now.patient.birth_date).settings
    assert (settings.age_years, settings.pacemaker, settings.known_af) == (70, True, True)
    user.bed.close()
    with Recording(path) as recording:
        assert recording.patient == Patient("", "", "", "", 70, born, True, True)
        assert recording.commands()[-1].settings == settings


def test_a_test_sound_that_was_not_heard_is_a_sound_problem_until_one_is(admit):
    user = admit()
    assert user.snapshot().sound_test is SoundTest.NOT_MADE
    user.send(commands.ConfirmSound(heard=False))
    assert user.until(lambda now: now.sound_test is SoundTest.NOT_HEARD and now.sound_problem)
    user.send(commands.ConfirmSound(heard=True))
    assert user.until(lambda now: now.sound_test is SoundTest.HEARD and not now.sound_problem)


def test_the_wards_defaults_reach_each_new_patient_unless_the_user_chose_otherwise():
    limits = AlarmLimits(rate_low_bpm=38, switched_off=(AlarmKind.PAUSE,))
    settings = Settings(qtc_limit_ms=480, interval_s=20.0)
    ward = WardDefaults(limits=limits, settings=settings, volume=Volume(level=7, night_mode=True))
    save_defaults(replace(ward, settings=replace(settings, sex="male", pacemaker=True)))
    assert load_defaults() == (ward, "")
    made = plan.demo(Settings(interval_s=5.0))
    assert (made.limits, made.volume) == (limits, ward.volume)
    assert made.settings == Settings(qtc_limit_ms=480, interval_s=5.0)


def test_defaults_of_format_1_open():
    stored = {"format": 1, "limits": {"rate_high_bpm": 140}, "volume": {"floor": 6}, "settings": {}}
    defaults_path().write_text(json.dumps(stored))
    ward, warning = load_defaults()
    assert (ward.limits.rate_high_bpm, ward.volume.floor, warning) == (140, 6, "")


@pytest.mark.parametrize(
    "text", ["", "[]", "{}", '{"format": 2}', '{"format": 1, "limits": {"rate_low_bpm": 1}}']
)
def test_unreadable_defaults_stop_nothing_and_are_told(text):
    defaults_path().write_text(text)
    ward, warning = load_defaults()
    assert ward == WardDefaults() and "cannot be read" in warning
