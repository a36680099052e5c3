"""Reads each interval's measures against its reference, and decides what is happening."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from vcgcore.arrays import Floats, magnitude
from vcgcore.beats.references import MOST_REFERENCES, Placed
from vcgcore.events.baseline import Baseline, View
from vcgcore.events.causes import Reading
from vcgcore.events.conduction import ConductionWatch
from vcgcore.events.doubts import doubt
from vcgcore.events.ischaemia import Change, EpisodeDetector
from vcgcore.events.poses import lead_pose, loop_pose
from vcgcore.events.posture import PostureDetector
from vcgcore.events.resolution import ResolutionTracker
from vcgcore.leads.names import TWELVE_LEADS
from vcgcore.leads.transforms import DOWER, TWELVE_FROM_EIGHT
from vcgcore.measures.batch import Batch, shared
from vcgcore.measures.catalogue import MEASURES
from vcgcore.measures.location import st_change_leads_uv
from vcgcore.measures.sgarbossa import LIMIT_UV, new_excess_uv
from vcgcore.measures.st import FITTED, st_vector
from vcgcore.results import AverageBeat, Event
from vcgcore.thorax.aimed import source_leads

_MOST_LEAD_OVER_VECTOR = 2.5
_SAME_WAY = 0.7  # cosine
_SGARBOSSA = {"finding": "the new block meets the modified Sgarbossa criteria"}


class Supervisor:
    """Lasts as long as the patient's reference, and follows the references learnt beside it."""

    def __init__(self, reference: Batch, memory: Mapping[str, float]) -> None:
        self._first = self._reference = reference
        self._system = reference.system
        self._baseline = self._new_baseline(memory)
        self._baselines = {reference.beats[0].start_s: self._baseline}
        self._episodes = EpisodeDetector(self._system, memory)
        self._resolution = ResolutionTracker(reference.in_axes(reference.st_leads_uv)[0], memory)
        self._posture = PostureDetector()
        self._has_turned = bool(memory.get("has_turned"))
        self._conduction = ConductionWatch(reference.beats[0])

    @property
    def memory(self) -> dict[str, float]:
        memory = self._episodes.memory | self._resolution.memory | self._baseline.memory
        return memory | {"has_turned": float(self._has_turned)}

    def knows(self, reference: AverageBeat) -> bool:
        return reference.start_s in self._baselines

    def follow(self, reference: Batch) -> None:
        """Go on against another shape's reference, or the same one measured anew."""
        beat = reference.beats[0]
        known = self._baselines.pop(beat.start_s, None)  # to be put back as the latest
        if known is None:
            # What ST had changed by stays a change: a new shape must not zero an infarct.
            batch = Batch([beat], self._reference, reference.settings)
            change_uv = self._change_uv(batch, 0, fitted=False, new_shape=True)
            is_ill = self._system.size(change_uv) >= batch.settings.threshold_uv(self._system)
            memory = Baseline.carrying(change_uv * is_ill)
        if beat.start_s == self._first.beats[0].start_s:
            moved = Batch([beat], self._first)
            self._resolution.shift(moved.in_axes(moved.st_leads_uv - self._first.st_leads_uv)[0])
            self._first = reference
        self._reference, self._posture = reference, PostureDetector()
        if known is None or known.reference is not beat:
            known = self._new_baseline(known.memory if known else memory)
        known.take_over(self._baseline)
        self._baseline = self._baselines[beat.start_s] = known
        if len(self._baselines) > MOST_REFERENCES:
            first_s = self._first.beats[0].start_s
            del self._baselines[next(key for key in self._baselines if key != first_s)]

    def judge(
        self, batch: Batch, row: int, values: dict[str, float], placed: Placed
    ) -> tuple[str, list[Event]]:
        """A caution and events for one beat. Takes from `values` what cannot be trusted."""
        beat, settings = batch.beats[row], batch.settings
        span_s = beat.start_s, beat.end_s
        caution = doubt(batch, values, placed.stranger)
        if not batch.axes.any():
            return caution, []
        events = self._conduction.update(
            beat, self._reference.beats[0], stranger=placed.stranger, reshaped=placed.reshaped
        )
        fitted = "stc_vm_ms_uv" in values
        change_uv = self._change_uv(batch, row, fitted and settings.normalise, placed.stranger)
        if not placed.stranger and (fitted or "misfit_pct" not in values):
            events += self._turns(batch, row, values)
        size_uv, shown = float(self._system.size(change_uv)), _view(batch).shown
        in_leads = partial(_change_in_leads_uv, batch, row, change_uv, fitted and self._has_turned)
        remarks: dict[str, str] = {}
        if settings.admitted_with_st_elevation:
            found = self._resolution.update(span_s, change_uv, shown)
            values["st_resolution_pct"], size_uv, change_uv, marks = found
            events += marks
            in_leads = partial(np.full, len(beat.leads), np.nan)  # an ill reference misleads
            remarks = _standing_region(values)
        largest_uv = size_uv * _lead_over_vector(batch)[row]
        if placed.stranger and new_excess_uv(batch)[row].any():
            remarks, (injury_uv, vector_uv) = _SGARBOSSA, _injury_in_block(batch, row)
            if injury_uv > size_uv:
                size_uv, largest_uv, change_uv = injury_uv, injury_uv, vector_uv
        values["st_change_uv"] = size_uv
        change = Change(
            *span_s, change_uv, size_uv, largest_uv, beat.noise_uv, shown, in_leads, remarks
        )
        return caution, events + self._episodes.update(change, settings)

    def note_gap(self, span_s: tuple[float, float], other_shape: bool) -> list[Event]:
        return self._conduction.note_gap(span_s, other_shape)

    def close(self, end_s: float, remark: str) -> list[Event]:
        return self._episodes.close(end_s, remark) + self._conduction.close(end_s)

    def _new_baseline(self, memory: Mapping[str, float]) -> Baseline:
        reference = self._reference
        return Baseline(Reading(reference.beats[0], reference.st_leads_uv[0]), memory)

    def _change_uv(self, batch: Batch, row: int, fitted: bool, new_shape: bool) -> Floats:
        settings, view = batch.settings, _view(batch)
        reading = Reading(batch.beats[row], batch.st_leads_uv[row])
        if not (settings.normalise or new_shape):
            return self._baseline.raw_change_uv(reading, view)
        if new_shape:
            return self._baseline.across_shapes_uv(reading, view)
        fitted_uv = st_vector(batch, FITTED)[row] - batch.reference.st_uv[0] if fitted else None
        return self._baseline.change_uv(reading, view, settings, fitted_uv)

    def _turns(self, batch: Batch, row: int, values: dict[str, float]) -> list[Event]:
        pose = loop_pose(batch, row, values) if "misfit_pct" in values else lead_pose(batch, row)
        turns = self._posture.update(pose)
        if turns:
            self._episodes.patient_turned()
            self._has_turned = batch.settings.normalise
        return turns


@shared
def _view(batch: Batch) -> View:
    beat, reference = batch.beats[0], batch.reference.beats[0]
    shown = batch.system.shown(beat.live & reference.live)
    return View(batch.axes, shown, beat.has_vector and reference.has_vector)


@shared
def _lead_over_vector(batch: Batch) -> list[float]:
    """The raw change in the most changed of the 12 leads, if measured, over the vector's."""
    system = batch.system
    if not system.has_xyz or system.twelve_lead_derived:
        return [1.0] * len(batch)
    change_uv = batch.st_leads_uv - batch.reference.st_leads_uv
    largest_uv = np.fmax.reduce(np.abs(system.twelve_leads(change_uv[:, None])[:, 0]), axis=1)
    ratios = np.nan_to_num(largest_uv / (system.size(batch.in_axes(change_uv)) + 1))
    return list(np.clip(ratios, 1, _MOST_LEAD_OVER_VECTOR).round(4))


def _change_in_leads_uv(batch: Batch, row: int, judged_uv: Floats, undo_turn: bool) -> Floats:
    """NaN where it points elsewhere than the judged change, as against a reference learnt since.

    Only a turn is worth undoing: injury bends the QRS, and the fit then bends the pattern.
    """
    leads_uv: Floats = st_change_leads_uv(batch, undo_turn and bool(source_leads(batch.system)))[
        row
    ]
    own_uv = batch.in_axes(leads_uv[None])[0]
    agrees = own_uv @ judged_uv > _SAME_WAY * magnitude(own_uv) * magnitude(judged_uv)
    return leads_uv if agrees else leads_uv * np.nan


def _standing_region(values: dict[str, float]) -> dict[str, str]:
    index = values.get("injury_region")
    return {} if index is None else {"region": MEASURES["injury_region"].text(index)}


def _injury_in_block(batch: Batch, row: int) -> tuple[float, Floats]:
    """The size and vector of the ST shift that is out of proportion to the QRS."""
    system, past_uv = batch.system, new_excess_uv(batch)[row]
    size_uv = LIMIT_UV + float(np.abs(past_uv).max())
    if system.has_xyz:
        vector_uv = past_uv @ TWELVE_FROM_EIGHT @ DOWER
    else:
        by_name = dict(zip(TWELVE_LEADS, past_uv, strict=True))
        vector_uv = np.array([by_name.get(name, 0.0) for name in system.leads])
    return size_uv, vector_uv * size_uv / (system.size(vector_uv) + 1e-9)
