"""Where the setup screen's samples come from: a port of its own, or a running session. No Qt."""

import threading
from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from vcgcore.devices.amplifier import Mode
from vcgcore.devices.checks.window import Window
from vcgcore.devices.profile import Profile
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.stream import Block, Gap, LinkStatus

if TYPE_CHECKING:
    from vcgcore.bed import Session

KEPT_S = 10.0


class Preview:
    """Reads an amplifier on its own thread, and keeps trying until it is closed."""

    def __init__(self, profile: Profile, mode: Mode = Mode.ECG) -> None:
        self.device = SerialDevice(profile, mode)
        self._blocks: deque[Block] = deque()
        self._n_samples = 0
        self._mutex = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="preview", daemon=True)
        self._thread.start()

    @property
    def link(self) -> LinkStatus:
        if self._thread.is_alive():
            return self.device.status
        return LinkStatus(False, "reading the amplifier failed: disconnect and connect again")

    def window(self) -> Window | None:
        with self._mutex:
            blocks = list(self._blocks)
        if not blocks or self.device.info is None:
            return None
        values = np.concatenate([block.values for block in blocks])
        off = [np.zeros(b.values.shape, np.bool_) if b.off is None else b.off for b in blocks]
        raw = Block(values, np.concatenate(off))
        return Window.of(self.device.profile, self.device.info, raw).last(KEPT_S)

    def close(self) -> None:
        """Returns once the port is free."""
        self._stop.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            while not self._stop.is_set():
                for item in self.device.read():
                    self._keep(item)
        finally:
            self.device.close()

    def _keep(self, item: Block | Gap) -> None:
        profile = self.device.profile
        limit = round(KEPT_S * profile.rate_hz)
        if isinstance(item, Gap):
            item = Block(np.full((min(item.n_samples, limit), len(profile.wired)), np.nan))
        with self._mutex:
            self._blocks.append(item)
            self._n_samples += len(item.values)
            while self._n_samples - len(self._blocks[0].values) >= limit:
                self._n_samples -= len(self._blocks.popleft().values)


class SessionFeed:
    """Looks at a session's amplifier and leaves it alone."""

    def __init__(self, session: "Session", device: SerialDevice) -> None:
        self.device = device
        self._session = session

    @property
    def link(self) -> LinkStatus:
        return self.device.status

    def window(self) -> Window | None:
        raw, info = self._session.raw(KEPT_S), self.device.info
        return None if raw is None or info is None else Window.of(self.device.profile, info, raw)

    def close(self) -> None:
        """The session goes on."""
