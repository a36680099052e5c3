"""Checks that need a known signal: the gain from a square wave, impedance from a test current."""

from dataclasses import replace

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.devices.checks.window import Window, bridged, tone_uv
from vcgcore.devices.profile import GAIN_RANGE, Profile

MEASURING_S = 4.0
GAIN_TOLERANCE = 0.05
IMPEDANCE_LIMIT_OHM = 50_000.0
_SMALLEST_STEP_UV = 20.0
# The Cyton's test current, and the resistor in series with each input (OpenBCI GUI).
_CURRENT_UA = 0.006
_CURRENT_HZ = 31.25
_SERIES_OHM = 2200.0
_TONE_PIECE_S = 8 / _CURRENT_HZ


def measure_gains(window: Window, known_uv: float) -> dict[str, float | None]:
    """Measured over true size of a square wave of `known_uv` peak to peak; None without one."""
    steps = (_step_uv(signal[np.isfinite(signal)], len(signal)) for signal in window.usable_uv.T)
    return {
        name: None if step_uv is None else step_uv / known_uv
        for name, step_uv in zip(window.profile.wired, steps, strict=True)
    }


def measure_internal_gains(window: Window, test_signal_uv: float) -> dict[str, float | None]:
    """As `measure_gains`. The chip's own wave bypasses whatever the profile's gains correct."""
    uncorrected_uv = window.channels_uv / window.profile.corrections
    return measure_gains(replace(window, channels_uv=uncorrected_uv), test_signal_uv)


def calibration_verdict(gains: dict[str, float | None]) -> tuple[bool, str]:
    """Whether the check passed, and the finding in words."""
    if missing := [name for name, gain in gains.items() if gain is None]:
        return False, f"Calibration failed: no clean square wave on {', '.join(missing)}."
    errors = {name: gain - 1 for name, gain in gains.items() if gain is not None}
    if wrong := [f"{n} reads {e:+.0%}" for n, e in errors.items() if abs(e) > GAIN_TOLERANCE]:
        return False, f"Calibration failed: {', '.join(wrong)}."
    worst = max(map(abs, errors.values()))
    return True, f"Calibration passed: every channel is within {100 * max(worst, 0.001):.1f} %."


def recalibrated(profile: Profile, gains: dict[str, float | None]) -> Profile:
    """The profile with which the measured channels would have read true."""
    factors = {
        name: round(float(np.clip(profile.gains.get(name, 1.0) / gain, *GAIN_RANGE)), 4)
        for name, gain in gains.items()
        if gain
    }
    return replace(profile, gains={**profile.gains, **factors})


def measure_impedances(window: Window) -> dict[str, float | None]:
    """Ohms by electrode; None where it is railed or no current came through.

    Only the test frequency is measured. The OpenBCI GUI takes the whole signal's deviation,
    which on a chest is mostly ECG.
    """
    impedances: dict[str, float | None] = dict.fromkeys(window.profile.wired)
    for name, signal_uv in zip(
        window.profile.wired, (window.usable_uv / window.profile.corrections).T, strict=True
    ):
        if np.isfinite(signal_uv).mean() > 0.9:
            amplitude_uv = tone_uv(bridged(signal_uv), window.rate_hz, _CURRENT_HZ, _TONE_PIECE_S)
            ohms = amplitude_uv / _CURRENT_UA
            impedances[name] = max(0.0, ohms - _SERIES_OHM) if ohms > _SERIES_OHM / 2 else None
    return impedances


def impedance_verdict(impedances: dict[str, float | None]) -> tuple[bool, str]:
    limit = f"{IMPEDANCE_LIMIT_OHM / 1000:g} kΩ"
    poor = [name for name, ohms in impedances.items() if ohms is None or ohms > IMPEDANCE_LIMIT_OHM]
    if poor:
        return False, f"Impedance over {limit} or unmeasurable on {', '.join(poor)}: attach again."
    return True, f"Impedance was under {limit} on every channel."


def _step_uv(signal_uv: Floats, n_due: int) -> float | None:
    if len(signal_uv) < 0.9 * n_due:
        return None
    high = signal_uv > np.percentile(signal_uv, [5, 95]).mean()
    if np.count_nonzero(np.diff(high)) < 3 or not 0.2 < high.mean() < 0.8:
        return None
    low_uv, high_uv = np.median(signal_uv[~high]), np.median(signal_uv[high])
    step_uv = float(high_uv - low_uv)
    on_a_level = np.abs(signal_uv - np.where(high, high_uv, low_uv)) < 0.1 * step_uv
    return step_uv if step_uv > _SMALLEST_STEP_UV and on_a_level.mean() > 0.6 else None
