"""The row of large numerics, and which value each shows."""

from dataclasses import replace

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from vcgcore.alarms.types import AlarmKind
from vcgcore.leads.system import lead_system
from vcgcore.measures.catalogue import MEASURES, why_missing
from vcgmon.bedside.alarm_banner import alarm_colours
from vcgmon.bedside.elided_label import ElidedLabel
from vcgmon.bedside.numerics import BLANK, Numeric, Reading
from vcgmon.bedside.wording import quality_text
from vcgmon.session import Snapshot
from vcgmon.theme import Theme

RATE, ST, ST_CHANGE, QRS_CHANGE, RESOLUTION = "HR", "ST-VM", "STC-VM", "QRS-VD", "ST resolution"
STALE_AFTER_MS = 2000
_ALARMS = {
    RATE: (AlarmKind.NO_BEATS, AlarmKind.RATE_LOW, AlarmKind.RATE_HIGH),
    ST_CHANGE: (AlarmKind.ISCHAEMIA,),
    QRS_CHANGE: (AlarmKind.CONDUCTION_CHANGE,),
}


def _reading(snapshot: Snapshot, title: str, key: str, note: str = "") -> Reading:
    measure, numerics = MEASURES[key], snapshot.numerics
    value = numerics.values.get(key)
    if value is None:
        note = numerics.rate_reason if title == RATE else numerics.reason
        note = note or (why_missing(snapshot.point, key) if snapshot.point else "")
    explanation = f"{measure.label} ({measure.short_name or title})\n{measure.meaning}"
    if snapshot.info and measure.is_derived(lead_system(snapshot.info.leads)):
        explanation += "\nFrom derived leads."
    return Reading(
        title,
        measure.unit,
        BLANK if value is None else measure.text(value),
        note.partition(":")[0],
        f"{explanation}\nNo value: {note}" if value is None and note else explanation,
    )


def _normalised(snapshot: Snapshot, title: str, key: str, raw_key: str) -> Reading:
    """The normalised value over the raw one, or the raw one when that is what counts."""
    values = snapshot.numerics.values
    if not snapshot.settings.normalise or key not in values:
        return _reading(snapshot, title, raw_key, "raw, not normalised")
    raw = MEASURES[raw_key].text(values[raw_key]) if raw_key in values else BLANK
    return _reading(snapshot, title, key, f"normalised · raw {raw}")


def readings(snapshot: Snapshot) -> dict[str, Reading]:
    limits, values = snapshot.limits, snapshot.numerics.values
    rate_limits = f"limits {limits.rate_low_bpm}–{limits.rate_high_bpm}"
    found = [
        _reading(snapshot, RATE, "heart_rate_bpm", rate_limits),
        _reading(snapshot, ST, "st_vm_uv", f"at J+{snapshot.settings.st_point_ms} ms"),
        _normalised(snapshot, ST_CHANGE, "stc_vm_ms_uv", "stc_vm_uv"),
        _normalised(snapshot, QRS_CHANGE, "qrs_vd_ms_uvs", "qrs_vd_uvs"),
    ]
    if snapshot.settings.admitted_with_st_elevation:
        rise = values.get("st_change_uv")
        note = "of the peak" if rise is None else f"re-elevation {rise:.0f} µV"
        found.append(_reading(snapshot, RESOLUTION, "st_resolution_pct", note))
    return {reading.title: reading for reading in found}


class Readings(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.tiles = {
            title: Numeric(theme, theme.good if title == RATE else theme.series[0])
            for title in (RATE, ST, ST_CHANGE, QRS_CHANGE, RESOLUTION)
        }
        self.quality = ElidedLabel("muted")
        self.quality.setFixedHeight(30)
        row = QHBoxLayout()
        row.setSpacing(4)
        for tile in self.tiles.values():
            row.addWidget(tile, 1)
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
