"""The row of large numerics, and which value each shows."""

from dataclasses import replace

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from vcgcore.alarms.types import AlarmKind
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.catalogue import MEASURES, why_missing
from vcgcore.messages.snapshot import Snapshot
from vcgmon.bedside.alarm_banner import alarm_colours
from vcgmon.bedside.numerics import BLANK, Numeric, Reading
from vcgmon.bedside.wording import quality_text
from vcgmon.toolkit.labels import ElidedLabel
from vcgmon.toolkit.theme import Theme
from vcgmon.views import measure_text
from vcgmon.views.key_figures import RATE, ST_CHANGE, KeyFigure, key_figures

RESOLUTION = "ST resolution"
STALE_AFTER_MS = 2000
_ALARMS = {
    RATE: (
        *(AlarmKind.VENTRICULAR_FIBRILLATION, AlarmKind.VENTRICULAR_TACHYCARDIA),
        *(AlarmKind.NO_BEATS, AlarmKind.RATE_LOW, AlarmKind.RATE_HIGH),
    ),
    ST_CHANGE: (AlarmKind.ISCHAEMIA,),
    "QRS-VD": (AlarmKind.CONDUCTION_CHANGE,),
    "QRS change": (AlarmKind.CONDUCTION_CHANGE,),
}


def _reading(snapshot: Snapshot, title: str, key: str, note: str = "") -> Reading:
    measure, numerics = MEASURES[key], snapshot.numerics
    value = numerics.values.get(key)
    if value is None:
        note = numerics.rate_reason if title == RATE else numerics.reason
        note = note or (why_missing(snapshot.point, key) if snapshot.point else "")
    explanation = measure_text.explanation(measure, snapshot.system)
    return Reading(
        title,
        measure.unit,
        BLANK if value is None else measure.text(value),
        note.partition(":")[0],
        f"{explanation}\nNo value: {note}" if value is None and note else explanation,
    )


def _key_reading(snapshot: Snapshot, figure: KeyFigure) -> Reading:
    (title, key, raw_key), settings, limits = figure, snapshot.settings, snapshot.limits
    values = snapshot.numerics.values
    raw = MEASURES[raw_key].text(values[raw_key]) if raw_key in values else "–"
    if title == RATE:
        note = f"limits {limits.rate_low_bpm}–{limits.rate_high_bpm}"
    elif title == ST_CHANGE:
        note = f"limit {settings.threshold_uv(snapshot.system):g} · raw {raw}"
    elif not raw_key:
        note = "from the reference" if MEASURES[key].relative else f"at J+{settings.st_point_ms} ms"
    elif settings.normalise and key in values:
        note = f"normalised · raw {raw}"
    else:
        key, note = raw_key, "raw, not normalised"
    return _reading(snapshot, title, key, note)


def readings(snapshot: Snapshot) -> dict[str, Reading]:
    found = [_key_reading(snapshot, figure) for figure in key_figures(snapshot.system)]
    if snapshot.settings.admitted_with_st_elevation:
        found.append(_reading(snapshot, RESOLUTION, "st_resolution_pct", "of the peak"))
    return {reading.title: reading for reading in found}


class Readings(QWidget):
    def __init__(self, theme: Theme, system: LeadSystem) -> None:
        super().__init__()
        self._theme = theme
        inks = {RATE: theme.good, ST_CHANGE: theme.series[0]}
        self.tiles = {
            title: Numeric(theme, inks.get(title, theme.muted))
            for title in (*(figure.title for figure in key_figures(system)), RESOLUTION)
        }
        self.quality = ElidedLabel("muted")
        self.quality.setFixedHeight(30)
        row = QHBoxLayout()
        row.setSpacing(4)
        for title, tile in self.tiles.items():
            row.addWidget(tile, 5 if title in inks else 4)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addLayout(row, 1)
        layout.addWidget(self.quality)
        self.tiles[RESOLUTION].hide()
        # Whatever stops the updates, the last numbers must not stay up.
        self._watchdog = QTimer(self, singleShot=True, interval=STALE_AFTER_MS)
        self._watchdog.timeout.connect(self._blank)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        shown = readings(snapshot)
        self.tiles[RESOLUTION].setVisible(RESOLUTION in shown)
        for title, reading in shown.items():
            for alarm in snapshot.alarms.alarms:
                if alarm.active and alarm.kind in _ALARMS.get(title, ()):
                    reading = replace(reading, alarm=alarm_colours(self._theme, alarm.priority))
                    break
            self.tiles[title].show_reading(reading)
        self.quality.set_text(quality_text(snapshot))
        self._watchdog.start()

    def _blank(self) -> None:
        for tile in self.tiles.values():
            tile.show_reading(Reading(tile.reading.title, tile.reading.unit, note="not updated"))
        self.quality.set_text("")
