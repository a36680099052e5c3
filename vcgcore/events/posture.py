"""Whether the QRS is still, and the changes of body position between two still stretches."""

from dataclasses import dataclass, replace
from math import ceil, hypot, log
from statistics import median

from vcgcore.arrays import Floats
from vcgcore.events import thresholds
from vcgcore.events.causes import keeps_conduction
from vcgcore.events.observation import Observation
from vcgcore.measures.comparison import BeatComparison, BeatOutline
from vcgcore.results import Event, EventKind


@dataclass(frozen=True, eq=False)
class Stillness:
    """The latest averages, for as long as their QRS has not moved."""

    beats: tuple[BeatOutline, ...] = ()
    changes: tuple[float, ...] = (0.0,)  # from one average to the next, as shares of the QRS's size
    n_to_settle: int = 1  # averages, at the present interval

    @property
    def jitter(self) -> float:
        return median(self.changes)

    @property
    def length_s(self) -> float:
        return sum(beat.length_s for beat in self.beats)

    @property
    def is_settled(self) -> bool:
        return len(self.beats) >= self.n_to_settle

    def step(self, seen: Observation) -> "Stillness":
        """Take the next average. Losing or regaining a lead counts as movement."""
        beat, beats, changes = seen.beat, self.beats, self.changes
        has_moved = not beats or beats[0].live.tobytes() != beat.live.tobytes()
        if not has_moved:
            most = max(thresholds.STILL_SHARE, thresholds.STILL_OVER_JITTER * self.jitter)
            has_moved = BeatComparison(beats[0], beat, seen.axes).qrs_change > most
            changes = (*changes, BeatComparison(beats[-1], beat, seen.axes).qrs_change)
        count = ceil(thresholds.SETTLED_S / seen.settings.interval_s)
        beats = (beat,) if has_moved else (*beats, beat)[-count:]
        return Stillness(beats, changes[-thresholds.JITTER_COUNT :], count)


@dataclass(frozen=True, eq=False)
class Posture:
    """How the heart last lay still."""

    beat: BeatOutline
    until_s: float
    st_change_uv: Floats  # what the QRS did not explain then
    is_irregular: bool  # the rhythm
    since_s: float = 0.0  # the measured time since


def follow(
    last: Posture, stillness: Stillness, st_change_uv: Floats, seen: Observation
) -> tuple[Posture, list[Event]]:
    """Take the next average, and name a turn if the QRS has just settled after one."""
    if not stillness.is_settled:
        return replace(last, since_s=last.since_s + seen.beat.length_s), []
    first, beat = stillness.beats[0], seen.beat
    now = Posture(first, beat.end_s, st_change_uv, seen.rhythm.irregular)
    if first.start_s < last.until_s or not seen.has_leads(last.beat):
        return now, []
    step = BeatComparison(last.beat, beat, seen.axes)
    # An irregular rhythm changes the QRS by itself. Only a whole loop can tell that from a turn.
    irregular = last.is_irregular, now.is_irregular
    is_rhythm = any(irregular) and not (seen.has_vector and all(irregular))
    is_plain = not is_rhythm and step.qrs_change > thresholds.TURN_OVER_JITTER * stillness.jitter
    was_quick = last.since_s + beat.length_s - stillness.length_s <= thresholds.LONGEST_TURN_S
    st_jump_uv = float(seen.system.size(st_change_uv - seen.shown @ last.st_change_uv))
    if not (is_plain and was_quick and keeps_conduction(step) and _is_turn(step, st_jump_uv, seen)):
        return now, []
    text, details = f"the QRS stepped by {100 * step.qrs_change:.0f} %", {}
    if seen.has_vector:
        turn_deg, size_pct = step.rigid_turn.angle_deg, 100 * (step.rigid_turn.scale - 1)
        text = f"loop turned {turn_deg:.0f}°, size {size_pct:+z.0f} %"
        details = {"turn_deg": turn_deg, "size_change_pct": size_pct}
    start_s = max(last.until_s, first.start_s - thresholds.LONGEST_STEP_S)
    end_s, text = max(first.start_s, start_s + beat.length_s), f"Change of body position: {text}"
    return now, [
        Event(
            kind=EventKind.POSTURE,
            start_s=start_s,
            end_s=end_s,
            detected_s=beat.end_s,
            text=text,
            details=details,
        )
    ]


def _is_turn(step: BeatComparison, st_jump_uv: float, seen: Observation) -> bool:
    """Injury bends the QRS, and the fit takes part of that for a turn.

    It gives itself away by moving ST as well, or by bending much for so small a turn.
    """
    turns, bending = step.qrs_change / thresholds.TURN_IN_LEADS, step.reshaping
    if seen.has_vector:
        fit = step.rigid_turn
        growth = log(max(fit.scale, 1e-3)) / thresholds.TURN_SIZE
        turns, bending = hypot(fit.angle_deg / thresholds.TURN_DEG, growth), fit.misfit
    if st_jump_uv >= thresholds.INJURY_ST_SHARE * seen.threshold_uv:
        return turns >= thresholds.PLAIN_TURN and bending <= thresholds.BENDING_WITH_ST * turns
    return turns >= 1 and (bending <= thresholds.BENDING * turns or not seen.has_vector)
