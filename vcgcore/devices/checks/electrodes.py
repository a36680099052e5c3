"""The state of each electrode, from its channel."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from vcgcore.arrays import Bools, Floats
from vcgcore.devices.checks.window import Window, bridged, tone_uv

SHORTEST_S = 1.0
NOISE_LIMIT_UV = 50.0  # RMS above 25 Hz
MAINS_LIMIT_UV = 100.0  # RMS
WANDER_LIMIT_UV = 1500.0
_JUDGED_S = 4.0
_CONTACT_S = 1.5  # longer than a beat, so that a clipped QRS shows steadily
_MAINS_PIECE_S = 0.2
_LONE_SAMPLES = 2  # so few marked samples are corrupt ones, not clipping


class Contact(StrEnum):
    GOOD = "good"
    NOISY = "noisy"
    RAILED = "railed"
    OFF = "off"


@dataclass(frozen=True)
class Reading:
    """The figures are None where the channel cannot be measured."""

    contact: Contact
    advice: str = ""
    noise_uv: float | None = None
    mains_uv: float | None = None
    mains_hz: int | None = None
    offset_mv: float | None = None


def read_electrodes(window: Window) -> dict[str, Reading]:
    """By input, the reference included. Empty until there is enough signal."""
    window = window.last(_JUDGED_S)
    arrived = np.isfinite(window.channels_uv[:, 0])
    if arrived[-round(_CONTACT_S * window.rate_hz) :].sum() < SHORTEST_S * window.rate_hz:
        return {}
    readings = {
        name: _read(window, window.channels_uv[:, column], window.off[:, column])
        for column, name in enumerate(window.profile.wired)
    }
    if reference := window.profile.reference:
        readings[reference] = _read_reference(list(readings.values()))
    return readings


def advice(readings: dict[str, Reading], reference: str | None) -> list[str]:
    """What to do, one line for each kind of trouble."""
    if reference in readings and readings[reference].contact is not Contact.GOOD:
        return [
            f"Every channel is affected: check {reference} (the reference) and the ground first."
        ]
    names: dict[str, list[str]] = {}
    for name, reading in readings.items():
        if reading.advice:
            names.setdefault(reading.advice, []).append(name)
    return [f"{', '.join(group)}: {text}." for text, group in names.items()]


def _read(window: Window, signal_uv: Floats, off: Bools) -> Reading:
    recent = slice(-round(_CONTACT_S * window.rate_hz), None)
    newest = slice(-round(window.rate_hz / 2), None)
    pinned = off[newest].any() and np.nanmax(signal_uv[newest]) == np.nanmin(signal_uv[newest])
    flagged = window.profile.board.senses_lead_off and off[newest].mean() > 0.5
    if pinned or flagged or np.nanmax(signal_uv[recent]) == np.nanmin(signal_uv[recent]):
        return Reading(Contact.OFF, "no contact; check the electrode, its clip and its wire")
    if off[recent].sum() > _LONE_SAMPLES:
        remedy = "press the electrode on or replace it"
        if not window.profile.board.calibrated:
            remedy += ", or turn the board's gain down"
        return Reading(Contact.RAILED, f"at the end of the amplifier's range; {remedy}")
    signal_uv = bridged(np.where(off, np.nan, signal_uv))
    mains = {hz: tone_uv(signal_uv, window.rate_hz, hz, _MAINS_PIECE_S) / 2**0.5 for hz in (50, 60)}
    mains_hz = max(mains, key=lambda hz: mains[hz])
    noise_uv = _noise_uv(signal_uv, window.rate_hz, mains_hz)
    seconds = np.array_split(signal_uv, max(1, round(len(signal_uv) / window.rate_hz)))
    levels_uv = [float(np.median(second)) for second in seconds]
    trouble = ""
    if mains[mains_hz] > MAINS_LIMIT_UV:
        trouble = "mains hum; check the contact and the ground, and keep power cables away"
    elif noise_uv > NOISE_LIMIT_UV:
        trouble = "muscle or contact noise; let the patient relax, or prepare the skin again"
    elif np.ptp(levels_uv) > WANDER_LIMIT_UV:
        trouble = "unsteady baseline; let the electrode settle, and secure its wire"
    contact = Contact.NOISY if trouble else Contact.GOOD
    return Reading(contact, trouble, noise_uv, mains[mains_hz], mains_hz, levels_uv[-1] / 1000)


def _noise_uv(signal_uv: Floats, rate_hz: float, mains_hz: int) -> float:
    """RMS from 25 to 100 Hz without the mains: the median over tenths of a second, for the QRS."""
    level = signal_uv - np.linspace(signal_uv[0], signal_uv[-1], len(signal_uv))
    hz = np.fft.rfftfreq(len(level), 1 / rate_hz)
    kept = np.clip(np.minimum((hz - 15) / 20, (110 - hz) / 20), 0, 1)
    kept *= np.clip(np.abs(hz - mains_hz) / 2 - 0.5, 0, 1)
    noise = np.fft.irfft(np.fft.rfft(level) * kept, len(level))
    length = round(rate_hz / 10)
    return float(np.median(noise[: len(noise) // length * length].reshape(-1, length).std(axis=1)))


def _read_reference(others: list[Reading]) -> Reading:
    """It is in every channel, so it is as good as the best of them."""
    return Reading(min((reading.contact for reading in others), key=list(Contact).index))
