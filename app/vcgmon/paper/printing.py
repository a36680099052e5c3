"""Print ECG, as the bedside, the station and the desk all call it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.messages.view import LOST_REASON, BedView
from vcgcore.results import TrendPoint
from vcgcore.review.ecg_page import EcgPage, page_span_s
from vcgcore.review.strip import Strip
from vcgmon.paper.ecg_sheet import ecg_sheet
from vcgmon.paper.pdf import Sheet
from vcgmon.paper.print_dialog import PrintDialog


def print_sheets(
    parent: QWidget,
    title: str,
    make_sheets: Callable[[], Sequence[Sheet]],
    source: Path | None = None,
) -> PrintDialog:
    """Offer sheets for a printer or a PDF. It returns at once: `make_sheets` runs in a thread."""
    dialog = PrintDialog(parent, title, source)
    dialog.prepare(make_sheets)
    return dialog


def print_ecg(
    parent: QWidget, view: BedView, snapshot: Snapshot, time_s: float | None = None
) -> PrintDialog:
    """Offer the ECG of a monitored patient: of a past moment, or else of now."""
    dialog, info = PrintDialog(parent, "Print ECG"), snapshot.info
    if info is None or snapshot.phase is Phase.LOST or view.stay != snapshot.stay:
        dialog.refuse(LOST_REASON)
        return dialog
    at_s = snapshot.time_s if time_s is None else time_s

    def receive(strip: Strip | str, point: TrendPoint | None) -> None:
        if not isValid(dialog):  # the user has closed it
            return
        if isinstance(strip, str):
            dialog.refuse(strip)
            return
        is_recent = snapshot.point is None or at_s > snapshot.point.end_s
        page = EcgPage(
            time_s=at_s,
            strip=strip,
            point=_present(snapshot) if is_recent else point,
            info=replace(info, patient=snapshot.patient),
            source=snapshot.title,
            kind=snapshot.kind,
            events=snapshot.events,
            notes=snapshot.notes,
        )
        dialog.prepare(lambda: [ecg_sheet(page)])

    view.ask_past(*page_span_s(snapshot.system, at_s, snapshot.time_s), at_s, receive)
    return dialog


def _present(snapshot: Snapshot) -> TrendPoint:
    """The values that the screen shows: the unfinished interval has no average of its own yet."""
    numerics, now_s = snapshot.numerics, snapshot.time_s
    if snapshot.point is None or numerics.reason:
        reason = numerics.reason or "waiting for an average"
        return TrendPoint(start_s=now_s, end_s=now_s, values=numerics.values, gap_reason=reason)
    return replace(snapshot.point, values=numerics.values)
