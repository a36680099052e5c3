"""A few seconds of the ECG in the leads that the reviewer asks for."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.leads.system import lead_system
from vcgcore.results import BEAT_RATE_HZ, AverageBeat
from vcgcore.stream import SignalFile
from vcgcore.thorax.aimed import aimed_uv, source_leads
from vcgcore.thorax.regions import REGIONS

# The AHA allows a zero-phase high-pass up to 0.67 Hz. Half of that also spares a slow heart.
HIGH_PASS_HZ = 0.3
FILTER_TEXT = f"{HIGH_PASS_HZ} Hz and mains filters"
_MAINS_HZ = (50.0, 60.0)
_NOTCH_HALF_WIDTH_HZ = 1.0
_FILTER_MARGIN_S = 4.0
_BEFORE_QRS, _AFTER_T = round(0.25 * BEAT_RATE_HZ), round(0.06 * BEAT_RATE_HZ)
_ST_T_WITHOUT_END = round(0.32 * BEAT_RATE_HZ)
_RHYTHM_LEADS = ("II", "MLII", "V1", "V5")
_MOST_RHYTHM_LEADS = 3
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

    @property
    def heights_uv(self) -> Floats:
        """Each lead's height, from its lowest sample to its highest."""
        known_uv = np.nan_to_num(self.samples_uv)
        return np.asarray(known_uv.max(axis=0, initial=0) - known_uv.min(axis=0, initial=0))

    def only(self, leads: Sequence[int]) -> "Strip":
        names = tuple(self.leads[lead] for lead in leads)
        return replace(self, leads=names, samples_uv=self.samples_uv[:, list(leads)])

    def few_leads(self, wanted: Collection[str] = (), count: int = _MOST_RHYTHM_LEADS) -> "Strip":
        """The wanted leads, and others up to `count`: those with a signal, the customary first."""
        is_off = np.isnan(self.samples_uv).sum(axis=0) > len(self.samples_uv) / 2
        unusual = [name not in _RHYTHM_LEADS for name in self.leads]
        unwanted = [name not in wanted for name in self.leads]
        ranked = np.lexsort((unusual, is_off, unwanted)).tolist()
        return self.only(sorted(ranked[: max(count, unwanted.count(False))]))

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
    return strip.few_leads()


def beat_strip(beat: AverageBeat, *, to_t_end: bool = False) -> Strip:
    """An average beat in the 12 leads or else its own, with the QRS onset always at one place."""
    system, bounds, leads_uv = beat.system, beat.boundaries, beat.leads_uv.astype(float)
    leads = TWELVE_LEADS if system.has_xyz else system.leads
    leads_uv = system.twelve_leads(leads_uv) if system.has_xyz else leads_uv
    padded = np.pad(leads_uv, ((_BEFORE_QRS, 0), (0, 0)), constant_values=np.nan)
    last = (bounds.t_end or bounds.j_point + _ST_T_WITHOUT_END) + _AFTER_T + _BEFORE_QRS
    return Strip(
        0.0, BEAT_RATE_HZ, leads, padded[bounds.qrs_onset : last if to_t_end else None], ""
    )


def rhythm_leads(leads: tuple[str, ...]) -> list[int]:
    """The places of up to three customary leads, in the first of the stream's lead sets."""
    names = lead_names(leads, lead_sets(leads)[0])
    order = sorted(range(len(names)), key=lambda lead: names[lead] not in _RHYTHM_LEADS)
    return order[:_MOST_RHYTHM_LEADS]


def rhythm_leads_uv(file: SignalFile, first: int, stop: int) -> Floats:
    """Unfiltered samples of `rhythm_leads`, which are the same throughout a signal."""
    return measured_uv(file, first, stop)[:, rhythm_leads(file.info.leads)]


def measured_uv(file: SignalFile, first: int, stop: int) -> Floats:
    """Unfiltered samples of the first of the stream's lead sets."""
    leads = file.info.leads
    return _in_leads(file.read_uv(first, stop), leads, lead_sets(leads)[0], "kors")


def outline_uv(file: SignalFile, lead: int, start_s: float, length_s: float, count: int) -> Floats:
    """A long line of one lead of `measured_uv` as `count` evenly spaced points that keep its peaks.

    Each pair of points is the least and greatest value of its time, in the order of their coming.
    The baseline, which is each second's median, is taken off. NaN is where there is no signal.
    """
    rate_hz, pairs = file.info.rate_hz, count // 2
    first, length = round(start_s * rate_hz), round(length_s * rate_hz)
    lead_uv = np.full(length, np.nan)
    early = min(max(-first, 0), length)  # a line may begin before the signal does
    known_uv = measured_uv(file, first + early, first + length)[:, lead]
    lead_uv[early : early + len(known_uv)] = known_uv
    starts = np.arange(pairs) * length // pairs
    bins_uv = lead_uv[np.minimum(starts[:, None] + np.arange(-(-length // pairs)), length - 1)]
    places = np.sort(np.c_[bins_uv.argmin(axis=1), bins_uv.argmax(axis=1)], axis=1)
    points_uv = np.take_along_axis(bins_uv, places, axis=1).ravel()
    seconds = [second[np.isfinite(second)] for second in np.array_split(lead_uv, round(length_s))]
    medians = [(n + 0.5, np.median(second)) for n, second in enumerate(seconds) if len(second)]
    if not medians:
        return points_uv
    at_s = np.linspace(0, len(seconds), len(points_uv))
    return np.asarray(points_uv - np.interp(at_s, *np.array(medians).T))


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
