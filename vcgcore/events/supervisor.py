"""Reads each interval's measures against one reference, and decides what is happening."""

from collections.abc import Mapping
from dataclasses import fields, replace
from math import hypot, log
from typing import TypeVar

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.events.ischaemia import EpisodeDetector, Rise
from vcgcore.events.lasting import LastingCondition
from vcgcore.events.posture import Pose, PostureDetector
from vcgcore.events.resolution import Course, ResolutionTracker
from vcgcore.loops.rotations import rotation_vector
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.catalogue import MEASURES, RELATIVE_KEYS
from vcgcore.measures.location import locate_change
from vcgcore.measures.redz_fit import fit
from vcgcore.measures.st import FITTED, RAW, st_vector
from vcgcore.results import BEAT_STEP_MS, Event, EventKind, Wave

# Redz saw up to 25° and scale factors of 0.5 to 1.2 in patients who turned (9.2.2).
LARGEST_TURN_DEG = 45.0
SCALE_RANGE = (0.45, 2.0)
LARGEST_MISFIT_PCT = 35.0

# Ischaemia bends the QRS little by little; a block or a pacemaker replaces it from beat to beat.
# So a misfit counts as a new shape only if the beat classifier had to replace its template.
NEW_SHAPE_MISFIT_PCT = 22.0
NEW_SHAPE_WIDTH_CHANGE_MS = 24.0
_NEW_SHAPE_LASTS_S = 30.0

_FIT = frozenset(key for key, measure in MEASURES.items() if measure.group == "Fit")
_NORMALISED = frozenset(key for key in RELATIVE_KEYS if "_us_" in key or "_ms_" in key)
_State = TypeVar("_State", Rise, Course)


def _recall(kind: type[_State], memory: Mapping[str, float]) -> _State | None:
    names = {field.name: f"{kind.__name__.lower()}.{field.name}" for field in fields(kind)}
    known = {name: memory[key] for name, key in names.items() if key in memory}
    return kind(**known) if known else None


class Supervisor:
    """The reference never moves: a new one gets a new supervisor."""

    def __init__(self, reference: Batch, memory: Mapping[str, float]) -> None:
        self._reference = reference
        self._familiar_shape: int | None = None
        self._episodes = EpisodeDetector(_recall(Rise, memory))
        self._resolution = ResolutionTracker(reference.st_uv[0], _recall(Course, memory))
        self._posture = PostureDetector()
        self._conduction = LastingCondition(
            EventKind.CONDUCTION_CHANGE, _NEW_SHAPE_LASTS_S, _NEW_SHAPE_LASTS_S
        )

    @property
    def memory(self) -> dict[str, float]:
        return {
            f"{type(state).__name__.lower()}.{name}": value
            for state in (self._episodes.rise, self._resolution.course)
            if state
            for name, value in vars(state).items()
        }

    def remeasure(self, reference: Batch) -> None:
        """The same reference, measured with other settings. What is under way goes on."""
        self._resolution.shift(reference.st_uv[0] - self._reference.st_uv[0])
        self._reference, self._posture = reference, PostureDetector()

    def judge(
        self, batch: Batch, row: int, values: dict[str, float], shape_number: int
    ) -> tuple[str, list[Event]]:
        """A caution and events for one beat. Takes from `values` what cannot be trusted."""
        beat, settings = batch.beats[row], batch.settings
        span_s = beat.start_s, beat.end_s
        if "misfit_pct" not in values:
            if "st_change_raw_uv" not in values:
                return "", []
            size_uv = values["st_change_uv"] = values["st_change_raw_uv"]
            change = batch.in_axes(batch.st_leads_uv - batch.reference.st_leads_uv)[row].tolist()
            limits = replace(settings, ischaemia_threshold_uv=settings.threshold_uv(batch.system))
            off = ", ".join(beat.leads_off)
            found = self._episodes.update(span_s, size_uv, [*change, 0, 0][:3], limits, str)
            return f"ST is watched without {off}" if off else "", found
        new_shape = self._new_shape(values, shape_number)
        events = self._conduction.update(span_s, new_shape)
        if new_shape:
            _drop(values, RELATIVE_KEYS - _FIT - {"qrs_vd_uvs", "qrs_vd_signed_uvs"})
            return new_shape, events

        caution = _implausible(values)
        normalised = settings.normalise and not caution
        if caution:
            _drop(values, _NORMALISED)
        elif turns := self._posture.update(_pose(batch, row, values)):
            self._episodes.patient_turned()
            events += turns

        st_uv = st_vector(batch, FITTED if normalised else RAW)[row]
        change_uv = st_uv - self._reference.st_uv[0]
        size_uv = hypot(*change_uv.tolist())
        if settings.admitted_with_st_elevation:
            values["st_resolution_pct"], size_uv, change_uv, marks = self._resolution.update(
                span_s, st_uv
            )
            events += marks
        values["st_change_uv"] = size_uv

        def region() -> str:
            if settings.admitted_with_st_elevation:  # the change from an ill reference misleads
                index = values.get("injury_region")
                return "" if index is None else MEASURES["injury_region"].text(index)
            location = locate_change(batch, row, normalised)
            return location.region if location else ""

        events += self._episodes.update(span_s, size_uv, change_uv.tolist(), settings, region)
        return caution, events

    def note_gap(self, span_s: tuple[float, float], other_shape: bool) -> list[Event]:
        """An interval with no average; `other_shape` if its beats were clean but unfamiliar."""
        if other_shape:
            return self._conduction.update(
                span_s, "The beats have a new shape. Set a new reference"
            )
        if self._conduction.event is None:  # a failing lead changes the shape too
            self._conduction.close(span_s[0])
        return []

    def close(self, end_s: float, remark: str) -> list[Event]:
        return self._episodes.close(end_s, remark) + self._conduction.close(end_s)

    def _new_shape(self, values: dict[str, float], shape_number: int) -> str:
        misfit_pct = values.get("misfit_pct", 100.0)
        # After a restart nobody saw how the shape came about; an episode under way explains it.
        explained = self._episodes.rise is not None or misfit_pct <= LARGEST_MISFIT_PCT
        if misfit_pct < NEW_SHAPE_MISFIT_PCT or (self._familiar_shape is None and explained):
            self._familiar_shape = shape_number
        marks = self._reference.beats[0].boundaries
        before_ms = (marks.j_point - marks.qrs_onset) * BEAT_STEP_MS
        now_ms = values["qrs_duration_ms"]
        if (
            shape_number == self._familiar_shape
            and abs(now_ms - before_ms) < NEW_SHAPE_WIDTH_CHANGE_MS
        ):
            return ""
        return (
            f"The QRS has a new shape ({now_ms:.0f} ms, reference {before_ms:.0f} ms), "
            "as in bundle branch block or pacing. Set a new reference"
        )


@shared
def _turn_vectors_deg(batch: Batch) -> Floats:
    return np.degrees(rotation_vector(fit(batch, Wave.QRS).rotation))


def _pose(batch: Batch, row: int, values: dict[str, float]) -> Pose:
    return Pose(
        batch.beats[row].start_s,
        batch.beats[row].end_s,
        _turn_vectors_deg(batch)[row].tolist(),
        log(values["scale_factor"]),
        values["misfit_pct"],
        st_vector(batch, FITTED)[row].tolist(),
    )


def _implausible(values: dict[str, float]) -> str:
    turn_deg, scale = values["turn_angle_deg"], values["scale_factor"]
    if turn_deg > LARGEST_TURN_DEG:
        cause = f"a turn of {turn_deg:.0f}°"
    elif not SCALE_RANGE[0] <= scale <= SCALE_RANGE[1]:
        cause = f"a scale factor of {scale:.2f}"
    elif values["misfit_pct"] > LARGEST_MISFIT_PCT:
        cause = f"a misfit of {values['misfit_pct']:.0f} %"
    else:
        return ""
    return f"Implausible fit ({cause}): raw ST change is used. Check the electrodes"


def _drop(values: dict[str, float], keys: frozenset[str]) -> None:
    for key in keys:
        values.pop(key, None)
