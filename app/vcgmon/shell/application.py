"""Starts Qt, shows the window, and ends cleanly."""

import math
import os
import sys
from collections.abc import Callable
from pathlib import Path

from vcgcore.errors import VcgError
from vcgmon.shell.qt_libraries import missing_libraries, why_unloadable

try:
    from PySide6.QtCore import (
        QLibraryInfo,
        QMessageLogContext,
        Qt,
        QTimer,
        QtMsgType,
        qInstallMessageHandler,
    )
    from PySide6.QtGui import QIcon
    from PySide6.QtWidgets import QApplication
except ImportError as error:
    raise VcgError(f"the window cannot open: {missing_libraries(str(error)) or error}") from error

from vcgcore.processes.launch import Membership
from vcgcore.processes.stopping import StopRequest
from vcgcore.resource_files import resource_path
from vcgmon import BAD_INPUT, PRODUCT_NAME, complain
from vcgmon.shell.main_window import MainWindow

NEEDED_PX = (1280, 670)  # for the widest page and a title bar
_SIGNAL_POLL_MS = 200
_NO_DISPLAY_HINT = "'vcgmon --help' lists the commands that need none"


def _cause(messages: list[str]) -> str:
    """Why Qt gave up. Whatever is wrong with X11, it also asks for libxcb-cursor0."""
    plugins = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath))
    others = [message for message in messages if "xcb-cursor0" not in message]
    if any('plugin "xcb"' in message for message in messages):
        return why_unloadable(plugins / "platforms" / "libqxcb.so") or others[0]
    return others[0]


def qt_application() -> QApplication:
    """Start Qt, which aborts the process when it has no display, unless we exit first."""
    chosen = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if sys.platform == "linux" and not chosen:
        raise VcgError(f"there is no display for the window; {_NO_DISPLAY_HINT}")
    causes: list[str] = []

    def exit_if_fatal(kind: QtMsgType, _context: QMessageLogContext, message: str) -> None:
        causes.append(message.strip().partition("\n")[0])
        if kind == QtMsgType.QtFatalMsg:
            complain(f"the window cannot open: {_cause(causes)}")
            os._exit(BAD_INPUT)

    # Each 3D view is a native window; its neighbours draw faster if they are not. OpenGL contexts
    # are not shared: the views need not, and shared ones keep 2 MB of each discharged patient's.
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontCreateNativeWidgetSiblings)
    # The system's own file dialog would take F9 and the Acknowledge button away.
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    qInstallMessageHandler(exit_if_fatal)
    application = QApplication(["vcgmon"])
    room = application.primaryScreen().availableGeometry()
    if (share := min(room.width() / NEEDED_PX[0], room.height() / NEEDED_PX[1])) < 1:
        # A small screen at a large scaling: draw smaller. Qt reads the factor only as it starts.
        factor = float(os.environ.get("QT_SCALE_FACTOR") or 1) * share
        application.shutdown()
        os.environ["QT_SCALE_FACTOR"] = f"{math.floor(factor * 1000) / 1000}"
        application = QApplication(["vcgmon"])
    qInstallMessageHandler(None)
    application.setStyle("Fusion")
    application.setApplicationName(PRODUCT_NAME)
    application.setDesktopFileName("vcgmon")
    application.setWindowIcon(QIcon(str(resource_path("icons") / "vcgmon.png")))
    return application


class Application:
    """`stop` ends it without a question."""

    def __init__(
        self, make_window: Callable[[], MainWindow], stop: StopRequest, *, full_screen: bool
    ) -> None:
        self._stop = stop
        self._membership = Membership(stop.make)
        self._qt = qt_application()
        self.window = make_window()
        self.window.replaceable = True
        self.window.quit_requested.connect(stop.make)
        self._qt.aboutToQuit.connect(self.close)  # at a logoff, Windows ends Qt right after this
        # Without a window manager nothing maximises a window, so size it too.
        room = self.window.screen().availableGeometry()
        self.window.setGeometry(room)
        if full_screen:
            self.window.showFullScreen()
        else:
            self.window.showMaximized()
        self.window.activateWindow()  # nor does anything give it the keyboard

    def run(self, first_action: Callable[[], None] | None = None) -> int:
        """The first action waits until the window has been drawn."""
        if first_action is not None:
            self.window.start_screen.set_busy("Starting…")
            QTimer.singleShot(50, first_action)
        # Python handles a signal only while Python code runs.
        poll = QTimer(interval=_SIGNAL_POLL_MS)
        poll.timeout.connect(self._stop_if_requested)
        poll.start()
        return self._qt.exec()

    def close(self) -> None:
        self.window.shut_down()

    def _stop_if_requested(self) -> None:
        # Killing the keeper kills the program, unless that would leave a patient unwatched.
        abandoned = self._membership.keeper_died and self.window.bed.is_empty
        if self._stop.made or abandoned:
            self._qt.exit(0)  # unlike quit, it asks no window, and leaves any open dialog too
