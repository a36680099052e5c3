"""The one window: its pages, and the ways between them. Alarms stay above whichever is shown."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QFileDialog, QWidget

from vcgcore.alarms.conditions import sentence
from vcgcore.alarms.volume import Volume
from vcgcore.bed import plan
from vcgcore.bed.error_log import BED_LOG, WINDOW_LOG, ErrorLog
from vcgcore.bed.plan import Handover, OutletOptions, Plan
from vcgcore.bed.ward_defaults import departures
from vcgcore.devices.profile import Profile
from vcgcore.errors import VcgError
from vcgcore.folders import log_folder
from vcgcore.formats import ImportOptions
from vcgcore.messages.commands import SetVolume
from vcgcore.recording import Summary
from vcgcore.settings import Settings
from vcgcore.stream import Patient
from vcgmon import PRODUCT_NAME
from vcgmon.setup.profiles import last_profile, remember_profile
from vcgmon.shell.about import AboutDialog
from vcgmon.shell.defaults import Defaults
from vcgmon.shell.paged_window import PagedWindow
from vcgmon.shell.patient_slot import PatientSlot
from vcgmon.shell.resume_offer import ResumeOffer
from vcgmon.shell.start_screen import StartScreen
from vcgmon.toolkit import redraws
from vcgmon.toolkit.dialogs import open_dialog
from vcgmon.toolkit.shortcuts import Key, bind
from vcgmon.toolkit.theme import DARK, confirm

if TYPE_CHECKING:
    from vcgmon.review import ReviewDesk
    from vcgmon.setup import SetupScreen

_AS_THE_FILE_SAYS = ImportOptions()


class MainWindow(PagedWindow):
    error_occurred = Signal(str)
    quit_requested = Signal()
    prepares_pages = True

    def __init__(
        self,
        settings: Settings | None = None,
        first_patient: Patient | None = None,
        outlets: OutletOptions | None = None,
    ) -> None:
        super().__init__(start_screen := StartScreen(DARK))
        self._defaults = Defaults(settings or Settings(), first_patient or Patient(), outlets or {})
        self.replaceable = False  # whether it has its process to itself, for a bed to kill
        self._admitting = False
        self.setWindowTitle(PRODUCT_NAME)
        self._error_log = ErrorLog(WINDOW_LOG, self.error_occurred.emit)
        self.error_occurred.connect(self.show_error, Qt.ConnectionType.QueuedConnection)
        self.offer = ResumeOffer(DARK, self.resume)
        self.start_screen = start_screen
        self.desk: ReviewDesk | None = None
        self.setup: SetupScreen | None = None
        self.bed = PatientSlot(self)
        self.start_screen.place_offer(self.offer)
        self.start_screen.setFocus()
        self._connect_signals()
        QTimer.singleShot(0, self.offer, self.offer.refresh)

    def _connect_signals(self) -> None:
        start = self.start_screen
        self.file_dropped.connect(self.review)
        self.turning.connect(self._leave_page)
        start.admit_requested.connect(self.admit)
        start.setup_requested.connect(self.show_setup)
        start.open_requested.connect(lambda: self._choose_file("Open a file", self.review))
        start.replay_requested.connect(lambda: self._choose_file("Replay a file", self.replay))
        start.library_requested.connect(self.show_review)
        start.file_chosen.connect(self.review)
        start.demo_requested.connect(self.start_demo)
        start.about_requested.connect(self.show_about)
        self.bed.connecting.connect(self._show_connecting)
        if self.prepares_pages:
            self.bed.launched.connect(self._prepare_pages)
        self.bed.bed_failure.connect(self._show_bed_failure)
        self.bed.problem.connect(self.show_error)
        self.bed.alarm_raised.connect(self.pin)
        self.bed.quit_requested.connect(self.quit_requested)
        self.bed.failed.connect(self._show_failure)
        self.bed.started.connect(self._show_new_patient)
        self.bed.released.connect(self.offer.refresh)
        for key, action in {
            Key.MONITOR: self.show_home,
            Key.REVIEW: self.show_review,
            Key.SETUP: self.show_setup,
            Key.FULL_SCREEN: self.toggle_full_screen,
            Key.ABOUT: self.show_about,
            Key.QUIT: self.close,
        }.items():
            bind(key, self, action)

    def start_demo(self, speed: float | None = None) -> None:
        self.start(partial(plan.demo, self._defaults.settings, speed))

    def replay(
        self, path: Path, options: ImportOptions = _AS_THE_FILE_SAYS, speed: float = 1.0
    ) -> None:
        from vcgmon.importing.opening import open_signal_asking

        try:
            opened = open_signal_asking(self, path, options)
        except (VcgError, OSError) as error:
            self._show_failure(f"Cannot replay {error}")
            return
        self.start_screen.set_idle()
        if opened is None:
            return
        file, options = opened
        try:
            with closing(file):
                chosen = plan.replay(path, file, options, self._defaults.settings, speed)
        except VcgError as error:
            self._show_failure(f"Cannot replay {path}: {error}")
        else:
            self.start(lambda: chosen)

    def connect_to(self, profile: Profile, *, persist: bool = False) -> None:
        self.start(
            lambda: plan.amplifier(profile, Patient(), self._defaults.settings).but(persist=persist)
        )

    def admit(self, profile: Profile) -> None:
        """Monitoring starts first. The form opens over it, and may be left for later."""
        self.connect_to(profile)
        self._admitting = True

    def resume(self, recording: Summary) -> None:
        self.start(partial(plan.resumed, recording, last_profile()))

    def start(self, make_plan: Callable[[], Plan]) -> None:
        if self._may_stop("Stop monitoring the present patient, and go on?", "Stop and go on"):
            self._start(make_plan)

    def join(self, handover: Handover) -> None:
        """Take the place of a window that failed."""
        self.bed.start(lambda: handover)

    def review(self, path: Path, options: ImportOptions = _AS_THE_FILE_SAYS) -> None:
        self._show_desk().open_path(path, options=options)

    def review_with_settings(self, path: Path, options: ImportOptions) -> None:
        """The command line's settings become an edit of the review, which can be undone."""
        from vcgcore.review.edits import ChangeAnalysis

        changes, self._defaults.settings = departures(self._defaults.settings), Settings()
        self.review(path, options)
        if changes and self.desk is not None and self.desk.path is not None:
            self.desk.workspace.state.edit(ChangeAnalysis(changes))

    def show_review(self) -> None:
        """The running recording, or else the list of recordings."""
        if self.page is self.desk:
            return
        monitor, screen = self.bed.monitor, self.bed.screen
        if screen is not None and monitor is not None and monitor.snapshot.recording.path:
            self._show_desk().open_path(monitor.snapshot.recording.path, at_s=screen.past_s)
        else:
            self._show_desk().show_library()

    def show_setup(self) -> None:
        if self.bed.screen is None:
            self._cancel()  # an attempt to connect would hold the port; this is no discharge
        setup, link = self._built_setup(), self.bed.link if self.bed.is_live else None
        setup.watch(link, link.plan.profile if link else None)
        redraws.take(setup, partial(self.turn_to, setup))

    def show_home(self) -> None:
        if self.bed.screen is None:
            self.start_screen.refresh()
        self.turn_to(self.bed.screen or self.start_screen)

    def show_about(self) -> None:
        open_dialog(AboutDialog(self))

    def shut_down(self) -> None:
        """End without asking. A live patient is not discharged, and so can be resumed."""
        try:
            if self.setup is not None:
                self.setup.watch(None)
                self.hide_page(self.setup)
            if self.desk is not None:
                self.desk.shut_down()
        finally:
            self.desk = self.setup = None
            self.bed.close()
            self._error_log.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        question = "Stop monitoring and close? The patient can be resumed at the next start."
        event.setAccepted(self._may_stop(question, "Stop and close"))
        if event.isAccepted():
            self.shut_down()

    def _restart(self, profile: Profile) -> None:
        """The same patient, settings and limits in a new recording. It keeps trying to connect."""
        if self.bed.monitor is None:
            return
        last = self.bed.monitor.snapshot
        patient, settings, limits = last.patient, last.settings, last.limits
        self._start(
            lambda: plan.amplifier(profile, patient, settings).but(limits=limits, persist=True)
        )

    def _start(self, make_plan: Callable[[], Plan]) -> None:
        def complete() -> Plan:
            made = self._defaults.complete(make_plan())
            return made.but(replace_window=self.replaceable, full_screen=self.isFullScreen())

        self._stop()
        self._admitting = False
        self.offer.show_notices([])
        self.bed.start(complete)

    def _set_outlet(self, name: str, options: dict[str, Any] | None) -> None:
        self._defaults.outlets = plan.with_outlet(self._defaults.outlets, name, options)
        if self.bed.link is not None:
            self.bed.link.set_outlet(name, options)

    def _set_volume(self, volume: Volume) -> None:
        if self.bed.link is not None:
            self.bed.link.send(SetVolume(volume))

    def _choose_file(self, title: str, action: Callable[[Path], None]) -> None:
        from vcgmon.importing.opening import FILE_FILTER

        if name := QFileDialog.getOpenFileName(self, title, "", FILE_FILTER)[0]:
            action(Path(name))

    def _may_stop(self, question: str, action: str) -> bool:
        text = f"A patient is being monitored. {question}"
        return not self.bed.is_live or confirm(self, "Monitoring is running", text, action)

    def _discharge(self) -> None:
        problem = self.bed.monitor.snapshot.recording.problem if self.bed.monitor else ""
        fate = "The recording is kept, and a mistake can be undone."
        if problem:
            fate = f"The recording is NOT complete. {sentence(problem)}"
        question = f"Discharge them? Monitoring and alarms stop. {fate}"
        if self._may_stop(question, "Discharge"):
            self._stop()

    def _stop(self) -> None:
        self.turn_to(self.start_screen)
        if self.setup is not None:
            self.setup.watch(None)
        self.bed.stop()
        self.start_screen.set_idle()
        self.start_screen.refresh()
        self.start_screen.place_offer(self.offer)
        self.start_screen.setFocus()
        self.offer.refresh()

    def _show_connecting(self, text: str) -> None:
        self.start_screen.set_busy(text, self._cancel)

    def _cancel(self) -> None:
        self.bed.cancel()
        self._stop()

    def _show_new_patient(self) -> None:
        from vcgmon.bedside.commands import edit_patient

        monitor, header, screen = self.bed.monitor, self.bed.header, self.bed.screen
        assert monitor is not None and header is not None and screen is not None
        self._defaults.forget_patient()
        screen.review_requested.connect(self.show_review)
        screen.setup_requested.connect(self.show_setup)
        screen.stop_requested.connect(self._discharge)
        screen.about_requested.connect(self.show_about)
        for chosen in (header.alarm_chosen, header.episode_chosen, header.live_strip.clicked):
            chosen.connect(self.show_home)
        header.alarm_chosen.connect(screen.show_evidence)
        header.episode_chosen.connect(screen.show_event)
        self.pin(header)
        self.add_page(screen)
        self.start_screen.set_idle()
        self.offer.show_notices([])
        self.turn_to(screen)
        if self.bed.link is not None and (profile := self.bed.link.plan.profile):
            remember_profile(profile)
            if self._admitting:
                redraws.take(screen, partial(edit_patient, screen, monitor, admitting=True))
            elif monitor.snapshot.patient == Patient():  # it may be the interrupted one
                self.pin(self.offer, 1)
                self.offer.refresh()

    def _prepare_pages(self) -> None:
        """While the bed starts, since building them later would stall the sweep."""
        if self.desk is None:
            workspace = self._built_desk().workspace
            workspace.grab()  # styles and lays out its widgets
            # Not from here: PyOpenGL's import keeps its callers' frames, and so this patient.
            QTimer.singleShot(0, workspace, workspace.views.loop.view.prepare)
        if self.setup is None:
            self._built_setup().grab()

    def _show_bed_failure(self, text: str) -> None:
        self.show_error(f"{sentence(text)} Details are in {log_folder() / BED_LOG}")

    def _show_failure(self, problem: str, again: Callable[[], None] | None = None) -> None:
        self.start_screen.set_idle(problem, again)
        self.offer.refresh()

    def _show_desk(self) -> "ReviewDesk":
        if self.bed.monitor is None:
            self.start_screen.set_idle()
        desk = self._built_desk()
        self.turn_to(desk)
        return desk

    def _built_desk(self) -> "ReviewDesk":
        if self.desk is None:
            from vcgmon.review import ReviewDesk

            self.desk = ReviewDesk()
            self.desk.back_requested.connect(self.show_home)
            self.add_page(self.desk, scrolling=True)
        return self.desk

    def _built_setup(self) -> "SetupScreen":
        if self.setup is None:
            from vcgmon.setup import SetupScreen

            self.setup = SetupScreen()
            self.setup.start_requested.connect(self.admit)
            self.setup.restart_requested.connect(self._restart)
            self.setup.links.show_outlets(self._defaults.outlets)
            self.setup.links.changed.connect(self._set_outlet)
            self.setup.defaults.volume_changed.connect(self._set_volume)
            self.setup.back_requested.connect(self.show_home)
            self.add_page(self.setup, scrolling=True)
        return self.setup

    def _leave_page(self, previous: QWidget, page: QWidget) -> None:
        if self.desk is not None and previous is self.desk:
            self.desk.close_recording()
        if self.bed.header is not None:
            self.bed.header.live_strip.setVisible(page is not self.bed.screen)
