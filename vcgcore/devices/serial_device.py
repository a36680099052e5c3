"""A serial amplifier as a stream that outlives unplugs and power cycles."""

import time
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np

from vcgcore.arrays import Floats, frozen
from vcgcore.devices import ports
from vcgcore.devices.amplifier import Amplifier, Mode, Packets
from vcgcore.devices.glitches import GlitchMarker
from vcgcore.devices.identity import NOT_FOUND, AmplifierIdentity, Sighting
from vcgcore.devices.overflow import OverflowMarker
from vcgcore.devices.port_session import POLL_S, Connection
from vcgcore.devices.profile import RATE_RANGE_HZ, Profile
from vcgcore.devices.timing import BurstWatch, LossClock, SleepWatch, elapsed_s, rounded_rate_hz
from vcgcore.errors import DeviceError
from vcgcore.leads.montage import MONTAGES
from vcgcore.stream import Block, DeviceKind, Gap, LinkStatus, StreamInfo

PACKETS_LOST = "packets lost"
DISCONNECTED = "amplifier disconnected"
ASLEEP = "the computer was asleep"
POLARITY_WARNING = (
    "The board's polarity has not been checked, so ST elevation may read as depression: "
    "check it in Setup, or give --polarity."
)
_QUESTION = (
    "Is the amplifier on {port} this patient's? It may have changed places with another. "
    "If you unplug this patient's and the question goes, it is."
)
_SILENT_S = 1.0
_RETRY_S = 0.5
_GAP_STEP_S = 1.0
_OFF_MEMORY_S = 0.4


class SerialDevice:
    """A `stream.Device`. While the amplifier is away, `read` gives a Gap each second.

    `read` without `open` keeps trying to connect, and says in `status` what is in the way.
    One that returns and may be another patient's gives no samples until `question` is answered,
    unless `ask` is false because no patient is monitored.
    """

    kind = DeviceKind.LIVE

    def __init__(
        self,
        profile: Profile,
        mode: Mode = Mode.ECG,
        *,
        ask: bool = True,
        last_seen: Sighting | None = None,
    ) -> None:
        self.profile = profile
        self.status = LinkStatus(connected=False)
        self.info: StreamInfo | None = None  # known, like the next, once samples have come
        self.amplifier: Amplifier | None = None
        self._mode = mode
        self.question = ""  # for the user; any thread may read it, and `answer` it
        self._ask = ask
        self._answer: bool | None = None
        self._identity = AmplifierIdentity(profile.amplifier, profile.port, last_seen)
        self._overflow: OverflowMarker | None = None
        self._connection: Connection | None = None
        self._clock = LossClock(profile.rate_hz)
        self._sleep = SleepWatch()
        self._bursts = BurstWatch()
        self._outage = DISCONNECTED  # the reason for the gap while there is no stream
        self._glitches: GlitchMarker | None = None  # None while there is no stream
        self._failure: DeviceError | None = None
        self._retry_at_s = 0.0
        self._overdue = 0
        self._received = 0
        self._lost = 0
        self._off_share: Floats = np.zeros(len(profile.wired))
        self._ready: list[Block | Gap] = []

    def open(self) -> StreamInfo:
        self._failure = None
        try:
            while self.info is None:
                self._step()
                if self._failure:
                    raise self._failure
        except BaseException:
            self._hang_up()
            raise
        return self.info

    def read(self) -> list[Block | Gap]:
        if not self._ready:
            self._step()
        ready, self._ready = self._ready, []
        return ready

    def close(self) -> None:
        self._hang_up()
        self._identity.close()

    @property
    def sighting(self) -> Sighting | None:
        return self._identity.sighting

    def answer(self, same_patient: bool) -> None:
        self._answer = same_patient

    def _hang_up(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = self._glitches = None

    def _step(self) -> None:
        try:
            if self._connection is None and elapsed_s() >= self._retry_at_s:
                self._connection = self._connect()
            if self._connection is None:
                time.sleep(POLL_S)
            packets = self._connection.poll() if self._connection else Packets.none()
            if self._sleep.slept() and self._glitches:
                self._outage = ASLEEP
                raise DeviceError(f"{ASLEEP}, or held up: the amplifier is being set up again")
            if self._connection and packets:
                self._take(self._connection, packets)
        except DeviceError as error:
            self._fail(error)
        if self.info and not self._glitches:
            self._overdue += self._clock.take_overdue(elapsed_s())
            # The last second may yet turn out to be samples that are on their way.
            step = round(_GAP_STEP_S * self.profile.rate_hz)
            if self._overdue >= 2 * step:
                self._give_gap(self._overdue - step, self._outage)
                self._overdue = step
        self.status = self._status()

    def _connect(self) -> Connection:
        port = self._identity.port_to_try()
        try:
            return Connection(self.profile.board(replace(self.profile, port=port), self._mode))
        except ports.PortAbsent as error:
            if self.info is None:
                raise
            raise ports.PortAbsent(ports.UNPLUGGED) from error

    def _take(self, connection: Connection, packets: Packets) -> None:
        if not self._glitches:
            is_return = self.amplifier is not None
            self._check_board(connection.amplifier, packets)
            if not self._is_this_patients(connection.amplifier.profile.port):
                return
            self._begin_stream(connection.amplifier, len(packets), is_return)
        self._bursts.add(packets, connection.paused_s, elapsed_s())
        modulus = connection.decoder.counter_modulus if connection.decoder else 0
        for settled in self._clock.add(packets, elapsed_s(), modulus):
            self._mark_and_give(settled)

    def _is_this_patients(self, port: str) -> bool:
        """Settle that, by asking the user if need be. Raises DeviceError if they say no."""
        if not self.question:
            if not (self._ask and self._identity.is_in_doubt(port)):
                return True
            self._answer, self._failure, self.question = None, None, _QUESTION.format(port=port)
        if self._answer is None:
            if elapsed_s() >= self._retry_at_s:
                self._retry_at_s = elapsed_s() + _RETRY_S
                self._identity.note_absence()
            return False
        self.question = ""
        if not self._answer:
            self._identity.refuse(port)
            raise DeviceError(NOT_FOUND)
        return True

    def _check_board(self, amplifier: Amplifier, first: Packets) -> None:
        needed = self.profile.columns[-1] + 1
        if first.counts.shape[1] < needed:
            raise DeviceError(
                f"the board sends {first.counts.shape[1]} channels, and this wiring needs "
                f"{needed}: choose another montage"
            )
        if self.amplifier is None:
            self.amplifier = amplifier
            self.info = self._describe(amplifier)
        elif amplifier.uv_per_count != self.amplifier.uv_per_count:
            raise DeviceError("this board has another scale than the first: plug the first back in")

    def _begin_stream(self, amplifier: Amplifier, n_first: int, is_return: bool) -> None:
        if is_return:
            overdue = self._overdue + self._clock.take_overdue(elapsed_s())
            self._give_gap(max(1, overdue - n_first), self._outage)
        self._identity.accept(amplifier.profile.port)
        uv_per_count = amplifier.uv_per_count * self.profile.corrections
        self._glitches = GlitchMarker(uv_per_count)
        if not amplifier.known_range:
            self._overflow = OverflowMarker(self.profile.rate_hz, uv_per_count)
        self._failure, self._overdue, self._outage = None, 0, DISCONNECTED

    def _describe(self, amplifier: Amplifier) -> StreamInfo:
        weights = self.profile.lead_weights * self.profile.corrections * amplifier.uv_per_count
        doubt = (POLARITY_WARNING,) * self.profile.polarity_in_doubt
        return StreamInfo(
            rate_hz=self.profile.rate_hz,
            leads=MONTAGES[self.profile.montage].leads,
            channels=self.profile.wired,
            uv_per_count=tuple(map(tuple, weights.tolist())),
            source=self.profile.description,
            start_time=datetime.now().astimezone(),
            warnings=amplifier.warnings + amplifier.notes + doubt,
            high_pass_hz=amplifier.high_pass_hz,
        )

    def _fail(self, error: DeviceError) -> None:
        last = self._connection.close() if self._connection else Packets.none()
        if self._glitches:
            for packets in (*self._clock.release(), last):
                self._mark_and_give(packets)
            self._give(self._glitches.release())
        self._connection = self._glitches = None
        self._failure, self._retry_at_s, self.question = error, elapsed_s() + _RETRY_S, ""
        if self._ask and isinstance(error, ports.PortAbsent):
            self._identity.note_absence()

    def _mark_and_give(self, packets: Packets) -> None:
        if packets and self._glitches:
            columns = self.profile.columns
            counts, off = packets.counts[:, columns], packets.off[:, columns]
            if self._overflow:
                off = off | self._overflow.mark(counts)
            self._give(self._glitches.mark(Packets(counts, packets.lost_before, off)))

    def _give(self, packets: Packets) -> None:
        if not packets:
            return
        edges = sorted({0, *np.flatnonzero(packets.lost_before).tolist(), len(packets)})
        for start, stop in pairwise(edges):
            if lost := int(packets.lost_before[start]):
                self._give_gap(lost, PACKETS_LOST)
            counts, off = packets.counts[start:stop], packets.off[start:stop]
            self._ready.append(Block(frozen(counts), frozen(off) if off.any() else None))
        self._received += len(packets)
        memory = round(_OFF_MEMORY_S * self.profile.rate_hz)
        recent = packets.off[-memory:]
        self._off_share += (recent.mean(axis=0) - self._off_share) * len(recent) / memory

    def _give_gap(self, n_samples: int, reason: str) -> None:
        self._ready.append(Gap(n_samples, reason))
        self._lost += n_samples

    def _status(self) -> LinkStatus:
        meter, bursting = self._clock.meter, self._bursts.bursting(elapsed_s())
        true_hz = rounded_rate_hz(meter.rate_hz) if meter.mismatch and meter.rate_hz else None
        patience_s = _SILENT_S * (2 if bursting else 1)
        silent = self._connection is not None and self._connection.silent_s > patience_s
        connected = self._glitches is not None and not silent
        message = ""
        if self.question:
            message = "the amplifier may be another patient's: check it, and answer the question"
        elif self._failure:
            message = str(self._failure)
        elif self._glitches and silent:
            message = f"the amplifier has fallen silent: {self.profile.board.silence_remedy}"
        elif true_hz:
            message = (
                f"the amplifier sends {true_hz:g} samples a second, not {self.profile.rate_hz:g}, "
                f"so rates and intervals are wrong: {self._rate_remedy(true_hz)}"
            )
        elif bursting:
            message = (
                "the samples come in bursts, which delays the sweep and the alarms: "
                f"{self.profile.board.burst_remedy}"
            )
        if true_hz and self._is_in_haste(true_hz):
            true_hz = None  # its samples are still the stated time apart
        off = self._electrodes_off() if connected else ()
        return LinkStatus(
            connected, message, self._received, self._lost, meter.rate_hz, off, true_hz
        )

    def _is_in_haste(self, true_hz: float) -> bool:
        """Whether it is an emulator that runs fast. No board whose rate we set is so far out."""
        far_out = self.profile.board.rates_hz and true_hz > ports.HASTE * self.profile.rate_hz
        return bool(far_out) or ports.HASTY_EMULATOR in self.profile.port

    def _rate_remedy(self, true_hz: float) -> str:
        if self.profile.can_be_corrected_to(true_hz):
            return f"correct it in Setup, or give --sample-rate {true_hz:g}"
        low, high = RATE_RANGE_HZ
        wanted = (
            f"{self.profile.rate_hz:g}" if self.profile.board.rates_hz else f"{low:g} to {high:g}"
        )
        return f"the board needs firmware that sends {wanted}"

    def _electrodes_off(self) -> tuple[str, ...]:
        wired, reference = self.profile.wired, self.profile.reference
        off = tuple(name for name, share in zip(wired, self._off_share, strict=True) if share > 0.5)
        # Losing the reference spoils every channel, so it is the first one to look at.
        return (reference, *off) if reference and off == wired else off
