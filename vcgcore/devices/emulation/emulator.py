"""A board on a pseudo-terminal, run by its own thread."""

import importlib
import math
import os
import queue
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self, cast

from vcgcore.devices.emulation.faults import OUTAGES, Fault, FaultKind
from vcgcore.devices.emulation.firmware import Firmware, Reply
from vcgcore.devices.emulation.wired_signal import WiredPatient
from vcgcore.devices.profile import Profile
from vcgcore.errors import DeviceError, SettingsError
from vcgcore.leads.montage import MONTAGES
from vcgcore.stream import SignalFile

_TICK_S = 0.004
_LARGEST_BATCH = 2000
_BACKLOG_BYTES = 2**16  # a real adapter's and driver's buffers; beyond them samples are lost
_BOOT_S = 0.15  # also lets the host finish opening the port, which discards what is waiting
_DRAIN_S = 2.0
_BURST_S = 1.0
_REAL_TIME_AFTER_OUTAGE_S = 1.0


@dataclass(frozen=True)
class Accounts:
    """Every sample since the first is either sent or missed."""

    sent: int = 0
    missed: int = 0  # fell due during an outage or a set-up, or overflowed
    damaged_bytes: int = 0  # each spoils one sent sample, or two if it ends a line


class Emulator:
    """Use as a context manager. `profile` is the given one with the emulator's port.

    Above a `speed` of 1 (`math.inf`: as fast as the host reads) it waits for a slow host, and it
    passes outages in real time, so that the host's clock still measures them.
    """

    def __init__(
        self,
        profile: Profile,
        signal: SignalFile,
        *,
        speed: float = 1.0,
        faults: Iterable[Fault] = (),
        firmware: Callable[[Profile], Firmware] | None = None,
        strict_baud: bool = True,
    ) -> None:
        if not speed > 0:
            raise SettingsError(f"the speed must be above 0, not {speed:g}")
        if os.name != "posix":
            raise DeviceError("the emulator needs a pseudo-terminal, which Windows does not have")
        from vcgcore.devices.emulation.terminal import Terminal

        self.profile = profile
        self.speed = speed
        self.accounts = Accounts()
        self.time_s = 0.0  # of the patient
        self._patient = WiredPatient(signal, profile)
        self._power_up = firmware or _usual_firmware(profile.amplifier)
        self._firmware = self._power_up(profile)
        self._strict_baud = strict_baud
        self._injected: queue.SimpleQueue[Fault] = queue.SimpleQueue()
        self._waiting: list[Fault] = []
        self._active: list[Fault] = []  # `at_s` is when each really began
        self._replies: deque[tuple[float, bytes]] = deque()
        self._backlog = bytearray()
        self._gathered = bytearray()  # the next burst
        self._burst_at_s = 0.0
        self._owed_s = 0.0
        self._host_since_s = math.inf
        self._draining_since_s = math.inf
        self._real_time_until_s = 0.0
        self._random = random.Random(0)
        for fault in faults:
            self.inject(fault)
        self._terminal = Terminal(profile.baud, speed)
        self.profile = replace(profile, port=str(self._terminal.link))
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="emulator", daemon=True)
        self._error: Exception | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._thread.join()
        self._terminal.close()
        if self._error:
            raise self._error

    def inject(self, fault: Fault) -> None:
        """Safe from any thread."""
        inputs = MONTAGES[self.profile.montage].inputs
        if fault.electrode and fault.electrode not in inputs:
            raise SettingsError(f"no electrode {fault.electrode}: choose {', '.join(inputs)}")
        self._injected.put(replace(fault, electrode=fault.electrode or self.profile.wired[0]))

    def wait(self, timeout_s: float) -> bool:
        """True once the emulator has stopped, as it does when its file cannot be read."""
        return self._stop.wait(timeout_s)

    def _run(self) -> None:
        last_s = time.monotonic()
        try:
            while not self._stop.is_set():
                now_s = time.monotonic()
                self._listen(now_s)
                self._advance(now_s - last_s, now_s)
                last_s = now_s
                del self._backlog[: self._terminal.write(self._backlog) if self._backlog else 0]
                if self._backlog:
                    self._terminal.wait_for_room(_TICK_S)
                elif self._owed_s < _TICK_S:
                    time.sleep(_TICK_S)
        except Exception as error:
            self._error = error
            self._stop.set()

    @property
    def _away(self) -> bool:
        return any(fault.kind in OUTAGES for fault in self._active)

    def _listen(self, now_s: float) -> None:
        data = self._terminal.read()
        if data and self._understood():
            hear = self._firmware.receive_while_away if self._away else self._firmware.receive
            self._schedule(hear(data), now_s)
        while self._replies and self._replies[0][0] <= now_s:
            self._send(self._replies.popleft()[1])
        if self._terminal.host_present():
            self._host_since_s = min(self._host_since_s, now_s)
        else:
            self._host_since_s = math.inf
            self._backlog.clear()
            self._gathered.clear()

    def _schedule(self, replies: list[Reply], now_s: float) -> None:
        for reply in replies:
            free_s = self._replies[-1][0] if self._replies else now_s
            self._replies.append((free_s + reply.after_s / max(self.speed, 1), reply.text))

    def _understood(self) -> bool:
        return (
            not (self._strict_baud and self._firmware.heeds_baud) or self._terminal.baud_matches()
        )

    def _send(self, data: bytes) -> None:
        self._backlog += data if self._understood() else self._random.randbytes(len(data))

    def _advance(self, waited_s: float, now_s: float) -> None:
        """Move the patient's time on, as far as the next fault at most."""
        settled = self._update_faults(now_s)
        rate_hz = self._firmware.rate_hz
        listening = now_s - self._host_since_s > _BOOT_S
        flowing = self._firmware.streaming and listening and not self._away and not self._replies
        if not (flowing or self._away or self.time_s):
            return
        if not flowing:
            self._real_time_until_s = self.time_s + _REAL_TIME_AFTER_OUTAGE_S * bool(self.time_s)
        fast = self.speed > 1 and self.time_s >= self._real_time_until_s
        self._owed_s += waited_s * (self.speed if fast else min(self.speed, 1))
        if fast:
            self._owed_s = min(self._owed_s, 2 * _LARGEST_BATCH / rate_hz)
        if not settled or (fast and self._backlog):
            self._owed_s *= self.speed <= 1
            return
        until_s = min(
            [fault.at_s for fault in self._waiting[:1]]
            + [fault.at_s + fault.duration_s for fault in self._active]
            + [self.time_s + _LARGEST_BATCH / rate_hz]
        )
        n_samples = min(int(self._owed_s * rate_hz), math.ceil((until_s - self.time_s) * rate_hz))
        if n_samples <= 0:
            return
        if flowing and len(self._backlog) < _BACKLOG_BYTES:
            self._play(n_samples)
        else:
            self._firmware.skip(n_samples)
            # At the profile's rate, though a board that has been reset may run at another.
            due = round((self.time_s + n_samples / rate_hz) * self.profile.rate_hz)
            self.accounts = replace(self.accounts, missed=due - self.accounts.sent)
        self.time_s += n_samples / rate_hz
        self._owed_s -= n_samples / rate_hz

    def _play(self, n_samples: int) -> None:
        rate_hz = self._firmware.rate_hz
        off = [fault.electrode for fault in self._active if fault.kind is FaultKind.LEAD_OFF]
        inputs = self._patient.inputs(round(self.time_s * rate_hz), n_samples, rate_hz, off)
        data = bytearray(self._firmware.encode(inputs))
        damage = [f for f in self._active if f.kind in (FaultKind.DROP, FaultKind.CORRUPT)]
        for fault in damage:
            self._active.remove(fault)
            place = self._random.randrange(max(1, len(data) // n_samples))
            if fault.kind is FaultKind.DROP:
                del data[place]
            else:
                data[place] ^= self._random.randrange(1, 256)
        self._gathered += data
        bursting = any(fault.kind is FaultKind.BURSTS for fault in self._active)
        if not bursting or self.time_s >= self._burst_at_s:
            self._send(bytes(self._gathered))
            self._gathered.clear()
            self._burst_at_s = self.time_s + _BURST_S
        sent, missed, damaged = (
            self.accounts.sent,
            self.accounts.missed,
            self.accounts.damaged_bytes,
        )
        self.accounts = Accounts(sent + n_samples, missed, damaged + len(damage))

    def _update_faults(self, now_s: float) -> bool:
        """Begin and end what is due. False while an outage waits for the host to catch up."""
        if not self._injected.empty():
            while not self._injected.empty():
                self._waiting.append(self._injected.get())
            self._waiting.sort(key=lambda fault: fault.at_s)
        for fault in [f for f in self._active if self.time_s >= f.at_s + f.duration_s]:
            self._end(fault, now_s)
        while self._waiting and self._waiting[0].at_s <= self.time_s:
            if self._waiting[0].kind in OUTAGES and not self._drained(now_s):
                return False
            self._active.append(replace(self._waiting.pop(0), at_s=self.time_s))
            if self._active[-1].kind in OUTAGES:
                self._replies.clear()
                self._owed_s *= self.speed <= 1
            if self._active[-1].kind is FaultKind.UNPLUG:
                self._terminal.unplug()
        return True

    def _drained(self, now_s: float) -> bool:
        """So that whatever is counted as sent has reached a host that is reading."""
        self._draining_since_s = min(self._draining_since_s, now_s)
        unread = self._host_since_s < now_s and (self._backlog or self._terminal.unread_bytes())
        if unread and now_s - self._draining_since_s < _DRAIN_S:
            time.sleep(_TICK_S)
            return False
        self._draining_since_s = math.inf
        return True

    def _end(self, fault: Fault, now_s: float) -> None:
        self._active.remove(fault)
        unplugged = fault.kind is FaultKind.UNPLUG
        if unplugged and not any(other.kind is FaultKind.UNPLUG for other in self._active):
            self._terminal.plug()
        if fault.kind is FaultKind.POWER_CYCLE or (
            unplugged and not self._firmware.battery_powered
        ):
            self._firmware = self._power_up(self.profile)
            self._schedule([Reply(self._firmware.greeting())], now_s)


def _usual_firmware(amplifier: str) -> Callable[[Profile], Firmware]:
    try:
        module = importlib.import_module(f"{__package__}.{amplifier.removeprefix('brainflow-')}")
    except ModuleNotFoundError as error:
        raise DeviceError(f"there is no emulator for {amplifier}") from error
    return cast(type[Firmware], module.FIRMWARE)
