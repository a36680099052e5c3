"""A change of body position: a step of the QRS that is a turn of the same beat, and then holds."""

from math import hypot, log

from vcgcore.events import thresholds
from vcgcore.events.observation import Observation
from vcgcore.events.st_change import Step
from vcgcore.results import Event, EventKind


def name_turn(step: Step, seen: Observation) -> list[Event]:
    """The posture event for a step, if it was a turn."""
    comparison = step.comparison
    if (
        not comparison.keeps_conduction
        or comparison.qrs_change < thresholds.TURN_OVER_JITTER * step.jitter
    ):
        return []
    details: dict[str, float | str] = {}
    if seen.has_vector:
        turn = comparison.rigid_turn
        turn_deg, size_pct = turn.angle_deg, 100 * (turn.scale - 1)
        size = hypot(
            turn_deg / thresholds.TURN_DEG, log(max(turn.scale, 1e-3)) / thresholds.TURN_SIZE
        )
        bending, text = turn.misfit, f"loop turned {turn_deg:.0f}°, size {size_pct:+z.0f} %"
        details = {"turn_deg": turn_deg, "size_change_pct": size_pct}
    else:
        size = comparison.qrs_change / thresholds.TURN_IN_LEADS
        bending = comparison.reshaping_uv / comparison.qrs_size_uv
        text = f"the QRS stepped by {100 * comparison.qrs_change:.0f} %"
    if size < 1 or _is_injury(size, bending / size, step.st_jump_uv / seen.threshold_uv, seen):
        return []
    before, after = comparison.before, comparison.after
    start_s = max(before.end_s, after.start_s - thresholds.LONGEST_STEP_S)
    return [
        Event(
            kind=EventKind.POSTURE,
            start_s=start_s,
            end_s=max(after.start_s, start_s + seen.beat.end_s - seen.beat.start_s),
            detected_s=after.end_s,
            text=f"Change of body position: {text}",
            details=details,
        )
    ]


def _is_injury(size: float, bending: float, st_share: float, seen: Observation) -> bool:
    """Injury bends the QRS, and the fit takes part of that for a turn.

    It gives itself away by moving ST as well, or by bending much for so small a turn.
    """
    if st_share < thresholds.INJURY_ST_SHARE:
        return seen.has_vector and bending > thresholds.BENDING
    return size < thresholds.PLAIN_TURN or bending > thresholds.BENDING_WITH_ST
