"""Where the setup screen's samples come from: a port of its own, or a running bed. No Qt."""

import threading
from collections import deque
from typing import TYPE_CHECKING

import numpy as np

from vcgcore.devices.amplifier import Mode
from vcgcore.devices.checks.window import Window
from vcgcore.devices.profile import Profile
from vcgcore.devices.serial_device import SerialDevice
from vcgcore.messages.commands import AskRaw
from vcgcore.messages.snapshot import Phase
from vcgcore.recording.writer import joined
from vcgcore.stream import Block, Gap, LinkStatus, StreamInfo

if TYPE_CHECKING:
    from vcgcore.messages.view import BedView

KEPT_S = 10.0


class _Feed:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self._blocks: deque[Block] = deque()
        self._n_samples = 0
        self._mutex = threading.Lock()

    def _window(self, info: StreamInfo | None) -> Window | None:
        with self._mutex:
            blocks = list(self._blocks)
        return (
            Window.of(self.profile, info, joined(blocks)).last(KEPT_S) if blocks and info else None
        )

    def _keep(self, item: Block | Gap) -> None:
        limit = round(KEPT_S * self.profile.rate_hz)
        if isinstance(item, Gap):
            if not self._blocks:
                return
            item = Block(np.full((min(item.n_samples, limit), len(self.profile.wired)), np.nan))
        with self._mutex:
            self._blocks.append(item)
            self._n_samples += len(item.values)
            while self._n_samples - len(self._blocks[0].values) >= limit:
                self._n_samples -= len(self._blocks.popleft().values)


class Preview(_Feed):
    """Reads an amplifier on its own thread, and keeps trying until it is closed."""

    def __init__(self, profile: Profile, mode: Mode = Mode.ECG) -> None:
        super().__init__(profile)
        self.device = SerialDevice(profile, mode, ask=False)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="preview", daemon=True)
        self._thread.start()

    @property
    def link(self) -> LinkStatus:
        if self._thread.is_alive():
            return self.device.status
        return LinkStatus(False, "reading the amplifier failed: disconnect and connect again")

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self.device.amplifier.notes) if self.device.amplifier else ()

    def window(self) -> Window | None:
        return self._window(self.device.info)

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


class BedFeed(_Feed):
    """Looks at a running bed's amplifier and leaves it alone."""

    def __init__(self, view: "BedView", profile: Profile) -> None:
        super().__init__(profile)
        self.notes: tuple[str, ...] = ()
        self._view = view
        self._position = 0

    @property
    def link(self) -> LinkStatus:
        snapshot = self._view.snapshot()
        if snapshot is None or snapshot.phase is not Phase.RUNNING:
            return LinkStatus(False, "the monitor does not answer")
        return snapshot.link

    def window(self) -> Window | None:
        view = self._view
        if view.raw:
            (start, block, self.notes), view.raw = view.raw, None
            if start > self._position:
                self._keep(Gap(start - self._position, ""))
            if (stop := start + len(block.values)) > self._position:
                rows = slice(max(0, self._position - start), None)
                self._keep(
                    Block(block.values[rows], None if block.off is None else block.off[rows])
                )
                self._position = stop
        view.send(AskRaw(self._position, KEPT_S))
        snapshot = view.snapshot()
        return self._window(snapshot.info if snapshot else None)

    def close(self) -> None:
        """The bed goes on."""
