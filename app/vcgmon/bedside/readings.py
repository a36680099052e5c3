"""The large numerics, and which value each shows."""

from dataclasses import replace

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from vcgcore.alarms.types import AlarmKind
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.catalogue import MEASURES, why_missing
from vcgcore.measures.st_summary import lead_changes, why_st_differs
from vcgcore.messages.snapshot import Snapshot
from vcgmon.bedside.alarm_banner import alarm_colours
from vcgmon.bedside.numerics import BLANK, Numeric, Reading
from vcgmon.bedside.wording import quality_text
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.theme import Theme
from vcgmon.views import measure_text
from vcgmon.views.key_figures import RATE, RAW_CHANGE, ST_CHANGE, WATCHED, KeyFigure, key_figures
from vcgmon.views.lead_changes_view import millimetres
from vcgmon.views.trends.content import SHORT_EVENT_NAMES

QTC, RESOLUTION = "QTc", "ST resolution"
_DISTORTED = "distorted by filter"
_DIFFERS_BY = 0.25  # a normalised value further than this share from its raw one is explained
_ALARMS = {
    RATE: (
        AlarmKind.VENTRICULAR_FIBRILLATION,
        AlarmKind.VENTRICULAR_TACHYCARDIA,
        AlarmKind.NO_BEATS,
        AlarmKind.RATE_LOW,
        AlarmKind.RATE_HIGH,
        AlarmKind.NON_CAPTURE,
        AlarmKind.VENTRICULAR_RHYTHM,
        AlarmKind.SUPRAVENTRICULAR_TACHYCARDIA,
    ),
    ST_CHANGE: (AlarmKind.ISCHAEMIA, AlarmKind.ST_DEVIATION),
    QTC: (AlarmKind.QTC_HIGH,),
    "QRS-VD": (AlarmKind.CONDUCTION_CHANGE,),
    "QRS change": (AlarmKind.CONDUCTION_CHANGE,),
}


def _reading(snapshot: Snapshot, title: str, key: str, note: str = "") -> Reading:
    measure, numerics = MEASURES[key], snapshot.numerics
    explanation = measure_text.explanation(measure, snapshot.system)
    if (value := numerics.values.get(key)) is not None:
        return Reading(title, measure.unit, measure.text(value), note, explanation)
    why = numerics.rate_reason if title == RATE else numerics.reason
    why = why or (why_missing(snapshot.point, key) if snapshot.point else "")
    # The tile has room for a few words only; its tooltip has them all.
    brief = "no steady value" if why == measure.when_missing and title == QTC else why
    explanation += f"\nNo value: {why}" * bool(why)
    return Reading(title, measure.unit, BLANK, brief.partition(":")[0], explanation)


def _is_st_distorted(snapshot: Snapshot) -> bool:
    return bool(snapshot.info and snapshot.info.st_caution)


def rate_reading(snapshot: Snapshot) -> Reading:
    limits, status = snapshot.limits, snapshot.status
    ectopy = "" if status.pvc_per_min is None else f"PVC {status.pvc_per_min:.0f}/min"
    reading = _reading(snapshot, RATE, "heart_rate_bpm", ectopy)
    unit = f"{limits.rate_low_bpm}–{limits.rate_high_bpm} {reading.unit}"
    if reading.value == BLANK and status.arrhythmia:  # its name can be read from the door
        reading = replace(reading, value=SHORT_EVENT_NAMES[status.arrhythmia], note="")
    return replace(reading, unit=unit, line="" if reading.value == BLANK else status.rhythm)


def _st_change_reading(snapshot: Snapshot) -> Reading:
    """The change that is judged, its worst lead, and why the raw change is another."""
    reading, point = _reading(snapshot, ST_CHANGE, WATCHED), snapshot.point
    limit_uv = snapshot.settings.threshold_uv(snapshot.system)
    unit = f"limit {limit_uv:g} {reading.unit}"
    if reading.value == BLANK or point is None:
        return replace(reading, unit=unit)
    line, notes = "", []
    if changes := lead_changes(point):
        line = f"{changes.worst} {millimetres(changes.mm[changes.worst])} mm"
        line += " (derived)" * changes.derived
    if (cause := why_st_differs(point)) and RAW_CHANGE in point.values:
        raw_uv = point.values[RAW_CHANGE]
        is_part = limit_uv <= snapshot.numerics.values[WATCHED] < raw_uv  # the cause is no excuse
        notes.append(f"raw {raw_uv:.0f}: {'partly ' * is_part}{cause}")
    if _is_st_distorted(snapshot):
        notes.append(_DISTORTED)
    return replace(reading, unit=unit, line=line, note=" · ".join(notes))


def _lesser_reading(snapshot: Snapshot, figure: KeyFigure) -> Reading:
    (title, key, raw_key), values = figure, snapshot.numerics.values
    if not raw_key:
        level = (
            _DISTORTED if _is_st_distorted(snapshot) else f"at J+{snapshot.settings.st_point_ms} ms"
        )
        return _reading(snapshot, title, key, "from reference" if MEASURES[key].relative else level)
    if not (snapshot.settings.normalise and key in values):
        return _reading(snapshot, title, raw_key, "as measured")
    raw = values.get(raw_key, values[key])
    if abs(raw - values[key]) <= max(_DIFFERS_BY * raw, 2):
        return _reading(snapshot, title, key, "from reference")
    return _reading(snapshot, title, key, f"{raw:.0f} with axis shift")


def _qtc_reading(snapshot: Snapshot) -> Reading:
    rise_ms = snapshot.numerics.values.get("qtc_rise_ms")
    note = "" if rise_ms is None else f"{rise_ms:+z.0f} from baseline".replace("-", "−")
    return _reading(snapshot, QTC, "qtc_steady_ms", note)


def readings(snapshot: Snapshot) -> dict[str, Reading]:
    found = [rate_reading(snapshot), _st_change_reading(snapshot), _qtc_reading(snapshot)]
    found += [_lesser_reading(snapshot, figure) for figure in key_figures(snapshot.system)[2:]]
    if snapshot.settings.admitted_with_st_elevation:
        note = _DISTORTED if _is_st_distorted(snapshot) else "of the peak"
        found.append(_reading(snapshot, RESOLUTION, "st_resolution_pct", note))
    return {reading.title: reading for reading in found}


def with_alarm(reading: Reading, snapshot: Snapshot, theme: Theme) -> Reading:
    """The reading in the colours of its most urgent alarm: filled, or framed once acknowledged."""
    kinds = _ALARMS.get(reading.title, ())
    alarm = next((a for a in snapshot.alarms.alarms if a.active and a.kind in kinds), None)
    if alarm is None:
        return reading
    colours = alarm_colours(theme, alarm.priority)
    return replace(reading, frame=colours[0], alarm=None if alarm.acknowledged else colours)


class Readings(QWidget):
    """The heart rate and the ST change, large, over the lesser values and the reference's time."""

    def __init__(self, theme: Theme, system: LeadSystem, set_reference: QWidget | None) -> None:
        super().__init__()
        self._theme = theme
        inks = {RATE: theme.good, ST_CHANGE: theme.series[0]}
        large = {title: Numeric(theme, ink, has_line=True) for title, ink in inks.items()}
        titles = (*(figure.title for figure in key_figures(system)[2:]), QTC, RESOLUTION)
        small = {title: Numeric(theme, theme.muted) for title in titles}
        self.tiles = large | small
        self.quality = ElidedLabel("muted")
        self.quality.setFixedHeight(30)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for widgets, share in ((large.values(), 66), (small.values(), 34), ([self.quality], 0)):
            row = QHBoxLayout()
            row.setSpacing(4)
            for widget in widgets:
                row.addWidget(widget, 1)
            layout.addLayout(row, share)
        if set_reference is not None:
            row.addWidget(set_reference)
        self.tiles[RESOLUTION].hide()

    def show_snapshot(self, snapshot: Snapshot) -> None:
        shown = readings(snapshot)
        self.tiles[RESOLUTION].setVisible(RESOLUTION in shown)
        for title, reading in shown.items():
            self.tiles[title].show_reading(with_alarm(reading, snapshot, self._theme))
        self.quality.set_text(quality_text(snapshot))
