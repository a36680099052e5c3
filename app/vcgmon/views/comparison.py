"""A moment's average beat beside its reference, at one stage of normalisation."""

from dataclasses import dataclass
from enum import StrEnum

from vcgcore.arrays import Floats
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
    """A beat and the X, Y, Z to draw for it."""

    beat: AverageBeat
    xyz_uv: Floats
    is_reference: bool


@dataclass(frozen=True)
class Comparison:
    beats: tuple[Shown, ...] = ()  # the reference first, so that it is drawn underneath
    note: str = ""  # what was done to the current beat, or why it is missing

    @property
    def current(self) -> Shown | None:
        return next((shown for shown in self.beats if not shown.is_reference), None)


def why_no_beat(point: TrendPoint | None) -> str:
    if point is None:
        return "No average beat"
    return f"No average beat: {point.gap_reason}" if point.gap_reason else "No average beat"


def compare(point: TrendPoint | None, stage: Stage, fitted_on: Wave = Wave.QRS) -> Comparison:
    if point is None:
        return Comparison(note=why_no_beat(point))
    beat, reference = point.beat, point.reference
    beats = (Shown(reference, reference.xyz_uv, True),) if reference else ()
    if beat is None:
        return Comparison(beats, why_no_beat(point))
    xyz_uv, note = _at_stage(beat, reference, stage, fitted_on)
    derived = "X, Y, Z derived from 12 leads" if beat.system.xyz_derived else ""
    caution = point.caution if stage is not Stage.ORIGINAL else ""
    notes = ". ".join(part[0].upper() + part[1:] for part in (caution, note, derived) if part)
    return Comparison((*beats, Shown(beat, xyz_uv, False)), notes)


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
