"""Random rhythms, faults, commands, restarts and stops, against the promises of docs/alarms.md.

The promises are checked every simulated second, from the truth and from what people did. They
share no code and no constant with the logic. tests/validation/alarm_proof.py breaks them with the
logic of an earlier release.
"""

import math

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule

from tests.alarms.small_ward import ARRESTS, FAULTS, SmallWard
from vcgcore.alarms.types import Priority
from vcgcore.messages.snapshot import Phase

UNWATCHED_S, DANGER_S, RECOVERED_S = 10, 6, 5
QUIET_S, ISCHAEMIA_QUIET_S, REJUDGED_S = 120, 300, 60
EXTREME_RATES = (20, 33, 170, 215)
WAITS = st.sampled_from([1, 4, 12, 12, 40])


def has_unanswered_high(state):
    """Of the patient. A lost link borrows their priority, and rightly ends with its cause."""
    alarms = [alarm for alarm in state.alarms if not alarm.kind.technical]
    return any(alarm.priority is Priority.HIGH and not alarm.acknowledged for alarm in alarms)


class CalmIsEarned(RuleBasedStateMachine):
    ward_type = SmallWard
    promises = (
        "an_unwatched_patient_sounds",
        "a_patient_in_danger_sounds",
        "no_high_alarm_goes_unacknowledged",
        "only_recovery_is_alarm_over",
        "an_unhearable_bed_alarms_at_the_station",
    )

    def __init__(self):
        super().__init__()
        self.ward = self.ward_type()
        self.unwatched_s = self.watched_s = self.reachable_s = self.unreachable_s = 0
        self.linked_s = self.in_touch_at = 0
        self.away_at, self.judged_s = -math.inf, 0  # unwatched on standby; ST judged since
        self.spell_at = 0  # when the last spell without a watch began
        self.dangers = {}  # those that hold, each with its onset
        self.first_seen_at = {}
        self.acknowledged_at, self.paused_at, self.standby_until = [], [], -math.inf
        self.owed = set()  # where a high alarm has shown that nobody has acknowledged
        self.n_logged = 0

    # The patient, the equipment and the people

    @rule(rhythm=st.sampled_from([70, 70, 43, 140, *EXTREME_RATES, *ARRESTS]), wait_s=WAITS)
    def change_rhythm(self, rhythm, wait_s):
        self.ward.rhythm = rhythm
        self.wait(wait_s)

    @rule(worse=st.booleans(), wait_s=WAITS)
    def change_st(self, worse, wait_s):
        self.ward.st_uv = (2 * self.ward.st_uv or 60) * worse
        self.wait(wait_s)

    @rule(fault=st.none() | st.sampled_from(list(FAULTS)), wait_s=WAITS)
    def change_fault(self, fault, wait_s):
        self.ward.fault = fault
        self.wait(wait_s)

    @rule(linked=st.sampled_from([True, True, False]), muted=st.booleans(), wait_s=WAITS)
    def change_link_and_loudspeaker(self, linked, muted, wait_s):
        self.ward.linked, self.ward.sound_problem = linked, "Sound is muted" * muted
        self.wait(wait_s)

    @rule(at_station=st.booleans(), wait_s=st.sampled_from([1, 1, 12, 130, 310]))
    def acknowledge(self, at_station, wait_s):
        if at_station or not self.ward.phase:
            self.ward.acknowledge_at_station()
        else:
            self.ward.acknowledge_at_bed()
        self.acknowledged_at.append(self.ward.now)
        self.owed.clear()
        self.wait(wait_s)

    @rule(wait_s=st.sampled_from([1, 130]))
    def pause_sound(self, wait_s):
        self.ward.station.pause_sound(self.ward.place.stay, True, self.ward.now)
        self.paused_at.append(self.ward.now)
        self.wait(wait_s)

    @precondition(lambda self: self.ward.phase)
    @rule(wait_s=st.sampled_from([1, 80]))
    def go_on_standby(self, wait_s):
        if self.ward.begin_standby(60):
            self.standby_until = self.ward.now + 60
        self.wait(wait_s)

    @precondition(lambda self: self.ward.phase is Phase.RUNNING)
    @rule(by_signal=st.booleans(), wait_s=WAITS)
    def lose_the_bed(self, by_signal, wait_s):
        if by_signal:
            self.ward.stop()
        self.ward.phase = None
        self.wait(wait_s)

    @precondition(lambda self: self.ward.phase is not Phase.RUNNING)
    @rule(after_failure=st.booleans(), has_amplifier=st.booleans(), wait_s=WAITS)
    def bring_the_bed_back(self, after_failure, has_amplifier, wait_s):
        if self.ward.phase is None:
            self.ward.restart(after_failure)
            self.unwatched_s = 0  # a bed that has just started gets its time afresh
        if has_amplifier:
            self.ward.open_amplifier()
        self.wait(wait_s)

    def wait(self, seconds):
        for _ in range(seconds):
            self.ward.step()
            self._note_the_truth()
            for promise in self.promises:
                getattr(self, promise)()

    def _note_the_truth(self):
        ward = self.ward
        watched = ward.phase is Phase.RUNNING and not ward.fault
        if not watched and self.watched_s >= RECOVERED_S:
            self.spell_at = ward.now
        self.watched_s = (self.watched_s + 1) * watched
        self.unwatched_s = (self.unwatched_s + 1) * (not watched)
        if not watched and getattr(ward.bed_state, "standby", None):
            self.away_at, self.judged_s = ward.now, 0
        self.judged_s += watched and ward.rhythm not in ARRESTS
        self.linked_s = (self.linked_s + 1) * ward.linked
        reachable = bool(ward.phase and ward.linked)
        self.reachable_s = (self.reachable_s + 1) * reachable
        if reachable and any(at >= self.in_touch_at for at in self.acknowledged_at[-1:]):
            self.owed.discard("station")  # it now learns of an acknowledgement at the bed
        if self.reachable_s > 2:
            self.in_touch_at = ward.now
        self.unreachable_s = (self.unreachable_s + 1) * (not reachable)
        dangers = [(kind, e.start_s, e.details.get("peak_uv")) for kind, e in ward.events.items()]
        dangers += [("rate", ward.rhythm)] * (ward.rhythm in EXTREME_RATES)
        self.dangers = {danger: self.dangers.get(danger, ward.now) for danger in dangers if watched}
        for danger in self.dangers:
            self.first_seen_at.setdefault(danger, ward.now)
            if danger[0] == "rate":  # who knows of the worse rate knows of the milder
                milder = {20: 33, 215: 170}.get(danger[1], danger[1])
                self.first_seen_at.setdefault(("rate", milder), ward.now)

    def _is_silenced(self, known_at, quiet_s=QUIET_S):
        """Whether a person who could know of it has lately asked for quiet."""
        now = self.ward.now
        return any(known_at <= at > now - quiet_s for at in self.acknowledged_at) or any(
            known_at <= at > now - QUIET_S for at in self.paused_at
        )

    def _listeners(self):
        """The alarm states that must tell of the patient."""
        at_bed = [self.ward.bed_state] if self.ward.phase else []
        return at_bed + [self.ward.place.alarms] * (self.linked_s >= UNWATCHED_S)

    # The promises

    def an_unwatched_patient_sounds(self):
        now = self.ward.now
        if any(at > now - QUIET_S for at in self.paused_at):
            return
        if self.unreachable_s >= UNWATCHED_S and not self._is_silenced(known_at=0):
            assert (self.ward.place.alarms.sounding or 0) >= Priority.MEDIUM
        excused = now <= self.standby_until or self._is_silenced(self.spell_at)
        if self.unwatched_s >= UNWATCHED_S and not excused:
            assert all((state.sounding or 0) >= Priority.MEDIUM for state in self._listeners())

    def a_patient_in_danger_sounds(self):
        for danger, onset_at in self.dangers.items():
            quiet_s = ISCHAEMIA_QUIET_S if danger[0] == "ischaemia" else QUIET_S
            due = self.ward.now - onset_at >= DANGER_S
            if danger[0] == "ischaemia" and self.first_seen_at[danger] <= self.away_at:
                due &= self.judged_s > REJUDGED_S  # it may have been treated meanwhile
            if due and not self._is_silenced(self.first_seen_at[danger], quiet_s):
                assert all(state.sounding is Priority.HIGH for state in self._listeners()), danger

    def no_high_alarm_goes_unacknowledged(self):
        states = {"station": self.ward.place.alarms}
        if self.ward.phase:
            states["bed"] = self.ward.bed_state
        for where, state in states.items():
            if not has_unanswered_high(state):
                assert where not in self.owed, where
            elif where == "station" or self.ward.phase is Phase.RUNNING:  # so it is in the log
                self.owed.add(where)

    def only_recovery_is_alarm_over(self):
        entries, self.n_logged = self.ward.log[self.n_logged :], len(self.ward.log)
        for entry in entries:
            if entry.text.startswith("Alarm over") and entry.kind in ARRESTS:
                assert self.ward.rhythm != entry.kind, entry

    def an_unhearable_bed_alarms_at_the_station(self):
        if self.ward.sound_problem and self.reachable_s >= UNWATCHED_S:
            assert "sound_failure" in [alarm.kind for alarm in self.ward.place.alarms.alarms]


TestCalmIsEarned = CalmIsEarned.TestCase
TestCalmIsEarned.settings = settings(max_examples=40, stateful_step_count=25)
