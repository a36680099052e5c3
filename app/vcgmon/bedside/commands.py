"""What the user can do to the monitored patient's analysis, each through its dialog."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from vcgcore.results import EventKind
from vcgmon.bedside.mark_dialog import MarkDialog
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.patient_dialog import PatientDialog
from vcgmon.bedside.settings_dialog import SettingsDialog
from vcgmon.bedside.wording import moment_text
from vcgmon.toolkit.dialogs import open_dialog
from vcgmon.toolkit.theme import confirm
from vcgmon.views.reference_warning import ACTION, TITLE, reference_warning


def set_reference(parent: QWidget, monitor: Monitor) -> None:
    """ST may move while the question is open, and the user is then asked again."""
    question = (
        "Make the next good average the new reference?\n\nChanges are measured from it "
        "afterwards, so an ST change that is present now will no longer raise an alarm."
    )
    if not _warning(monitor) and not confirm(parent, "Set reference", question, "Set reference"):
        return
    warning = _warning(monitor)
    if not warning or confirm(parent, TITLE, warning, ACTION):
        monitor.session.set_reference()


def _warning(monitor: Monitor) -> str:
    snapshot = monitor.session.snapshot()
    in_episode = any(e.kind is EventKind.ISCHAEMIA and e.end_s is None for e in snapshot.events)
    return reference_warning(snapshot.point, snapshot.settings, in_episode)


def follow_resolution(monitor: Monitor) -> None:
    settings = monitor.session.snapshot().settings
    monitor.session.change_settings(replace(settings, admitted_with_st_elevation=True))


def mark_event(parent: QWidget, monitor: Monitor, past_s: float | None) -> None:
    """The mark goes where the key was pressed, not where the typing ended."""
    time_s = monitor.snapshot.time_s if past_s is None else past_s
    dialog = MarkDialog(parent, moment_text(monitor.snapshot, time_s))
    open_dialog(dialog, lambda: monitor.session.mark(dialog.text, time_s))


def edit_settings(parent: QWidget, monitor: Monitor) -> None:
    session = monitor.session
    snapshot = session.snapshot()
    dialog = SettingsDialog(parent, snapshot.settings, snapshot.limits, snapshot.system)
    dialog.sound_test_requested.connect(monitor.sound.test)
    dialog.test_sound.setEnabled(not monitor.sound.problem)

    def apply() -> None:
        session.change_settings(dialog.settings)
        session.set_limits(dialog.limits)

    open_dialog(dialog, apply)


def edit_patient(parent: QWidget, monitor: Monitor) -> None:
    session = monitor.session
    snapshot = session.snapshot()
    elevated = snapshot.settings.admitted_with_st_elevation
    dialog = PatientDialog(parent, snapshot.patient, elevated, admitting=False)

    def apply() -> None:
        session.set_patient(dialog.patient)
        ticked = dialog.st_elevation.isChecked()
        settings = session.snapshot().settings
        session.change_settings(replace(settings, admitted_with_st_elevation=ticked))

    open_dialog(dialog, apply)
