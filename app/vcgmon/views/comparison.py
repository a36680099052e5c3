"""A moment's average beat beside its reference, at one stage of normalisation."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import XYZ
from vcgcore.loops.normalise import normalise
from vcgcore.results import AverageBeat, TrendPoint, Wave

NAMES = ("Reference", "Current")


class Stage(StrEnum):
    """The three pictures of Redz's figure 6.2."""

    ORIGINAL = "Original"
    PARALLEL = "Parallel"
    FITTED = "Fitted"


@dataclass(frozen=True, eq=False)
class Shown:
    """A beat and what to draw for it."""

    beat: AverageBeat
    traces_uv: Floats  # (samples, the comparison's leads)
    is_reference: bool


@dataclass(frozen=True)
class Comparison:
    beats: tuple[Shown, ...] = ()  # the reference first, so that it is drawn underneath
    note: str = ""  # what was done to the current beat, or why it is missing
    leads: tuple[str, ...] = XYZ

    @property
    def current(self) -> Shown | None:
        return next((shown for shown in self.beats if not shown.is_reference), None)


def why_no_beat(point: TrendPoint | None) -> str:
    if point is None:
        return "No average beat"
    return f"No average beat: {point.gap_reason}" if point.gap_reason else "No average beat"


def why_no_vector(beat: AverageBeat, whose: str = "") -> str:
    lacking = ", ".join(beat.leads_off if beat.system.has_xyz else XYZ)
    return f"No {whose}loop without {lacking}"


def compare(point: TrendPoint | None, stage: Stage, fitted_on: Wave = Wave.QRS) -> Comparison:
    """In X, Y, Z. A beat that lacks any of them is left out."""
    if point is None:
        return Comparison(note=why_no_beat(point))
    beat, reference, lacking = point.beat, point.reference, ""
    if reference and not reference.has_vector:
        lacking = why_no_vector(reference, "reference ")
        reference, stage = None, Stage.ORIGINAL
    beats = (Shown(reference, reference.xyz_uv, True),) if reference else ()
    if beat is None or not beat.has_vector:
        return Comparison(beats, why_no_vector(beat) if beat else why_no_beat(point))
    xyz_uv, note = _at_stage(beat, reference, stage, fitted_on)
    derived = "X, Y, Z derived from 12 leads" if beat.system.xyz_derived else ""
    caution = point.caution if stage is not Stage.ORIGINAL else ""
    parts = filter(None, (lacking, caution, note, derived))
    notes = ". ".join(part[0].upper() + part[1:] for part in parts)
    return Comparison((*beats, Shown(beat, xyz_uv, False)), notes)


def compare_leads(point: TrendPoint | None, stage: Stage) -> Comparison:
    """In the leads on which ST is watched: X, Y, Z as far as they can be had, else the file's."""
    pair = [(point.reference, True), (point.beat, False)] if point else []
    beats = [(beat, is_reference) for beat, is_reference in pair if beat]
    if point is None or all(beat.has_vector for beat, _ in beats):
        return compare(point, stage)
    system, note = beats[0][0].system, "" if point.beat else why_no_beat(point)
    if not system.has_xyz:
        shown = (Shown(beat, beat.leads_uv, is_reference) for beat, is_reference in beats)
        return Comparison(tuple(shown), note, system.leads)
    axes = system.axes(beats[0][0].live & beats[-1][0].live)
    seen = axes.any(axis=1)
    shown = (
        Shown(beat, np.where(seen, np.nan_to_num(beat.leads_uv) @ axes.T, beat.xyz_uv), is_first)
        for beat, is_first in beats
    )
    off = ", ".join(dict.fromkeys(lead for beat, _ in beats for lead in beat.leads_off))
    how = "X, Y, Z estimated" if seen.all() else "Compared"
    return Comparison(tuple(shown), note or f"{how} without {off}, and not normalised")


def _at_stage(
    beat: AverageBeat, reference: AverageBeat | None, stage: Stage, wave: Wave
) -> tuple[Floats, str]:
    if stage is Stage.ORIGINAL:
        return beat.xyz_uv, ""
    if reference is None:
        return beat.xyz_uv, "Not normalised: no reference yet"
    fit = normalise(beat, reference, wave)
    if fit is None:
        return beat.xyz_uv, f"Not normalised: the {wave} loop is not measurable"
    if stage is Stage.PARALLEL:
        return fit.parallel_uv, f"{wave} planes parallel: tilt {fit.plane_angle_deg:z.0f}°"
    return fit.fitted_uv, (
        f"{wave} fit: tilt {fit.plane_angle_deg:z.0f}°, "
        f"turn {fit.rotation_angle_deg:z.0f}°, ×{fit.scale:.2f}"
    )
