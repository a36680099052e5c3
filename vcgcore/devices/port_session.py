"""One opening of a port: the handshake, then decoded packets, until the line fails."""

import contextlib
import re
import time

from vcgcore.devices.amplifier import Amplifier, Ask, Decoder, Packets
from vcgcore.devices.brainflow_port import BrainFlowPort
from vcgcore.devices.ports import UNPLUGGED, PortAbsent, open_port

POLL_S = 0.02
WATCHDOG_S = 3.0
_NAP_S = 0.01
_QUIET_S = 0.15  # three of the Cyton radio's idle polls
_FIRST_BYTE_S = 4.0  # an Arduino restarts when its port is opened
_FIRST_PACKET_S = 7.0  # and may then send rubbish for seconds
_READ_BYTES = 4096
_POLL_BYTES = 2**17


class Connection:
    """`poll` never waits for long, not even during the handshake. It raises DeviceError."""

    def __init__(self, amplifier: Amplifier) -> None:
        self.amplifier = amplifier
        self.decoder: Decoder | None = None
        self.streaming = False
        self.silent_s = 0.0  # since the last packet, counting only the time spent listening
        self.paused_s = 0.0  # the silence that the last packets ended
        self._port = (
            BrainFlowPort(amplifier)
            if amplifier.through_brainflow
            else open_port(amplifier.profile.port, amplifier.profile.baud)
        )
        self._handshake = amplifier.handshake()
        self._ask: Ask | None = None
        self._reply = b""
        self._quiet_s = 0.0
        self._heard = False
        self._unplugged = False

    def poll(self) -> Packets:
        if self._unplugged:
            raise PortAbsent(UNPLUGGED)
        data = self._receive()
        # Timeouts count polls, so a stall of this program is never blamed on the board.
        self.silent_s += POLL_S
        self._quiet_s = 0.0 if data else self._quiet_s + POLL_S
        if self.decoder is None:
            data = self._converse(data)
        if self.decoder is None:
            return Packets.none()
        self._heard |= bool(data)
        packets = self.decoder.feed(data) if data else Packets.none()
        if not packets and self._quiet_s > _QUIET_S:
            packets = self.decoder.flush()
        if packets:
            self.paused_s = self.silent_s
            self.streaming, self.silent_s, self._heard = True, 0.0, False
        else:
            self._watch_silence()
        return packets

    def close(self) -> Packets:
        """Stop the board if it can still be reached. Returns the samples held back."""
        self._send(self.amplifier.stop_command)
        with contextlib.suppress(OSError):
            self._port.close()
        return self.decoder.flush() if self.decoder else Packets.none()

    def _receive(self) -> bytes:
        """What arrives within one poll. Short reads, so that an unplug takes no bytes with it."""
        data = bytearray()
        deadline = time.monotonic() + POLL_S
        try:
            while True:
                chunk = self._port.read(_READ_BYTES)
                data += chunk
                if len(data) >= _POLL_BYTES or time.monotonic() >= deadline:
                    break
                if not chunk:
                    time.sleep(_NAP_S if len(data) < _READ_BYTES else _NAP_S / 20)
        except OSError:
            self._unplugged = True
        return bytes(data)

    def _send(self, command: bytes) -> None:
        try:
            if command:
                self._port.write(command)
        except OSError:
            self._unplugged = True

    def _converse(self, data: bytes) -> bytes:
        """Take the handshake as far as it can go. Returns what followed its last reply."""
        self._reply += data
        while self._ask is None or self._answered(self._ask):
            try:
                ask = self._handshake.send(self._reply) if self._ask else next(self._handshake)
            except StopIteration:
                self.decoder, self.silent_s = self.amplifier.decoder(), 0.0
                return self._reply
            self._ask, self._reply, self.silent_s, self._quiet_s = ask, b"", 0.0, 0.0
            self._send(ask.command)
        return b""

    def _answered(self, ask: Ask) -> bool:
        if self.silent_s > ask.timeout_s:
            return True
        if ask.until is None:
            return self._quiet_s > _QUIET_S
        return re.search(ask.until, self._reply) is not None

    def _watch_silence(self) -> None:
        first_s = _FIRST_PACKET_S if self._heard else _FIRST_BYTE_S
        if self.silent_s > (WATCHDOG_S if self.streaming else first_s):
            raise self.amplifier.unanswered(received=self._heard)
