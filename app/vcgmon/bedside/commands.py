"""What the user can do to the monitored patient's analysis, each through its dialog."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from vcgcore.messages.commands import (
    Mark,
    SetLimits,
    SetPatient,
    SetReference,
    SetSettings,
    TrySound,
)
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
        monitor.view.send(SetReference())


def _warning(monitor: Monitor) -> str:
    snapshot = monitor.snapshot
    in_episode = any(e.kind is EventKind.ISCHAEMIA and e.end_s is None for e in snapshot.events)
    return reference_warning(snapshot.point, snapshot.settings, in_episode)


def follow_resolution(monitor: Monitor) -> None:
    settings = replace(monitor.snapshot.settings, admitted_with_st_elevation=True)
    monitor.view.send(SetSettings(settings))


def mark_event(parent: QWidget, monitor: Monitor, past_s: float | None) -> None:
    """The mark goes where the key was pressed, not where the typing ended."""
    time_s = monitor.snapshot.time_s if past_s is None else past_s
    dialog = MarkDialog(parent, moment_text(monitor.snapshot, time_s))
    open_dialog(dialog, lambda: monitor.view.send(Mark(dialog.text, time_s)))


def edit_settings(parent: QWidget, monitor: Monitor) -> None:
    view, snapshot = monitor.view, monitor.snapshot
    dialog = SettingsDialog(parent, snapshot.settings, snapshot.limits, snapshot.system)
    dialog.sound_test_requested.connect(lambda: view.send(TrySound()))
    dialog.test_sound.setEnabled(not snapshot.sound_problem)

    def apply() -> None:
        view.send(SetSettings(dialog.settings))
        view.send(SetLimits(dialog.limits))

    open_dialog(dialog, apply)


def edit_patient(parent: QWidget, monitor: Monitor) -> None:
    elevated = monitor.snapshot.settings.admitted_with_st_elevation
    dialog = PatientDialog(parent, monitor.snapshot.patient, elevated, admitting=False)

    def apply() -> None:
        ticked = dialog.st_elevation.isChecked()
        settings = replace(monitor.snapshot.settings, admitted_with_st_elevation=ticked)
        monitor.view.send(SetSettings(settings))
        monitor.view.send(SetPatient(dialog.patient))  # last, as it sets the sex and age

    open_dialog(dialog, apply)
