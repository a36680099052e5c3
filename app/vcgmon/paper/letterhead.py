"""What every loose sheet says of itself: whose it is, what it shows, and when it was made."""

from dataclasses import dataclass
from datetime import date, datetime

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from vcgcore.stream import DeviceKind, StreamInfo
from vcgmon import NOT_CERTIFIED
from vcgmon.paper.typeset import MM, SMALL, TEXT, Style, clipped, draw_rule, draw_text, elided
from vcgmon.views.time_axis import TimeAxis

# Fits both A4 and Letter on their sides, with at least 9 mm for a printer's margins.
_WIDTH, _HEIGHT = 260 * MM, 192 * MM
_NAME = Style(16, bold=True)
_FOOTER = Style(9, colour=SMALL.colour)
_RIGHT = Qt.AlignmentFlag.AlignRight
_IDENTITY_SHARE = 0.62  # of the width
_PLAYED = {DeviceKind.SIMULATED: "SIMULATED PATIENT", DeviceKind.REPLAY: "REPLAY"}


def dated(info: StreamInfo, time_s: float) -> str:
    """A moment in full, for a sheet that may be read anywhere and at any later time."""
    axis = TimeAxis(info.start_time)
    if clock := axis.clock(time_s):
        return f"{clock.day} {clock:%b %Y %H:%M:%S %Z}".strip()
    return f"{axis.text(time_s)} from the start"


def _born(birth_date: str) -> str:
    try:
        day = date.fromisoformat(birth_date)
    except ValueError:
        return birth_date and f"born {birth_date}"
    return f"born {day.day} {day:%b %Y}"


@dataclass(frozen=True)
class Letterhead:
    """The head and foot of a sheet on its side."""

    info: StreamInfo
    source: str  # stands in for a missing patient
    kind: DeviceKind | None
    subject: str  # such as "ECG 4 Mar 2031 14:05:30"
    detail: str = ""  # under it

    @property
    def who(self) -> str:
        """The identifier leads, so that a very long name cannot push it off the page."""
        patient = self.info.patient
        return " · ".join(filter(None, (patient.identifier, patient.name))) or self.source

    @property
    def title(self) -> str:
        return f"{self.subject} {self.who}"

    def draw(self, painter: QPainter, paper: QRectF) -> QRectF:
        """Returns the room that is left between the head and the foot."""
        body = QRectF(0, 0, _WIDTH, _HEIGHT)
        body.moveCenter(paper.center())
        width = _IDENTITY_SHARE * _WIDTH
        line = QRectF(body.left(), body.top(), _WIDTH, _NAME.line_height)
        draw_text(painter, line, self.subject, _NAME, _RIGHT)
        draw_text(painter, line.translated(0, line.height()), self.detail, TEXT, _RIGHT)
        for text in clipped(self.who, _NAME, width, most_lines=2):
            draw_text(painter, line, text, _NAME)
            line.translate(0, line.height())
        draw_text(painter, line, elided(self._particulars, TEXT, width), TEXT)
        foot = QRectF(body.left(), body.bottom() - 4.5 * MM, _WIDTH, 4.5 * MM)
        now = datetime.now()
        draw_rule(painter, foot)
        draw_text(painter, foot, NOT_CERTIFIED, _FOOTER)
        draw_text(painter, foot, f"Printed {now.day} {now:%b %Y %H:%M}", _FOOTER, _RIGHT)
        body.setTop(line.bottom())
        body.setBottom(foot.top() - 1 * MM)
        return body

    @property
    def _particulars(self) -> str:
        patient, simulated = self.info.patient, "simulated" in self.info.source.lower()
        kind = DeviceKind.SIMULATED if simulated else self.kind
        parts = (
            _PLAYED.get(kind, "") if kind else "",
            "Patient not identified" * (not (patient.identifier or patient.name)),
            f"Bed {patient.bed}" if patient.bed[:1].isdigit() else patient.bed,
            _born(patient.birth_date),
            "" if patient.age_years is None else f"{patient.age_years} years",
            patient.sex,
            "pacemaker" * patient.pacemaker,
            "known AF" * patient.known_af,
        )
        return " · ".join(filter(None, parts))
