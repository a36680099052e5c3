"""Runs the rules for the everyday rhythms, and names the rhythm from what they find."""

from collections import deque
from typing import NamedTuple

from vcgcore.results import Event, EventKind
from vcgcore.rhythm.arrests import NO_BEATS_S
from vcgcore.rhythm.atrial import AtrialRhythm
from vcgcore.rhythm.pacing import Pacing
from vcgcore.rhythm.pauses import Pauses
from vcgcore.rhythm.slopes import Slopes
from vcgcore.rhythm.summary import RHYTHM_OF_EVENT, Rhythm, RhythmSummary
from vcgcore.rhythm.supraventricular import SupraventricularTachycardia
from vcgcore.rhythm.ticks import CountedBeat, Tick
from vcgcore.rhythm.ventricular import Bigeminy, Runs, VentricularCount, VentricularRhythm
from vcgcore.settings import Settings

_FREQUENT_PER_MIN = 5  # ventricular beats, from which the line mentions them
_RECENT_S = 30.0  # if the latest is no older
_FAST_FIBRILLATION_BPM = 110  # the limit of lenient rate control
_NUMBERS = {rhythm: number for number, rhythm in enumerate(Rhythm)}
_ARRESTS = (Rhythm.VENTRICULAR_FIBRILLATION, Rhythm.ASYSTOLE, Rhythm.VENTRICULAR_TACHYCARDIA)
_UNEVEN = {Rhythm.ATRIAL_FIBRILLATION, Rhythm.IRREGULAR}
_FAST = {
    Rhythm.VENTRICULAR_FIBRILLATION,
    Rhythm.VENTRICULAR_TACHYCARDIA,
    Rhythm.SUPRAVENTRICULAR_TACHYCARDIA,
    Rhythm.WIDE_TACHYCARDIA,
}
_WITH_PVCS = _UNEVEN | {
    Rhythm.SINUS,
    Rhythm.SINUS_BRADYCARDIA,
    Rhythm.SINUS_TACHYCARDIA,
    Rhythm.REGULAR,
    Rhythm.PACED,
}


class _Logged(NamedTuple):
    """One tick, until its trend interval is summarised."""

    end_s: float
    rhythm: Rhythm | None
    fibrillation_bpm: float  # 0 outside atrial fibrillation, and without a rate
    n_beats: int
    n_paced: int
    pvc_per_min: float | None


class Findings:
    """Everything but the arrests. `before` is the last summary before a restart."""

    def __init__(self, signal: Slopes, before: RhythmSummary | None) -> None:
        lasting = before.lasting if before else ()
        self._changes: list[Event] = []
        changes = self._changes
        self._atrial = AtrialRhythm(signal, changes, EventKind.ATRIAL_FIBRILLATION in lasting)
        self._tachycardia = SupraventricularTachycardia(changes)
        self._count, self._runs, self._bigeminy = (
            VentricularCount(),
            Runs(changes),
            Bigeminy(changes),
        )
        self._ventricular = VentricularRhythm(signal, changes)
        self._pauses = Pauses(signal, changes)
        self.pacing = Pacing(changes, EventKind.PACING in lasting)
        # The gravest first, each with how long after its last sign it still names the rhythm.
        self._naming = {
            self.pacing.non_capture: 10.0,
            self._ventricular.episode: 3.0,
            self._tachycardia.episode: 3.0,
            self._pauses.dropped_beats: 15.0,
            self._bigeminy.episode: 5.0,
        }
        self._after_conducted = False
        self._log: deque[_Logged] = deque()
        self.rhythm: Rhythm | None = None
        self.pvc_per_min: float | None = None
        self.line = ""  # the rhythm in a clinician's words; empty if the evidence allows no claim

    def step(
        self,
        tick: Tick,
        beats: list[CountedBeat],
        arrest: EventKind | None,
        rate_bpm: float | None,
        settings: Settings,
    ) -> list[Event]:
        """Take a tick with its beats, and give the events that changed."""
        now_s, n_paced, n_ventricular = tick.end_s, 0, 0
        ventricular_arrest = arrest is not None and arrest is not EventKind.NO_BEATS
        covered = ventricular_arrest or bool(self._ventricular.episode.event)
        for beat in beats:
            n_paced += self.pacing.add(beat, now_s)
            n_ventricular += beat.ventricular
            self._add(beat, now_s, ventricular_arrest, covered, settings)
        self.pacing.advance(tick, ventricular_arrest, settings)
        self._ventricular.advance(now_s, arrest is not None)
        self._runs.advance(now_s, covered or bool(self._ventricular.episode.event))
        self._atrial.advance(now_s)
        self._tachycardia.advance(now_s)
        self._bigeminy.advance(now_s)
        self._pauses.advance(now_s)
        self._count.add(tick, n_ventricular, rate_bpm is not None)
        self.pvc_per_min = None if rate_bpm is None else self._count.per_min
        if beats or arrest or rate_bpm is None or self.rhythm is None:
            self._name_the_rhythm(now_s, arrest, rate_bpm)
        fibrillation_bpm = (rate_bpm or 0.0) if self._atrial.fibrillation.event else 0.0
        self._log.append(
            _Logged(now_s, self.rhythm, fibrillation_bpm, len(beats), n_paced, self.pvc_per_min)
        )
        return self._take_changes()

    def close(self, end_s: float) -> list[Event]:
        self._runs.close(end_s)
        self._atrial.fibrillation.end(end_s)
        for episode in (*self._naming, self.pacing.pacing):
            episode.expire(self._naming.get(episode, NO_BEATS_S), end_s)
            episode.end(end_s)
        return self._take_changes()

    def summary(self, end_s: float) -> RhythmSummary:
        """Of the ticks since the last summary, up to `end_s`."""
        ticks = []
        while self._log and self._log[0].end_s <= end_s + 1e-6:
            ticks.append(self._log.popleft())
        if not ticks:
            return RhythmSummary()
        _, rhythms, fibrillation_bpm, n_beats, n_paced, counts = zip(*ticks, strict=True)
        names = set(rhythms) - {None}
        values: dict[str, float] = {}
        if names:
            arrests = [rhythm for rhythm in _ARRESTS if rhythm in names]
            commonest = max(sorted(names), key=rhythms.count)
            values["rhythm"] = float(_NUMBERS[arrests[0] if arrests else commonest])
            named = [
                bool(bpm) for bpm, rhythm in zip(fibrillation_bpm, rhythms, strict=True) if rhythm
            ]
            values["af_burden_pct"] = 100 * sum(named) / len(named)
        if any(n_beats):
            values["paced_pct"] = 100 * sum(n_paced) / sum(n_beats)
        if known := [count for count in counts if count is not None]:
            values["pvc_per_min"] = known[-1]
        lasting = {
            EventKind.ATRIAL_FIBRILLATION: self._atrial.announced,
            EventKind.PACING: bool(self.pacing.pacing.event),
        }
        return RhythmSummary(
            values,
            irregular=any(fibrillation_bpm) or bool(names & _UNEVEN),
            tachyarrhythmia=max(fibrillation_bpm) > _FAST_FIBRILLATION_BPM or bool(names & _FAST),
            lasting=tuple(kind for kind, lasts in lasting.items() if lasts),
        )

    def _add(
        self, beat: CountedBeat, now_s: float, in_arrest: bool, covered: bool, settings: Settings
    ) -> None:
        self._runs.add(beat, now_s)
        conducting = self._after_conducted and not self._atrial.fibrillation.event
        self._pauses.add(beat, conducting, now_s, settings)
        self._after_conducted = not (beat.ventricular or beat.paced)
        if not in_arrest:
            self._bigeminy.add(beat, now_s)
            self._ventricular.add(beat, now_s, settings)
        if not covered:
            self._atrial.add(beat, now_s, settings)
            self._tachycardia.add(beat, now_s, bool(self._atrial.fibrillation.event))

    def _name_the_rhythm(
        self, now_s: float, arrest: EventKind | None, rate_bpm: float | None
    ) -> None:
        rhythm = RHYTHM_OF_EVENT[arrest] if arrest else self._name(now_s, rate_bpm)
        frequent = (self.pvc_per_min or 0) >= _FREQUENT_PER_MIN
        frequent &= now_s - self._count.latest_s < _RECENT_S
        self.rhythm = rhythm or (Rhythm.FREQUENT_PVCS if frequent else None)
        self.line = str(self.rhythm or "") + " with PVCs" * (frequent and rhythm in _WITH_PVCS)

    def _name(self, now_s: float, rate_bpm: float | None) -> Rhythm | None:
        if rate_bpm is None:
            return None
        for episode, named_s in self._naming.items():
            if episode.event and now_s - episode.last_sign_s < named_s:
                if episode is self._ventricular.episode and self._ventricular.unproven:
                    return Rhythm.WIDE_TACHYCARDIA
                return RHYTHM_OF_EVENT[episode.kind]
        if self._runs.under_way:
            return Rhythm.VENTRICULAR_RUN
        return Rhythm.PACED if self.pacing.is_the_rhythm else self._atrial.name(rate_bpm)

    def _take_changes(self) -> list[Event]:
        changes = self._changes.copy()
        self._changes.clear()
        return changes
