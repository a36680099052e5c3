"""The claims behind "No alarms": the rhythm and ST are watched, and the signal is recorded.

Each claim needs recent evidence, and alarms without it. A known fault only chooses the words and
brings the alarm forward.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from vcgcore.alarms.conditions import Condition, sentence
from vcgcore.alarms.policy import REPEAT_TIME_OUT_S
from vcgcore.alarms.types import AlarmKind, AlarmLimits
from vcgcore.results import Status, TrendPoint
from vcgcore.settings import INTERVAL_RANGE_S

# The last rate lingers for up to 3 s and the engine lags by 1 s, so this keeps a loss of the rate
# within the 10 s that ANSI/AAMI EC13 allows an alarm.
NO_RATE_S = 5.5
# A second with a heart rate makes up for two without. So a rate that only flickers, for less
# than a third of the time, does not pass for a watched rhythm.
_REPAYMENT = 2.0
SIGNAL_LOSS_DELAY_S = 2.0  # lets a hiccup of the link pass
# The other leads still watch, and movement holds a lead at its rail for up to 4 s (afpdb's p45).
# A lead that has lately alarmed and come back needs the longer time.
LEAD_OFF_DELAY_S, _LEAD_OFF_AGAIN_S = 4.0, 15.0
_LONGEST_TICK_S = 1.0  # statuses come twice a second; a longer step is a restart
_ST_MEASURE = "st_change_uv"
_NOT_WATCHED = "The patient is not watched meanwhile."


@dataclass(frozen=True, kw_only=True)
class Equipment:
    """What the engine cannot know. A problem is in plain words, and empty when there is none."""

    time_s: float = 0.0
    signal_problem: str = ""
    analysis_problem: str = ""
    recording_problem: str = ""
    electrodes_off: tuple[str, ...] = ()
    rate_problem: str = ""  # the amplifier's sample rate is not the stated one
    true_to_stated_rate: float = 1.0


class Claims:
    """Ages the evidence for each claim, and names the conditions of those that lack it."""

    def __init__(self) -> None:
        self.status = Status()
        self.equipment = Equipment()
        self.unwatched = False  # whether the rhythm's evidence has run out, and is not yet back
        self._without_rate_s = 0.0  # less what was repaid; NO_RATE_S at most
        self._unwatched_since_s = 0.0
        self._faults: list[Condition] = []  # the latest known reasons for being unwatched
        self._unexplained_s = 0.0  # without a rate, since there last was a known reason
        self._signal_lost_s = self._lead_off_s = 0.0
        self._lead_back_s = -math.inf  # when the last Lead off ended
        self._interrupted = False  # whether samples were lost while the rate was missing
        self.judged_st_s = 0.0  # the length of all intervals that had an ST change
        self._without_st_s = 0.0
        self._st_gap_reason = ""

    @property
    def has_evidence(self) -> bool:
        """Whether there is a heart rate or a named arrest right now."""
        status, equipment = self.status, self.equipment
        stale = equipment.signal_problem or equipment.analysis_problem or status.signal_lost
        return not stale and (status.heart_rate_bpm is not None or status.arrhythmia is not None)

    @property
    def is_blind(self) -> bool:
        """Whether the rhythm is unwatched, and no evidence has begun to return."""
        return self.unwatched and not self.has_evidence

    def observe(self, status: Status, points: Iterable[TrendPoint]) -> None:
        """Take one status of the engine, with the trend points that came since the last."""
        elapsed_s = min(max(0.0, status.time_s - self.status.time_s), _LONGEST_TICK_S)
        self.status = status
        self._signal_lost_s = (self._signal_lost_s + elapsed_s) * status.signal_lost
        if self._is_lead_off and not status.leads_off:
            self._lead_back_s = status.time_s
        self._lead_off_s = (self._lead_off_s + elapsed_s) * bool(status.leads_off)
        if self.has_evidence:
            self._without_rate_s = max(0.0, self._without_rate_s - _REPAYMENT * elapsed_s)
        else:
            self._without_rate_s = min(NO_RATE_S, self._without_rate_s + elapsed_s)
            self._unexplained_s += elapsed_s
            self._interrupted |= status.signal_lost
        self._judge_rhythm()
        if not self.unwatched:  # that time has an alarm of its own
            self._without_st_s += elapsed_s
        for point in points:
            if _ST_MEASURE in point.values:
                self._without_st_s, self._st_gap_reason = 0.0, ""
                self.judged_st_s += point.end_s - point.start_s
            else:
                self._st_gap_reason = point.gap_reason or point.caution or "no usable average"

    def withdraw(self) -> None:
        """The rhythm is known to be unwatched, until a heart rate shows otherwise."""
        self.unwatched, self._without_rate_s = True, NO_RATE_S

    def supervise(self, equipment: Equipment) -> None:
        self.equipment = equipment
        self._judge_rhythm()

    def conditions(self, limits: AlarmLimits) -> Iterator[Condition]:
        equipment = self.equipment
        if self.unwatched:
            yield from self._faults or [self._no_rate()]
        if self._is_lead_off and not self._faults:
            yield self._lead_off()
        if self._is_st_overdue(limits) and not (self.unwatched or self.status.arrhythmia):
            yield self._no_st()
        if problem := equipment.rate_problem:
            text = f"{sentence(problem)} No numbers are shown meanwhile."
            yield Condition(AlarmKind.WRONG_SAMPLE_RATE, text, equipment.time_s)
        if problem := equipment.recording_problem:
            text = f"{sentence(problem)} Monitoring goes on, and recording resumes when it can."
            yield Condition(AlarmKind.RECORDING_FAILURE, text, equipment.time_s)

    def _judge_rhythm(self) -> None:
        """A fault's alarm outlasts the fault until a heart rate is back, so that it sounds once."""
        if faults := list(self._known_faults()):
            self._faults, self._without_rate_s, self._unexplained_s = faults, NO_RATE_S, 0.0
        elif self._unexplained_s >= NO_RATE_S:
            self._faults = []
        elif self._faults:
            text = "Waiting for a heart rate, after the fault."
            self._faults = [replace(fault, text=text) for fault in self._faults]
        if self._without_rate_s >= NO_RATE_S:
            self.unwatched = True
        elif not self._without_rate_s:
            self.unwatched, self._interrupted, self._faults = False, False, []
            self._unwatched_since_s = self.status.time_s

    def _known_faults(self) -> Iterator[Condition]:
        since_s = self._unwatched_since_s or self.equipment.time_s
        if problem := self.equipment.analysis_problem:
            text = f"{sentence(problem)} {_NOT_WATCHED}"
            yield Condition(AlarmKind.ANALYSIS_FAILURE, text, since_s)
        if problem := self.equipment.signal_problem:
            yield Condition(AlarmKind.SIGNAL_LOSS, f"{sentence(problem)} {_NOT_WATCHED}", since_s)
        elif self._signal_lost_s >= SIGNAL_LOSS_DELAY_S and not self.equipment.analysis_problem:
            text = "No lead has a usable signal, so the patient is not watched. Check the cable."
            since_s = self.status.time_s - self._signal_lost_s
            yield Condition(AlarmKind.SIGNAL_LOSS, text, since_s)

    def _no_rate(self) -> Condition:
        if self._interrupted:
            cause = "Gaps in the signal hide the heartbeat"
        elif self.status.leads_off:
            cause = "The remaining leads do not show the heartbeat"
        elif self.status.rhythm_unreadable_s:
            cause = "Noise hides the heartbeat"
        else:
            cause = "There is no heart rate"
        text = f"{cause}, so an arrest could be missed. Check the patient."
        return Condition(AlarmKind.RHYTHM_UNREADABLE, text, self._unwatched_since_s)

    @property
    def _is_lead_loose(self) -> bool:
        """Whether Lead off had lately ended when the lead came off this time."""
        return self.status.time_s - self._lead_off_s - self._lead_back_s < REPEAT_TIME_OUT_S

    @property
    def _is_lead_off(self) -> bool:
        return self._lead_off_s >= (_LEAD_OFF_AGAIN_S if self._is_lead_loose else LEAD_OFF_DELAY_S)

    def _lead_off(self) -> Condition:
        status, electrodes = self.status, self.equipment.electrodes_off
        noun, names = ("electrode", electrodes) if electrodes else ("lead", status.leads_off)
        text = f"No signal from {noun}{'s' * (len(names) > 1)} {', '.join(names)}."
        advice = (
            "not even the heart rate is measured"
            if self.unwatched
            else "ST is watched on the remaining leads"
        )
        return Condition(
            AlarmKind.LEAD_OFF,
            f"{text} Check the electrodes: {advice}.",
            status.time_s - self._lead_off_s,
            severity=len(names),
            recurring=self._is_lead_loose,
        )

    def _is_st_overdue(self, limits: AlarmLimits) -> bool:
        """Until an interval has failed, the next one may simply be longer than the limit."""
        shortest_s = 0.0 if self._st_gap_reason else INTERVAL_RANGE_S[1] + NO_RATE_S
        return self._without_st_s >= max(limits.st_unmeasurable_s, shortest_s)

    def _no_st(self) -> Condition:
        minutes, seconds = divmod(int(self._without_st_s), 60)
        length = f"{minutes} min" if minutes else f"{seconds} s"
        reason = sentence(self._st_gap_reason or "no average beat has come")
        text = f"Ischaemia has not been watched for {length}. {reason}"
        return Condition(AlarmKind.ST_UNMEASURABLE, text, self.status.time_s - self._without_st_s)
