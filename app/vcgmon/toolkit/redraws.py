"""Spreads slow redraws over the sweep's frames, one to a frame, so that together they stall none.

While nobody is monitored there is no sweep to spare, and each is done at once.
"""

from collections.abc import Callable

from PySide6.QtCore import QCoreApplication, QEvent, QObject
from shiboken6 import isValid

_LAYOUT_LEVELS = 6

_pacers: set[QObject] = set()
_waiting: dict[Callable[[], None], QObject] = {}


def are_paced() -> bool:
    return bool(_pacers)


def take(owner: QObject, job: Callable[[], None]) -> None:
    """A job that is already waiting keeps its place. One whose owner is deleted is dropped."""
    if _pacers:
        _waiting[job] = owner
    else:
        job()


def finish_layouts() -> None:
    """Qt settles nested layouts a level at a time, and would paint a new page after each."""
    for _ in range(_LAYOUT_LEVELS):
        QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)


def start_pacing(pacer: QObject) -> None:
    """The pacer must call `serve` once a frame, until `stop_pacing`."""
    _pacers.add(pacer)


def stop_pacing(pacer: QObject) -> None:
    _pacers.discard(pacer)
    while _waiting and not _pacers:
        serve()


def serve() -> None:
    job = next(iter(_waiting), None)
    if job is not None and isValid(_waiting.pop(job)):
        job()
