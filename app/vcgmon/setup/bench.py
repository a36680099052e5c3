"""The setup screen's model: one feed, the checks on it, and what they found. No Qt."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vcgcore.devices.amplifier import Mode
from vcgcore.devices.checks import calibration
from vcgcore.devices.checks.electrodes import Contact, Reading, advice, read_electrodes
from vcgcore.devices.checks.window import Window
from vcgcore.devices.profile import Profile
from vcgcore.stream import LinkStatus
from vcgmon.setup.feeds import KEPT_S, BedFeed, Preview

if TYPE_CHECKING:
    from vcgcore.messages.view import BedView
    from vcgcore.results import AverageBeat

_READ_EVERY_S = 0.4
_WIRING_EVERY_S = 3.0
_CHECK_WITHIN_S = 30.0
_SETTLING_S = 0.5
_WIRING_PLAUSIBLE = "No sign of swapped or inverted leads, though not every mistake would show."


@dataclass(frozen=True)
class Finding:
    text: str
    good: bool | None = False  # None: neither, or not yet


@dataclass(frozen=True)
class _Check:
    mode: Mode
    known_uv: float | None  # of a square wave from outside
    give_up_s: float
    from_sample: int


@dataclass(frozen=True)
class _Wiring:
    beat: "AverageBeat"
    warnings: list[str]


def _check_wiring(window: Window | None) -> _Wiring | None:
    # Imported on the worker thread, while the first seconds come in: the engine is slow to load.
    from vcgcore.devices.checks.wiring import beat_to_judge, wiring_warnings

    if window is None or (beat := beat_to_judge(window)) is None:
        return None
    return _Wiring(beat, wiring_warnings(beat, window.profile))


class Bench:
    """Call `poll` a few times a second, then read the attributes. None of them goes stale."""

    def __init__(self) -> None:
        self.feed: Preview | BedFeed | None = None
        self._worker: ThreadPoolExecutor | None = None
        self._forget()

    def _forget(self) -> None:
        self.link = LinkStatus(connected=False)
        self.window: Window | None = None
        self.readings: dict[str, Reading] = {}
        self.impedances_ohm: dict[str, float | None] = {}
        self.recalibrated: Profile | None = None  # on offer after a failed outside calibration
        self._verdicts: dict[bool, Finding] = {}  # by whether it is about impedance
        self._check: _Check | None = None
        self._wiring: _Wiring | None = None
        self._wiring_job: Future[_Wiring | None] | None = None
        self._read_at_s = self._wiring_at_s = 0.0

    @property
    def checking(self) -> bool:
        return self._check is not None

    @property
    def beat(self) -> "AverageBeat | None":
        """The average of the last seconds."""
        return self._wiring.beat if self._wiring else None

    @property
    def corrected_rate_hz(self) -> float | None:
        """On offer while the measured rate is not the profile's."""
        true_hz = self.link.true_rate_hz if self.link.connected else None
        if self.feed and true_hz and self.feed.profile.can_be_corrected_to(true_hz):
            return true_hz
        return None

    def connect(self, profile: Profile) -> None:
        self.disconnect()
        self.feed = Preview(profile)

    def watch(self, view: "BedView", profile: Profile) -> None:
        self.disconnect()
        self.feed = BedFeed(view, profile)

    def disconnect(self) -> None:
        if self.feed:
            self.feed.close()
        if self._worker:
            self._worker.shutdown(wait=False)
        self.feed = self._worker = None
        self._forget()

    def start_check(self, mode: Mode, known_uv: float | None = None) -> None:
        """Impedance, the board's test signal, or (in Mode.ECG) a square wave of `known_uv`."""
        if isinstance(self.feed, Preview) and not self._check:
            feed = self.feed if mode is Mode.ECG else self._reopen(self.feed, mode)
            give_up_s = time.monotonic() + _CHECK_WITHIN_S
            self._check = _Check(mode, known_uv, give_up_s, feed.link.received_samples)
            self._conclude(mode, None)

    def poll(self) -> None:
        if self.feed is None:
            return
        self.link = self.feed.link
        self.window = self.feed.window() if self.link.connected else None
        if self._check and isinstance(self.feed, Preview):
            self._follow_check(self.feed, self._check)
        if self.window is None or self._check:
            self.readings, self._wiring, self._wiring_job = {}, None, None
        elif (now_s := time.monotonic()) >= self._read_at_s:
            self._read_at_s = now_s + _READ_EVERY_S
            self.readings = read_electrodes(self.window)
            self._drop_stale_impedances()
            self._follow_wiring(self.window, now_s)

    def findings(self) -> list[Finding]:
        """What the technician should know, the most pressing first."""
        if self.feed is None:
            return []
        message = self.link.message
        found = [Finding(f"{message[0].upper()}{message[1:]}.")] if message else []
        if self._check:
            what = "Measuring impedance" if self._check.mode is Mode.IMPEDANCE else "Calibrating"
            found.append(Finding(f"{what}: this takes a few seconds…", None))
        found += map(Finding, advice(self.readings, self.feed.profile.reference))
        if self._wiring is not None:
            found += [*map(Finding, self._wiring.warnings)] or [Finding(_WIRING_PLAUSIBLE, True)]
        elif self._all_attached:
            found.append(Finding("Checking the wiring: this needs 10 s of clear heartbeats…", None))
        found += self._verdicts.values()
        found += [Finding(note, None) for note in self.feed.notes]
        return sorted(found, key=lambda finding: [False, None, True].index(finding.good))

    @property
    def _all_attached(self) -> bool:
        contacts = {reading.contact for reading in self.readings.values()}
        return bool(contacts) and contacts <= {Contact.GOOD, Contact.NOISY}

    def _reopen(self, feed: Preview, mode: Mode) -> Preview:
        feed.close()
        self.feed, self.window = Preview(feed.profile, mode), None
        self.link = LinkStatus(connected=False)
        return self.feed

    def _follow_wiring(self, window: Window, now_s: float) -> None:
        if self._worker is None:
            self._worker = ThreadPoolExecutor(1, "wiring check")
            self._worker.submit(_check_wiring, None)
        if not self._all_attached:
            self._wiring = self._wiring_job = None
        elif self._wiring_job:
            if self._wiring_job.done():
                job, self._wiring_job = self._wiring_job, None
                self._wiring = job.result()
        elif now_s >= self._wiring_at_s:
            usable_s = window.duration_s * np.isfinite(window.usable_uv).all(axis=1).mean()
            if usable_s >= 0.8 * KEPT_S:
                self._wiring_job = self._worker.submit(_check_wiring, window)
                self._wiring_at_s = now_s + _WIRING_EVERY_S

    def _drop_stale_impedances(self) -> None:
        for name, reading in self.readings.items():
            if reading.contact is Contact.OFF and self.impedances_ohm.get(name) is not None:
                del self.impedances_ohm[name]  # it belonged to the contact that was lost
                self._verdicts.pop(True, None)

    def _follow_check(self, feed: Preview, check: _Check) -> None:
        new_s = (self.link.received_samples - check.from_sample) / feed.profile.rate_hz
        if self.window and new_s >= calibration.MEASURING_S + _SETTLING_S:
            self._measure(feed, check, self.window.last(calibration.MEASURING_S))
        elif time.monotonic() > check.give_up_s:
            self._conclude(check.mode, Finding("The check was given up: no signal came."))
        else:
            return
        self._check = None
        if check.mode is not Mode.ECG:
            self._reopen(feed, Mode.ECG)

    def _measure(self, feed: Preview, check: _Check, window: Window) -> None:
        if check.mode is Mode.IMPEDANCE:
            self.impedances_ohm = calibration.measure_impedances(window)
            good, text = calibration.impedance_verdict(self.impedances_ohm)
        elif check.known_uv:
            gains = calibration.measure_gains(window, check.known_uv)
            good, text = calibration.calibration_verdict(gains)
            if any(gains.values()) and not good:
                self.recalibrated = calibration.recalibrated(window.profile, gains)
        else:
            amplifier = feed.device.amplifier
            assert amplifier and amplifier.test_signal_uv
            gains = calibration.measure_internal_gains(window, amplifier.test_signal_uv)
            good, text = calibration.calibration_verdict(gains)
        self._conclude(check.mode, Finding(text, good))

    def _conclude(self, mode: Mode, verdict: Finding | None) -> None:
        about_impedance = mode is Mode.IMPEDANCE
        if verdict:
            self._verdicts[about_impedance] = verdict
            return
        self._verdicts.pop(about_impedance, None)
        if about_impedance:
            self.impedances_ohm = {}
        else:
            self.recalibrated = None
