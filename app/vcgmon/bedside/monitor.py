"""One monitored patient as the window sees them: a session, polled once a frame."""

import time

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from vcgcore.bed import Phase, Snapshot
from vcgcore.bed.sources import Source
from vcgcore.stream import DeviceKind
from vcgmon.bedside.alarm_sound import AlarmSound
from vcgmon.bedside.keep_awake import KeepAwake
from vcgmon.toolkit import redraws

FRAME_MS = 33


class Monitor(QObject):
    """Alarms sound and the screen stays on for as long as this lives, whatever page is shown."""

    ticked = Signal()

    def __init__(self, source: Source, sound: AlarmSound, parent: QObject) -> None:
        super().__init__(parent)
        self.source = source
        self.session = source.session
        self.sound = sound
        self.session.start()
        self.snapshot: Snapshot = self.session.snapshot()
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
        return self.snapshot.kind is DeviceKind.LIVE and self.snapshot.phase is Phase.RUNNING

    @property
    def speed(self) -> float:
        return self.source.replay.speed if self.source.replay else 1.0

    def stop(self, *, finished: bool) -> None:
        """Does not wait. An unfinished recording is offered for resuming at the next start."""
        self._timer.stop()
        self.sound.follow(None, self.now_s)
        self.awake.release()
        self.session.stop(finished)
        redraws.stop_pacing(self)

    def _tick(self) -> None:
        now_s = time.monotonic()
        self.elapsed_s, self.now_s = now_s - self.now_s, now_s
        self.snapshot = self.session.snapshot()
        if self.snapshot.phase is Phase.ENDED:
            self.awake.release()
        try:
            self.sound.follow(self.snapshot.alarms.sounding, now_s)
        finally:  # a fault in the sound must not freeze the screen
            self.ticked.emit()
            redraws.serve()
