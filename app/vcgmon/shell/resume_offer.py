"""The offer to go on with a patient whose monitoring was interrupted, or ended by mistake."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

from PySide6.QtWidgets import QWidget

from vcgcore.errors import VcgError
from vcgcore.folders import recordings_folder
from vcgcore.recording import Summary, last_discharged, mark_finished, unfinished_recordings
from vcgmon.toolkit.notice_bar import Notice, NoticeBar
from vcgmon.toolkit.theme import Theme, confirm, show_message


def _who(recording: Summary) -> str:
    patient = recording.patient
    details = (patient.name, patient.identifier, patient.bed and f"bed {patient.bed}")
    return ", ".join(filter(None, details)) or "an unnamed patient"


class ResumeOffer(NoticeBar):
    """Never resumes unasked: someone else may be in the bed by now."""

    def __init__(self, theme: Theme, resume: Callable[[Summary], None]) -> None:
        super().__init__(theme, most=2)
        self._resume = resume

    def refresh(self) -> None:
        offers = [*map(self._offer, unfinished_recordings(recordings_folder()))]
        if discharged := last_discharged(recordings_folder()):
            text = (
                f"Monitoring of {_who(discharged)} ended with their discharge at "
                f"{datetime.fromtimestamp(discharged.written_at):%H:%M}."
            )
            undo = {"Undo discharge": partial(self._resume, discharged)}
            offers.insert(0, Notice(text, buttons=undo, dismissible=True))
        self.show_notices(offers)

    def _offer(self, recording: Summary) -> Notice:
        when = datetime.fromtimestamp(recording.written_at)
        text = (
            f"Monitoring of {_who(recording)} was interrupted on {when.day} {when:%b at %H:%M:%S}. "
            "If it is still the same patient, resume with the same reference and trends."
        )
        buttons = {
            "Resume": partial(self._resume, recording),
            "Do not resume": partial(self._discharge, recording),
        }
        return Notice(text, self._theme.alarm_low, buttons, dismissible=True)

    def _discharge(self, recording: Summary) -> None:
        window: QWidget = self.window()
        question = f"Discharge {_who(recording)}? The recording is kept, but cannot be resumed."
        if not confirm(window, "Discharge", question, "Discharge"):
            return
        try:
            mark_finished(recording.path)
        except (VcgError, OSError) as error:
            show_message(window, "Cannot close the recording", str(error))
        self.refresh()
