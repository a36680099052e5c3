"""A few seconds of the ECG in the leads that the reviewer asks for, and callipers on it."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.leads.system import lead_system
from vcgcore.stream import SignalFile
from vcgcore.thorax.aimed import aimed_uv, source_leads
from vcgcore.thorax.regions import REGIONS

# The AHA allows a zero-phase high-pass up to 0.67 Hz. Half of that also spares a slow heart.
HIGH_PASS_HZ = 0.3
FILTER_TEXT = f"{HIGH_PASS_HZ} Hz and mains filters"
_MAINS_HZ = (50.0, 60.0)
_NOTCH_HALF_WIDTH_HZ = 1.0
_FILTER_MARGIN_S = 4.0
_PLAUSIBLE_BEAT_S = (0.2, 3.0)
_RHYTHM_LEADS = ("II", "V1", "V5")
_TRANSFORM_NAMES = {"kors": "Kors", "dower": "inverse Dower"}


class LeadSet(StrEnum):
    XYZ = "X, Y, Z"
    TWELVE = "12-lead"
    AIMED = "Aimed leads"
    RECORDED = "As recorded"


def lead_sets(leads: tuple[str, ...]) -> tuple[LeadSet, ...]:
    """Those that a stream with these leads can show, measured ones first."""
    system = lead_system(leads)
    if not system.has_xyz:
        return (LeadSet.RECORDED,)
    standard = (
        (LeadSet.TWELVE, LeadSet.XYZ) if system.xyz_derived else (LeadSet.XYZ, LeadSet.TWELVE)
    )
    return (*standard, *[LeadSet.AIMED] * bool(source_leads(system)), LeadSet.RECORDED)


def lead_names(leads: tuple[str, ...], lead_set: LeadSet) -> tuple[str, ...]:
    regions = tuple(name.capitalize() for name in REGIONS)
    named = {LeadSet.XYZ: XYZ, LeadSet.TWELVE: TWELVE_LEADS, LeadSet.AIMED: regions}
    system = lead_system(leads)
    return named.get(lead_set, leads) if system.has_xyz else system.leads


def lead_origin(leads: tuple[str, ...], lead_set: LeadSet, transform: str) -> str:
    """Whether these leads are measured, or how they were computed."""
    if lead_set is LeadSet.RECORDED:
        return "leads as recorded"
    system = lead_system(leads)
    if lead_set is LeadSet.AIMED:
        return "aimed leads, a model estimate"
    if lead_set is LeadSet.XYZ and system.xyz_derived:
        return f"X, Y, Z derived from the 12 leads ({_TRANSFORM_NAMES[transform]})"
    if lead_set is LeadSet.TWELVE and system.twelve_lead_derived:
        return "12-lead derived from X, Y, Z (Dower)"
    return f"{lead_set} measured"


@dataclass(frozen=True, eq=False)
class Strip:
    """Each lead has its median taken off, since an amplifier's offset dwarfs the ECG."""

    start_s: float
    rate_hz: float
    leads: tuple[str, ...]
    samples_uv: Floats  # (samples, leads), NaN where there is no signal
    caption: str

    def part(self, offset_s: float, length_s: float) -> "Strip":
        first, stop = (round(at_s * self.rate_hz) for at_s in (offset_s, offset_s + length_s))
        start_s = self.start_s + first / self.rate_hz
        return replace(self, start_s=start_s, samples_uv=self.samples_uv[first : stop + 1])

    def level_uv(self, lead: int, time_s: float) -> float | None:
        index = round((time_s - self.start_s) * self.rate_hz)
        if not 0 <= index < len(self.samples_uv) or np.isnan(self.samples_uv[index, lead]):
            return None
        return float(self.samples_uv[index, lead])


def read_strip(
    file: SignalFile,
    start_s: float,
    length_s: float,
    lead_set: LeadSet,
    *,
    transform: str = "kors",
    filtered: bool = False,
) -> Strip:
    info = file.info
    rate_hz = info.rate_hz
    first = max(0, round(start_s * rate_hz))
    count = round(length_s * rate_hz) + 1
    margin = round(_FILTER_MARGIN_S * rate_hz) if filtered else 0
    before = min(margin, first)
    recorded_uv = file.read_uv(first - before, first + count + margin)
    samples_uv = _in_leads(recorded_uv, info.leads, lead_set, transform)
    if filtered:
        samples_uv = _filtered(samples_uv, rate_hz)
    samples_uv = samples_uv[before : before + count]
    known = [lead[np.isfinite(lead)] for lead in samples_uv.T]
    samples_uv = samples_uv - [np.median(lead) if lead.size else 0.0 for lead in known]
    band = FILTER_TEXT if filtered else "unfiltered"
    caption = f"{lead_origin(info.leads, lead_set, transform)} · {band}"
    return Strip(first / rate_hz, rate_hz, lead_names(info.leads, lead_set), samples_uv, caption)


def rhythm_strip(file: SignalFile, start_s: float, length_s: float, transform: str) -> Strip:
    """Up to three measured leads, filtered: those with a signal, and the customary ones first."""
    lead_set = lead_sets(file.info.leads)[0]
    strip = read_strip(file, start_s, length_s, lead_set, transform=transform, filtered=True)
    is_off = np.isnan(strip.samples_uv).sum(axis=0) > len(strip.samples_uv) / 2
    unusual = [name not in _RHYTHM_LEADS for name in strip.leads]
    chosen = np.sort(np.lexsort((unusual, is_off))[: len(_RHYTHM_LEADS)])
    leads = tuple(strip.leads[lead] for lead in chosen)
    return replace(strip, leads=leads, samples_uv=strip.samples_uv[:, chosen])


def _in_leads(
    recorded_uv: Floats, recorded: tuple[str, ...], lead_set: LeadSet, transform: str
) -> Floats:
    if lead_set is LeadSet.RECORDED:
        return recorded_uv
    system = lead_system(recorded, transform)
    leads_uv = recorded_uv[:, system.columns]
    if lead_set is LeadSet.AIMED:
        return aimed_uv(system, leads_uv)
    return system.xyz(leads_uv) if lead_set is LeadSet.XYZ else system.twelve_leads(leads_uv)


@lru_cache(maxsize=8)
def _gain(size: int, rate_hz: float) -> Floats:
    hertz = np.fft.rfftfreq(size, 1 / rate_hz)
    gain = hertz**4 / (hertz**4 + HIGH_PASS_HZ**4)
    for mains_hz in _MAINS_HZ:
        gain *= 1 - np.exp(-(((hertz - mains_hz) / _NOTCH_HALF_WIDTH_HZ) ** 2))
    return gain


def _filtered(samples_uv: Floats, rate_hz: float) -> Floats:
    """Filter each unbroken run on its own: nothing is filtered across a gap."""
    leads_by_run: dict[tuple[int, int], list[int]] = {}
    for lead, known in enumerate(np.isfinite(samples_uv.T)):
        edges = np.flatnonzero(np.diff(known, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            leads_by_run.setdefault((start, stop), []).append(lead)
    result = np.full(samples_uv.shape, np.nan)
    for (start, stop), leads in leads_by_run.items():
        count = stop - start
        size = 1 << (2 * count - 1).bit_length()  # room to settle, at a length that suits the FFT
        lead_in = (size - count) // 2
        ends = (0, 0), (lead_in, size - count - lead_in)
        padded = np.pad(samples_uv.T[leads, start:stop], ends, "reflect")
        whole = np.fft.irfft(np.fft.rfft(padded) * _gain(size, rate_hz), size)
        result[start:stop, leads] = whole[:, lead_in : lead_in + count].T
    return result


@dataclass(frozen=True)
class Callipers:
    """Two moments on one lead. The height is read from the trace, not from the pointer."""

    lead: int
    first_s: float
    second_s: float

    def reading(self, strip: Strip) -> str:
        span_s = abs(self.second_s - self.first_s)
        parts = [f"{strip.leads[self.lead]}: {span_s * 1000:.0f} ms"]
        if _PLAUSIBLE_BEAT_S[0] <= span_s <= _PLAUSIBLE_BEAT_S[1]:
            parts.append(f"{60 / span_s:.0f} /min")
        earlier, later = (
            strip.level_uv(self.lead, at_s) for at_s in sorted((self.first_s, self.second_s))
        )
        if earlier is not None and later is not None:
            parts.append(f"{later - earlier:+z.0f} µV")
        return " · ".join(parts)
