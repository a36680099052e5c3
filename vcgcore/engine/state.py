"""Everything that the engine carries from one interval to the next, and so over a restart."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

import msgspec
import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.beats.marking import with_j_moved
from vcgcore.beats.references import Reference, References
from vcgcore.beats.shapes import StoredShapes
from vcgcore.events.episodes import Rise
from vcgcore.events.lasting import ABSENT, LastingCondition
from vcgcore.events.levels import StLevel
from vcgcore.events.resolution import Resolution
from vcgcore.events.st_change import StBaseline, spread
from vcgcore.events.watch import Watch
from vcgcore.results import AverageBeat
from vcgcore.rhythm.qt import QtState
from vcgcore.rhythm.summary import RhythmSummary
from vcgcore.settings import Resume

# A field with a default may be added to any part of the state. Other changes need a new version.
_VERSION = b"\x01"


@dataclass(frozen=True, eq=False)
class EngineState:
    """The state after one interval. `bytes(state)` is what a recording stores."""

    references: References = field(default_factory=References)
    watch: Watch | None = None  # from the first reference on
    shapes: StoredShapes = field(default_factory=StoredShapes)
    rhythm: RhythmSummary | None = None
    qt: QtState = field(default_factory=QtState)
    noise: LastingCondition = ABSENT
    dead_leads: LastingCondition = ABSENT

    def __bytes__(self) -> bytes:
        return _VERSION + msgspec.msgpack.encode(self, enc_hook=_encode)


def resumed_state(resume: Resume | None, j_shift_ms: float) -> EngineState:
    """The state to go on from. If the stored one cannot be read, the reference is still kept."""
    if resume is None:
        return EngineState()
    memory = resume.memory
    if isinstance(memory, EngineState):
        return memory
    if not isinstance(memory, Mapping) and (stored := bytes(memory)).startswith(_VERSION):
        try:
            return msgspec.msgpack.decode(stored[1:], type=EngineState, dec_hook=_decode)
        except msgspec.DecodeError:
            pass
    if resume.reference is None:
        return EngineState()
    reference = Reference(with_j_moved(resume.reference, -j_shift_ms), j_shift_ms)
    watch = _watch_from_numbers(reference.beat, memory if isinstance(memory, Mapping) else {})
    return EngineState(References((reference,), wanted=False), watch)


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    return value.item() if isinstance(value, np.generic) else dict(value)


def _decode(_: type, value: Any) -> Any:
    dtype, shape, data = value
    return frozen(np.frombuffer(data, dtype).reshape(shape).copy())


def _watch_from_numbers(reference: AverageBeat, numbers: Mapping[str, float]) -> Watch:
    """Read what the first recording format kept of the watch, which was a few named numbers."""
    system = reference.system

    def vector_uv(prefix: str) -> Floats:
        axes = ("xyz"[axis] if axis < 3 else axis for axis in range(system.n_axes))
        return np.array([numbers.get(f"{prefix}{axis}_uv", 0.0) for axis in axes])

    watch = Watch.starting(reference)
    baseline = StBaseline.starting(reference, vector_uv("baseline.carried_"))
    baseline = replace(baseline, drift_uv=vector_uv("baseline.drift_"))
    # The posture since the reference is unknown, so the first one seen is not named a turn.
    watch = replace(watch, baseline=baseline, posture=replace(watch.posture, since_s=inf))
    if "course.peak_uv" in numbers:
        st_uv = system.axes(reference.live) @ baseline.anchors[0].beat.st_uv
        peak_uv = numbers["course.peak_uv"] - float(np.linalg.norm(st_uv))
        marked_pct = numbers.get("course.marked_pct", 0.0)
        course = Resolution(vector_uv("course.lowest_") - st_uv, peak_uv, marked_pct)
        watch = replace(watch, resolution=course)
    if "rise.start_s" not in numbers:
        return watch
    rise = {key.removeprefix("rise."): value for key, value in numbers.items()}
    peak_s, leads_uv = rise.get("peak_s", 0.0), spread(system) @ vector_uv("rise.")
    peak = StLevel(peak_s, peak_s, rise.get("peak_uv", 0.0), vector_uv("rise."), leads_uv, leads_uv)
    ischaemia = Rise(
        start_s=rise["start_s"],
        peak=peak,
        pattern=np.zeros_like(leads_uv),
        high_until_s=rise.get("high_until_s", 0.0),
        above_s=rise.get("above_s", 0.0),
        burden_uv_min=rise.get("burden_uv_min", 0.0),
        detected_s=rise.get("detected_s") or None,
    )
    return replace(watch, ischaemia=ischaemia)
