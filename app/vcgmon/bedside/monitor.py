"""One patient's stay as the screens see it: a view of the bed, read once a frame."""

import time

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from vcgcore.messages.snapshot import Phase, Snapshot
from vcgcore.messages.view import BedView
from vcgcore.simulation import Scenario
from vcgcore.stream import DeviceKind
from vcgmon.bedside.keep_awake import KeepAwake
from vcgmon.toolkit import redraws

FRAME_MS = 33


class Monitor(QObject):
    """The view must have a snapshot with `info`. Connect `ticked` to each widget's `advance`."""

    ticked = Signal()
    stay_ended = Signal()  # the bed has another patient, who needs new widgets; it has stopped

    def __init__(self, view: BedView, parent: QObject, scenario: Scenario | None = None) -> None:
        super().__init__(parent)
        snapshot = view.snapshot()
        assert snapshot is not None and snapshot.info is not None
        self.view = view
        self.scenario = scenario  # of the simulated patient
        self.snapshot: Snapshot = snapshot
        self.now_s = time.monotonic()
        self.elapsed_s = 0.0  # since the last frame
        self.awake = KeepAwake()
        self._timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        redraws.start_pacing(self)

    @property
    def is_live(self) -> bool:
        """Whether stopping would leave a real patient unwatched."""
        snapshot = self.snapshot
        return snapshot.kind is DeviceKind.LIVE and snapshot.phase in (Phase.RUNNING, Phase.LOST)

    def stop(self) -> None:
        self._timer.stop()
        self.awake.release()
        redraws.stop_pacing(self)

    def _tick(self) -> None:
        now_s = time.monotonic()
        self.elapsed_s, self.now_s = now_s - self.now_s, now_s
        snapshot = self.view.snapshot()
        if snapshot is None or snapshot.stay != self.snapshot.stay:
            self.stop()
            self.stay_ended.emit()
            return
        self.snapshot = snapshot
        if snapshot.phase is Phase.ENDED:
            self.awake.release()
        self.ticked.emit()
        redraws.serve()
