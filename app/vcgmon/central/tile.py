"""One bed on the ward's screen: who, the alarm, a sweep, the ST trend and two numbers."""

from functools import partial

from PySide6.QtCore import QEvent, QPoint, Qt, Signal
from PySide6.QtGui import (
    QActionGroup,
    QContextMenuEvent,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
)
from PySide6.QtWidgets import QMenu, QToolTip, QWidget

from vcgcore.alarms.prominence import is_unanswered_arrest
from vcgcore.alarms.types import Alarm, AlarmKind
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.leads.system import LeadSystem
from vcgcore.messages.snapshot import Snapshot
from vcgcore.messages.view import BedView
from vcgcore.ward.board import Link, Place
from vcgcore.ward.keys import number_of
from vcgcore.ward.tile_lead import LeadChoice
from vcgmon.bedside.alarm_banner import alarm_colours, alarm_look
from vcgmon.central import wording
from vcgmon.central.tile_face import BLANK, Boxes, Face, FacePainter
from vcgmon.central.tile_sweep import TileSweep
from vcgmon.central.tile_trend import TileTrend
from vcgmon.toolkit.shortcuts import Key
from vcgmon.toolkit.theme import Theme, plain_tooltip

# What a tile's menu offers. Each opens the bed, so that it is plain whom it is done for.
COMMANDS = {
    Key.EVIDENCE: "Evidence for the alarm",
    Key.PRINT: "Print ECG",
    Key.MARK: "Mark event",
    Key.SUMMARY: "Summary",
}


def derived_leads(system: LeadSystem) -> tuple[str, ...]:
    return TWELVE_LEADS if system.twelve_lead_derived else XYZ * system.xyz_derived


class Tile(QWidget):
    """A click opens the bed, and on an alarm its evidence. One on the lead lists the leads."""

    chosen = Signal(str, object)  # the bed's name, and a Key of COMMANDS or None

    def __init__(self, theme: Theme, name: str) -> None:
        super().__init__()
        self._theme = theme
        self.place = Place(name, Link.AWAITED)
        self.alarm: Alarm | None = None  # the one that is shown
        self.face = Face(str(number_of(name)))
        self.numbers = BLANK, BLANK
        self.choice = LeadChoice()
        self.sweep, self.trend = TileSweep(theme, self), TileTrend(theme, self)
        self.boxes = Boxes.of(self.size())
        self._view: BedView | None = None
        self.snapshot: Snapshot | None = None
        self._band_look = theme.window, theme.muted
        self._is_open = False
        self._show_face()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def show_place(self, place: Place, now_s: float) -> None:
        """Call at every frame, to keep an alarm flashing."""
        if place is not self.place and place != self.place:
            before, self.place = self.place, place
            if place.stay != before.stay:
                self.choice = LeadChoice()
            if (place.link, place.stay) != (before.link, before.stay):
                self._follow(None, None)
            # When the whole ward is lost, only the beds with patients stand out.
            self.alarm = next(iter(wording.alarms_of(place)), None) if place.occupied else None
            self._show_face()
        theme = self._theme
        look = (theme.raised, theme.text) if place.occupied else (theme.window, theme.muted)
        if self.alarm:
            look = alarm_look(theme, self.alarm, now_s)
        if look != self._band_look:
            self._band_look = look
            self.update(self.boxes.band)

    def draw(self, view: BedView | None, now_s: float) -> None:
        """One frame of the sweep."""
        snapshot = view.snapshot() if view and self.place.link is Link.LIVE else None
        if view is None or snapshot is None or snapshot.info is None:
            view = snapshot = None
        if snapshot is not self.snapshot:
            self._follow(view, snapshot)
            self._show_face()
        if view and snapshot and not self.face.silence[0]:
            self.sweep.advance(view, self.choice.lead, derived_leads(snapshot.system), now_s)

    def set_open(self, is_open: bool) -> None:
        """Outline the bed whose screen stands beside the tiles."""
        if is_open != self._is_open:
            self._is_open = is_open
            self.update()

    def show_menu(self, at: QPoint, *, leads_only: bool = False) -> None:
        if (snapshot := self.snapshot) is None:
            return
        menu = leads = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if not leads_only:
            for key, text in COMMANDS.items():
                choose = partial(self.chosen.emit, self.place.name, key)
                action = menu.addAction(f"{text}\t{key.text}", choose)
                action.setEnabled(key is not Key.EVIDENCE or self.alarm is not None)
            leads = menu.addMenu(f"Lead\t{Key.LEADS.text}")
        system, group = snapshot.system, QActionGroup(menu)
        for lead in ("", *((*TWELVE_LEADS, *XYZ) if system.has_xyz else system.leads[:15])):
            text = lead.replace("&", "&&") + " (derived)" * (lead in derived_leads(system))
            action = leads.addAction(text or "Automatic", partial(self.choice.choose, lead))
            action.setCheckable(True)
            action.setChecked(lead == self.choice.chosen)
            group.addAction(action)
        menu.popup(self.mapToGlobal(at))

    def _follow(self, view: BedView | None, snapshot: Snapshot | None) -> None:
        if view is not self._view:
            self.sweep.clear()
        self._view, self.snapshot = view, snapshot
        if snapshot:
            self.choice.follow(snapshot)
        self.trend.show_snapshot(
            snapshot, wording.st_text(snapshot, self.choice) if snapshot else ""
        )

    def _show_face(self) -> None:
        place, snapshot, alarm = self.place, self.snapshot, self.alarm
        silence = wording.SILENCES.get(place.link, ""), ""
        if (
            alarm and place.link is Link.LOST
        ):  # its first sentence names the last alarm or the cause
            silence = silence[0], alarm.text.partition(". ")[0]
        if place.alarms.standby:
            silence = wording.standby_text(place.alarms.standby, snapshot)
        face = Face(
            number=self.face.number,
            occupied=place.occupied,
            who=(wording.occupant(place), wording.occupant(place, brief=True)),
            alarm=wording.alarm_titles(wording.alarms_of(place)) if alarm else ("", ""),
            alarm_colours=alarm_colours(self._theme, alarm.priority) if alarm else None,
            arrest=alarm is not None and is_unanswered_arrest(alarm),
            caution=wording.caution_text(place, snapshot),
            rhythm=wording.joined(snapshot.status.rhythm[:60])
            if snapshot and not silence[0]
            else "",
            silence=silence,
            has_menu=snapshot is not None,
            ischaemic=any(a.kind is AlarmKind.ISCHAEMIA and a.active for a in place.alarms.alarms),
        )
        rate, change = (
            BLANK if value is None else f"{value:z.0f}"
            for value in (place.heart_rate_bpm, place.st_change_uv)
        )
        has_trace = snapshot is not None and not silence[0]
        if has_trace == self.sweep.isHidden():
            self.sweep.clear()
            self.sweep.setVisible(has_trace)
            self.trend.setVisible(has_trace)
        if face != self.face or (rate, change) != self.numbers:
            self.update(self.boxes.numbers if face == self.face else self.rect())
            self.face, self.numbers = face, (rate, change)
            words = face.who[0], face.alarm[0], face.caution, face.rhythm, *silence, rate, change
            self.setAccessibleName(wording.joined(wording.bed_name(place), *words))

    @property
    def explanation(self) -> str:
        """The tooltip: all that the tile may have no room for."""
        place, face = self.place, self.face
        lines = (
            wording.joined(wording.bed_name(place), face.who[0]),
            *(f"{wording.title(alarm)}: {alarm.text}" for alarm in wording.alarms_of(place)),
            wording.joined(*face.silence, face.caution, face.rhythm),
            self.trend.caption,
            place.note,
        )
        return plain_tooltip("\n".join(filter(None, lines)))

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            QToolTip.showText(event.globalPos(), self.explanation, self)
            return True
        return super().event(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        at, boxes = event.position().toPoint(), self.boxes
        if event.button() != Qt.MouseButton.LeftButton or not self.rect().contains(at):
            return
        on_lead = (
            self.sweep.isVisible() and boxes.sweep.contains(at) and at.x() < self.sweep.margin_px
        )
        if on_lead or (self.snapshot and boxes.menu.contains(at)):
            self.show_menu(at, leads_only=on_lead)
        else:
            on_alarm = self.alarm and boxes.band.contains(at)
            self.chosen.emit(self.place.name, Key.EVIDENCE if on_alarm else None)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.show_menu(event.pos())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space):
            self.chosen.emit(self.place.name, None)
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.boxes = Boxes.of(self.size())
        self.sweep.setGeometry(self.boxes.sweep)
        self.trend.setGeometry(self.boxes.trend)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, boxes, dirty = self._theme, self.boxes, event.region()
        outline = theme.text if self.hasFocus() else theme.series[3] * self._is_open
        with QPainter(self) as painter:
            face = FacePainter(painter, theme, self.face, boxes)
            face.ground(self.rect(), outline)
            if dirty.intersects(boxes.band):
                face.band(*self._band_look)
            if boxes.line.height() and (dirty.intersects(boxes.line) or self.face.silence[0]):
                face.line()
            if self.face.silence[0]:
                face.silence()
            elif dirty.intersects(boxes.numbers):
                face.numbers(*self.numbers)
