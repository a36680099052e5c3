"""Open an ECG file, and ask for the rate, unit or leads where the file does not give them."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Protocol, TypeVar

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import (
    QProgressDialog,
    QWidget,
)

from vcgcore.errors import VcgError
from vcgcore.formats import SUFFIXES, ImportOptions, MissingDetails, open_signal
from vcgcore.formats.opening import is_recording, open_preview
from vcgcore.stream import SignalFile


class _Closable(Protocol):
    def close(self) -> None: ...


_File = TypeVar("_File", bound=_Closable)


def _filter(name: str, suffixes: tuple[str, ...]) -> str:
    return f"{name} ({' '.join(f'*{suffix}' for suffix in suffixes)})"


FILE_FILTER = ";;".join(
    [
        _filter("ECG files", sum(SUFFIXES.values(), ())),
        *(_filter(name, suffixes) for name, suffixes in SUFFIXES.items()),
        "All files (*)",
    ]
)
_PATIENCE_MS = 400  # before a progress bar is shown
_NO_OPTIONS = ImportOptions()


class Cancelled(VcgError):
    pass


def open_signal_asking(
    parent: QWidget | None,
    path: Path,
    options: ImportOptions = _NO_OPTIONS,
    always_ask: bool = False,
) -> tuple[SignalFile, ImportOptions] | None:
    """The open file and the options that opened it; None if the user gave up.

    A bad file raises VcgError. Timers, and so alarms, run on while a long file is read.
    """
    ask = always_ask and not is_recording(path)
    try:
        while True:
            if ask:
                options = _ask(parent, path, options)
            try:
                return _open(parent, path, options), options
            except MissingDetails:
                ask = True
    except Cancelled:
        return None


def _open(parent: QWidget | None, path: Path, options: ImportOptions) -> SignalFile:
    return in_background(parent, lambda progress: open_signal(path, options, progress))


def _ask(parent: QWidget | None, path: Path, options: ImportOptions) -> ImportOptions:
    from vcgmon.importing.details_dialog import ImportDialog  # its views are slow to import

    with closing(in_background(parent, lambda _: open_preview(path))) as raw:
        dialog = ImportDialog(path, raw, options, parent)
        accepted = dialog.exec()
        dialog.deleteLater()
        if not accepted:
            raise Cancelled
        return dialog.options()


def in_background(
    parent: QWidget | None, work: Callable[[Callable[[float], None]], _File]
) -> _File:
    """Open something in a thread while events are served. Raises Cancelled if the user gives up."""
    cancelled, share_done = threading.Event(), [0.0]

    def progress(share: float) -> None:
        share_done[0] = share
        if cancelled.is_set():
            raise Cancelled

    bar = QProgressDialog("Reading the file…", "Cancel", 0, 100, parent)
    bar.setWindowTitle("Open")
    bar.setMinimumDuration(_PATIENCE_MS)
    bar.setAutoReset(False)
    bar.setValue(0)  # or Qt keeps to its own patience of four seconds
    bar.canceled.connect(cancelled.set)
    bar.rejected.connect(cancelled.set)
    loop, poll = QEventLoop(), QTimer(interval=10)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work, progress)

        def watch() -> None:
            if future.done():
                loop.quit()
            elif not cancelled.is_set():
                bar.setValue(round(100 * share_done[0]))

        poll.timeout.connect(watch)
        poll.start()
        loop.exec()
        poll.stop()
        if not future.done():  # the application is quitting
            cancelled.set()
    bar.reset()
    bar.hide()
    bar.deleteLater()
    if cancelled.is_set():
        if not future.exception():
            future.result().close()
        raise Cancelled
    return future.result()
