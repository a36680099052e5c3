"""What the user can do to the monitored patient's analysis, each through its dialog."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QDialog, QWidget

from vcgcore.messages.commands import (
    EndStandby,
    Mark,
    SetPatient,
    SetReference,
    SetSettings,
    StartStandby,
)
from vcgcore.results import EventKind
from vcgmon.bedside.dialogs.mark import MarkDialog
from vcgmon.bedside.dialogs.patient import PatientDialog
from vcgmon.bedside.dialogs.settings import SettingsDialog
from vcgmon.bedside.dialogs.sound_test import SoundTestDialog, SoundTestRow
from vcgmon.bedside.dialogs.standby import StandbyDialog
from vcgmon.bedside.monitor import Monitor
from vcgmon.bedside.wording import moment_text
from vcgmon.toolkit.dialogs import open_dialog
from vcgmon.toolkit.theme import confirm
from vcgmon.views.reference_warning import ACTION, TITLE, reference_warning

_MARGIN_PX = 44  # room for a title bar, by which the window manager may push a dialog down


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
    snapshot = monitor.snapshot
    past_text = "" if past_s is None else moment_text(snapshot, past_s)
    dialog = MarkDialog(parent, moment_text(snapshot, snapshot.time_s), past_text)

    def mark() -> None:
        time_s = (
            past_s if past_s is not None and dialog.in_the_past.isChecked() else snapshot.time_s
        )
        monitor.view.send(Mark(dialog.text, time_s))

    _open_below_sweep(dialog, mark)


def stand_by(parent: QWidget, monitor: Monitor) -> None:
    dialog = StandbyDialog(parent, monitor.snapshot.alarms.standby)
    dialog.end_requested.connect(lambda: monitor.view.send(EndStandby()))

    def start() -> None:
        place = dialog.place.currentText().strip() or "Away"
        monitor.view.send(StartStandby(place, dialog.duration.currentData()))

    _open_below_sweep(dialog, start)


def try_sound(parent: QWidget, monitor: Monitor) -> None:
    _open_below_sweep(SoundTestDialog(parent, monitor.view.send))


def edit_settings(parent: QWidget, monitor: Monitor) -> None:
    _open_below_sweep(SettingsDialog(parent, monitor))


def edit_patient(parent: QWidget, monitor: Monitor, *, admitting: bool = False) -> None:
    snapshot, send = monitor.snapshot, monitor.view.send
    sound_test = SoundTestRow(send, snapshot.sound_problem) if admitting else None
    elevated = snapshot.settings.admitted_with_st_elevation
    dialog = PatientDialog(parent, snapshot.patient, elevated, sound_test)

    def apply() -> None:
        ticked = dialog.st_elevation.isChecked()
        send(SetSettings(replace(monitor.snapshot.settings, admitted_with_st_elevation=ticked)))
        send(SetPatient(dialog.patient))  # last, as it sets the sex, age, pacemaker and known AF

    _open_below_sweep(dialog, apply)


def _open_below_sweep(dialog: QDialog, accepted: Callable[[], object] | None = None) -> None:
    """Open a dialog at the foot of the window, where it hides least of the live ECG."""
    parent = dialog.parentWidget()
    assert parent is not None
    dialog.adjustSize()
    window, place = parent.window().geometry(), dialog.rect()
    place.moveCenter(window.center())
    place.moveBottom(window.bottom() - _MARGIN_PX)
    dialog.move(place.topLeft())
    open_dialog(dialog, accepted)
