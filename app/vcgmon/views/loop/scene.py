"""What the loop view shows, as coloured curves in the patient's axes."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from PySide6.QtGui import QColor

from vcgcore.arrays import Floats, magnitude
from vcgcore.loops.plane import principal_plane
from vcgcore.measures.motion import speed_uv_ms
from vcgcore.measures.phase_diagram import phase_diagram
from vcgcore.results import BEAT_TIME_MS, TrendPoint, Wave
from vcgmon.toolkit.theme import Theme
from vcgmon.views.comparison import NAMES, Comparison, Shown, Stage, compare

SPEED_RANGE_UV_MS = (1.0, 200.0)
_ARROWS = {Wave.P: 1, Wave.QRS: 4, Wave.T: 2}
_SMOOTHING = np.hanning(11)[1:-1] / 5  # over 18 ms


class Mode(StrEnum):
    LOOPS = "Loops"
    SPEED = "Speed"
    PHASE = "Phase"
    PLANES = "Planes"


@dataclass(frozen=True, kw_only=True)
class Options:
    mode: Mode = Mode.LOOPS
    stage: Stage = Stage.ORIGINAL
    fitted_on: Wave = Wave.QRS
    waves: tuple[Wave, ...] = tuple(Wave)
    reference: bool = True
    direction: bool = True
    st_vector: bool = True
    principal_planes: bool = False
    names: tuple[str, str] = NAMES


@dataclass(frozen=True, eq=False)
class Curve:
    points: Floats
    ink: str
    is_reference: bool
    name: str = ""  # written at the point farthest from the origin
    arrows: tuple[float, ...] = ()  # arrowheads, at these shares of the length
    shades: Floats | None = None  # red, green and blue from 0 to 1 at each point, in place of ink

    def arrowheads(self) -> tuple[Floats, Floats]:
        """The tip and the unit direction of each; none on a curve without length."""
        along = np.r_[0, np.cumsum(magnitude(np.diff(self.points, axis=0)))]
        shares = np.array(self.arrows if along[-1] > 0 else ())

        def at(share: Floats) -> Floats:
            return np.array([np.interp(share * along[-1], along, x) for x in self.points.T]).T

        tips = at(shares)
        heading = tips - at(shares - 0.02)
        return tips, heading / np.maximum(magnitude(heading), 1e-12)[:, None]


@dataclass(frozen=True, eq=False)
class Disc:
    """A piece of a principal plane."""

    rim: Floats
    ink: str


@dataclass(frozen=True, eq=False)
class Fan:
    """The dipole vectors of one wave, along a phase diagram."""

    segments: Floats  # (n, 2, 3)
    ink: str
    name: str


@dataclass(frozen=True, eq=False)
class Exhibit:
    """What is drawn on one set of axes."""

    curves: tuple[Curve, ...]
    discs: tuple[Disc, ...] = ()
    fans: tuple[Fan, ...] = ()
    title: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Scene:
    """Exhibits stand side by side at one scale, each within `radius` of `centre`."""

    exhibits: tuple[Exhibit, ...] = ()
    centre: Floats
    radius: float
    unit: str  # of a thousand of the points' own units
    legend: tuple[tuple[str, bool], ...] = ()  # a name, and whether it is the reference's
    by_speed: bool = False
    note: str = ""


def wave_ink(wave: Wave, theme: Theme) -> str:
    return theme.series[{Wave.QRS: 0, Wave.T: 1, Wave.P: 4}[wave]]


def rgb(ink: str) -> Floats:
    value = QColor(ink)
    return np.array([value.redF(), value.greenF(), value.blueF()])


def speed_shades(speeds_uv_ms: Floats, theme: Theme) -> Floats:
    """Brighter on a dark screen, and darker on paper, as the speed rises on a log scale."""
    low, high = SPEED_RANGE_UV_MS
    share = np.log(np.clip(speeds_uv_ms, low, high) / low) / np.log(high / low)
    stops = np.array([rgb(ink) for ink in theme.ramp])
    return np.array([np.interp(share, np.linspace(0, 1, len(stops)), c) for c in stops.T]).T


def build_scene(point: TrendPoint | None, options: Options, theme: Theme) -> Scene:
    stage = Stage.ORIGINAL if options.mode is Mode.PHASE else options.stage
    comparison = compare(point, stage, options.fitted_on)
    beats = [shown for shown in comparison.beats if options.reference or not shown.is_reference]
    if options.mode is Mode.PHASE:
        exhibits = tuple(filter(None, (_phase_diagram(shown, options, theme) for shown in beats)))
        note = comparison.note or "Charge flow and dipole vectors"
        if len(exhibits) < len(beats):
            note = "No phase diagram: the heart cycle is not measurable"
        return _framed(exhibits, "mV·s", note)
    curves = tuple(curve for shown in beats for curve in _curves(shown, options, theme))
    discs = tuple(disc for shown in beats for disc in _discs(shown, options, theme))
    note = _joined(comparison.note, _absent_waves(comparison, options))
    if beats and not curves:
        note = note or "Choose P, QRS or T"
    return _framed(
        (Exhibit(curves, discs),) if curves else (),
        "mV",
        note,
        legend=tuple((options.names[not s.is_reference], s.is_reference) for s in beats),
        by_speed=options.mode is Mode.SPEED,
    )


def _joined(*sentences: str) -> str:
    return ". ".join(filter(None, sentences))


def _absent_waves(comparison: Comparison, options: Options) -> str:
    if (current := comparison.current) is None:
        return ""
    absent = [wave for wave in options.waves if current.beat.boundaries.span(wave) is None]
    return f"{' and '.join(absent)} not measurable" if absent else ""


def _spread(count: int) -> tuple[float, ...]:
    return tuple((n + 0.7) / (count + 0.4) for n in range(count))


def _drawn(loop_uv: Floats, wave: Wave) -> Floats:
    """The fast QRS gains a point between each two samples; the slow P and T lose their jitter."""
    if wave is Wave.QRS:
        held = np.pad(loop_uv, ((1,), (0,)), mode="edge")
        between = (9 * (held[1:-2] + held[2:-1]) - held[:-3] - held[3:]) / 16
        return np.insert(loop_uv, range(1, len(loop_uv)), between, axis=0)
    held = np.pad(loop_uv, ((len(_SMOOTHING) // 2,), (0,)), mode="reflect", reflect_type="odd")
    return np.array([np.convolve(axis, _SMOOTHING, "valid") for axis in held.T]).T


def _curves(shown: Shown, options: Options, theme: Theme) -> list[Curve]:
    curves = []
    is_reference = shown.is_reference
    speeds = speed_uv_ms(shown.beat) if options.mode is Mode.SPEED and not is_reference else None
    for wave in options.waves:
        span = shown.beat.boundaries.span(wave)
        if span is None or span[1] <= span[0]:
            continue
        points = _drawn(shown.traces_uv[span[0] : span[1] + 1], wave)
        curve = Curve(
            points,
            theme.reference if is_reference else wave_ink(wave, theme),
            is_reference,
            name="" if is_reference else wave,
            arrows=_spread(_ARROWS[wave] * options.direction),
        )
        if speeds is not None:
            along = np.interp(np.linspace(*span, len(points)), np.arange(len(speeds)), speeds)
            curve = replace(curve, ink=theme.ramp[2], shades=speed_shades(along, theme))
        curves.append(curve)
    if options.st_vector:
        vector = np.array([np.zeros(3), shown.traces_uv[shown.beat.st_index]])
        ink, name = (theme.reference, "") if is_reference else (theme.text, "ST")
        curves.append(Curve(vector, ink, is_reference, name, arrows=(1.0,)))
    return [c for c in curves if np.isfinite(c.points).all()]


def _discs(shown: Shown, options: Options, theme: Theme) -> list[Disc]:
    """The plane of the loop that is fitted or, if that is hidden, of the largest one shown."""
    waves = [
        wave for wave in (options.fitted_on, Wave.QRS, Wave.T, Wave.P) if wave in options.waves
    ]
    span = shown.beat.boundaries.span(waves[0]) if waves and options.principal_planes else None
    if span is None:
        return []
    loop_uv = shown.traces_uv[span[0] : span[1] + 1]
    plane = principal_plane(loop_uv)
    in_plane = plane.axes[:2]
    flat = (loop_uv - plane.centre_uv) @ in_plane.T
    margin = 0.06 * np.ptp(flat[:, 0])
    (left, low), (right, high) = flat.min(axis=0) - margin, flat.max(axis=0) + margin
    rim = np.array([[left, low], [right, low], [right, high], [left, high]]) @ in_plane
    ink = theme.reference if shown.is_reference else wave_ink(waves[0], theme)
    return [Disc(rim + plane.centre_uv, ink)] if np.isfinite(rim).all() else []


def _phase_diagram(shown: Shown, options: Options, theme: Theme) -> Exhibit | None:
    if (diagram := phase_diagram(shown.beat)) is None:
        return None
    charge_uvs = 1000 * diagram.charge_mvs
    segments = np.stack([charge_uvs, charge_uvs + 1000 * diagram.vectors_mvs], axis=1)
    fans = []
    for wave in options.waves:
        if span := shown.beat.boundaries.span(wave):
            first_ms, last_ms = BEAT_TIME_MS[list(span)]
            within = segments[(diagram.time_ms >= first_ms) & (diagram.time_ms <= last_ms)]
            if len(within):
                fans.append(
                    Fan(within[:: 1 if wave is Wave.QRS else 3], wave_ink(wave, theme), wave)
                )
    ink = theme.reference if shown.is_reference else theme.text
    path = Curve(charge_uvs, ink, shown.is_reference, arrows=_spread(3 * options.direction))
    return Exhibit((path,), fans=tuple(fans), title=options.names[not shown.is_reference])


def _framed(
    exhibits: tuple[Exhibit, ...],
    unit: str,
    note: str,
    *,
    legend: tuple[tuple[str, bool], ...] = (),
    by_speed: bool = False,
) -> Scene:
    """Centre on the reference and round the size up, so that the picture seldom moves."""
    curves = [curve for exhibit in exhibits for curve in exhibit.curves]
    origin = [np.zeros((1, 3))]
    anchor = np.vstack(origin + [c.points for c in [c for c in curves if c.is_reference] or curves])
    centre = (anchor.min(axis=0) + anchor.max(axis=0)) / 2
    tips = [fan.segments[:, 1] for exhibit in exhibits for fan in exhibit.fans]
    reach = magnitude(np.vstack(origin + tips + [c.points for c in curves]) - centre).max()
    least = max(1.06 * magnitude(anchor - centre).max(), 10.0)
    radius = least * 1.1 ** np.ceil(np.log(max(reach / least, 1.0)) / np.log(1.1))
    return Scene(
        exhibits=exhibits,
        centre=centre,
        radius=float(radius),
        unit=unit,
        legend=legend,
        by_speed=by_speed,
        note=note,
    )
