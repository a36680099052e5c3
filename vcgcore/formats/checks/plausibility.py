"""Signs that a file's scale, rate or lead names are wrong."""

from collections.abc import Iterator, Sequence

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.beats.conditioning.dropouts import filled_dropouts
from vcgcore.beats.conditioning.resampling import LOW_RATE_HZ
from vcgcore.errors import InputError
from vcgcore.formats.checks.glimpse import Glimpse
from vcgcore.formats.checks.lead_content import SAME_HEART, explained
from vcgcore.formats.lead_choice import gives_xyz
from vcgcore.leads.names import FRANK_ELECTRODES, LIMB_LEADS, TWELVE_LEADS
from vcgcore.leads.transforms import TWELVE_FROM_EIGHT
from vcgcore.stream import StreamInfo

# Peak to peak in the largest lead. A thousandfold mistake lands well outside either limit.
_POSSIBLE_UV = (50.0, 50_000.0)
# Of the beats in the largest lead. Few hearts lie outside; a fivefold mistake mostly does.
_USUAL_UV = (400.0, 6500.0)
_SMALLEST_OF_FEW_LEADS_UV = 200.0
_LARGEST_MIDDLE_LEAD_UV = 3000.0  # of three or more
_COARSE_STEP_UV = 40.0
_USELESS_STEP_UV = 250.0
_FEW_STEPS = 50  # from peak to peak; with more, a large step is the sign of a wrong unit
_LARGEST_ROUNDING_UV = 2000.0  # a larger step is a lead at its rails
_SAME_DIPOLE = 0.85
_FILLED_SHARE = 0.02  # coarse or clipped public records show up to 1 % by chance
_FLAT_SHARE = 0.004  # of the largest lead
_LIMB_TOLERANCE = 0.1  # rounding and per-lead filters stay well under this share of the signal
_LIMB_RULES = {
    "III": "I + III = II",
    "aVR": "aVR = -(I + II)/2",
    "aVL": "aVL = I - II/2",
    "aVF": "aVF = II - I/2",
}


def calibration_warnings(
    glimpse: Glimpse, leads: Sequence[str], uv_per_count: float
) -> Iterator[str]:
    """Raises InputError for values too coarse to hold an ECG."""
    pieces_uv = glimpse.pieces_uv
    swings_uv = np.fmax.reduce(pieces_uv, axis=1) - np.fmin.reduce(pieces_uv, axis=1)
    widest_uv = np.fmax.reduce(swings_uv, axis=0)
    largest_uv = np.fmax.reduce(swings_uv, axis=1)
    largest_uv = largest_uv[largest_uv > 0]
    typical_uv = float(np.median(largest_uv)) if len(largest_uv) else 0.0

    yield from _resolution(pieces_uv, typical_uv, uv_per_count)
    if empty := [lead for lead, uv in zip(leads, widest_uv, strict=True) if np.isnan(uv)]:
        yield f"no samples in {', '.join(empty)}"
    flat = [
        lead
        for lead, uv in zip(leads, widest_uv, strict=True)
        # One of Frank's electrodes may be the reference for the others.
        if uv <= _FLAT_SHARE * min(typical_uv, 2000.0) and lead not in FRANK_ELECTRODES
    ]
    if flat:
        yield f"flat lead{'s' * (len(flat) > 1)}: {', '.join(flat)}"
    filled = [filled_dropouts(piece.T, glimpse.rate_hz).mean(axis=1) for piece in pieces_uv]
    shares = np.mean(filled, axis=0)
    if stuck := [lead for lead, share in zip(leads, shares, strict=True) if share > _FILLED_SHARE]:
        yield (
            f"{', '.join(stuck)}: about {shares.max():.0%} of the samples hold one value or follow "
            "a straight line, as a filled dropout or a rail does, and are read as missing"
        )
    yield from _size(glimpse, leads, typical_uv)
    limbs = {
        lead: glimpse.waves_uv[..., leads.index(lead)]
        for lead in LIMB_LEADS
        if lead in leads and lead not in (*flat, *empty)
    }
    if broken := _broken_limb_rules(limbs):
        yield (
            f"the limb leads break {broken[0]}: the file's gains or lead names are wrong, so "
            "amplitudes and angles may be too; --unit uV/count reads the counts as microvolts"
        )
    yield from _heartbeats(glimpse, leads, (*flat, *empty))


def bandwidth_warnings(info: StreamInfo) -> Iterator[str]:
    if info.st_caution:
        yield f"{info.st_caution}, which the file states: no ST criteria are claimed"
    if info.rate_hz < LOW_RATE_HZ:
        yield (
            f"at {info.rate_hz:g} samples a second the QRS is blunted: its size reads low, "
            "intervals and the J point, and so ST, are coarse, and pacing pulses are not seen"
        )


def _figure(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _resolution(pieces_uv: Floats, typical_uv: float, uv_per_count: float) -> Iterator[str]:
    steps_uv = np.abs(np.diff(pieces_uv, axis=1))
    step_uv = float(steps_uv.min(where=steps_uv > 1e-3, initial=np.inf))
    if step_uv == np.inf and uv_per_count >= _USELESS_STEP_UV:
        yield "no value differs from the next: the resolution may be too coarse for an ECG"
    if not _COARSE_STEP_UV <= step_uv < np.inf or typical_uv > _FEW_STEPS * max(step_uv, 200):
        return
    text = f"the resolution is {_figure(step_uv / 1000)} mV a step"
    # A finer format that shows only such steps holds a square wave, or a lead at its rails.
    is_rounded = step_uv <= _LARGEST_ROUNDING_UV and _shows_spikes(steps_uv)
    if step_uv >= _USELESS_STEP_UV and (uv_per_count >= _USELESS_STEP_UV or is_rounded):
        raise InputError(f"{text}, too coarse for an ECG: save it again with more decimals")
    yield f"{text}, so ST levels and wave boundaries are rough"


def _shows_spikes(steps_uv: Floats) -> bool:
    """Whether steps follow each other closely, which a calibration's square wave's do not."""
    pauses = np.diff(np.flatnonzero(np.moveaxis(steps_uv, 1, 2) > 1e-3))
    return bool(len(pauses) > 2 and np.quantile(pauses, 0.25) < np.mean(pauses) / 4)


def _size(glimpse: Glimpse, leads: Sequence[str], typical_uv: float) -> Iterator[str]:
    swings_uv = [np.median([one.swing_uv for one in beats]) for beats in glimpse.beats if beats]
    size_uv = float(max(swings_uv, default=typical_uv))
    amplitude = f"for an ECG ({_figure(size_uv / 1000)} mV peak to peak)"
    smallest_uv = _USUAL_UV[0] if gives_xyz(leads) else _SMALLEST_OF_FEW_LEADS_UV
    all_large = len(swings_uv) >= 3 and np.median(swings_uv) > _LARGEST_MIDDLE_LEAD_UV
    if size_uv and not _POSSIBLE_UV[0] <= size_uv <= _POSSIBLE_UV[1]:
        yield (
            f"the amplitude is implausibly {'small' if size_uv < smallest_uv else 'large'} "
            f"{amplitude}: the unit may be wrong by a factor of 1000; set it with --unit"
        )
    elif swings_uv and (all_large or not smallest_uv <= size_uv <= _USUAL_UV[1]):
        yield (
            f"the amplitude is unusually {'small' if size_uv < smallest_uv else 'large'} "
            f"{amplitude}: if the gain is wrong, so is every ST level; set it with --unit"
        )


def _heartbeats(glimpse: Glimpse, leads: Sequence[str], told: Sequence[str]) -> Iterator[str]:
    found = [one for beats in glimpse.beats for one in beats]
    beatless = [
        lead
        for lead, beats in zip(leads, glimpse.beats, strict=True)
        if not beats and lead not in (*told, *FRANK_ELECTRODES)
    ]
    if not found:
        if beatless and glimpse.is_long_enough:
            yield (
                "no clear heartbeats where the file was sampled: it holds noise, an arrest or no "
                "ECG, or its sampling rate is wrong"
            )
        return
    # A lead may lie across the heart's axis and show little; the others then explain it.
    beating_uv = glimpse.waves_uv[..., list(map(bool, glimpse.beats))]
    # Many leads fit a good part of anything that keeps time with the heart, such as a pulse wave.
    least = SAME_HEART if beating_uv.shape[2] < 3 else _SAME_DIPOLE
    beatless = [
        lead
        for lead in beatless
        if explained(beating_uv, glimpse.waves_uv[..., [leads.index(lead)]]) < least
    ]
    if beatless:
        yield f"no clear heartbeats in {', '.join(beatless)}: noise, or not an ECG"
    interval_s, width_s, _ = np.median(found, axis=0)
    rate_bpm = 60 / interval_s
    # A wrong sampling rate stretches the QRS complex with the interval; a heart does not.
    slow = rate_bpm < 30 or (rate_bpm < 42 and width_s > 0.06)
    fast = rate_bpm > 220 or (rate_bpm > 125 and width_s < 0.031)
    # A wrong rate shows throughout; a pause or an arrest only in places.
    if (slow or fast) and 2 * max(map(len, glimpse.beats)) >= len(glimpse.pieces_uv):
        yield (
            f"the heartbeats are unusually {'slow' if slow else 'fast'} "
            f"({rate_bpm:.0f} a minute): if the sampling rate is wrong, set it with --rate"
        )


def _broken_limb_rules(limbs_uv: dict[str, Floats]) -> list[str]:
    if not {"I", "II"} <= set(limbs_uv):
        return []
    broken = []
    for lead, rule in _LIMB_RULES.items():
        if lead not in limbs_uv:
            continue
        of_one, of_two = TWELVE_FROM_EIGHT[TWELVE_LEADS.index(lead), :2]
        error_uv = (limbs_uv[lead] - of_one * limbs_uv["I"] - of_two * limbs_uv["II"]).std(axis=1)
        size_uv = np.mean([limbs_uv[name].std(axis=1) for name in ("I", "II", lead)], axis=0)
        judged = size_uv > 0
        if judged.any() and np.median(error_uv[judged] / size_uv[judged]) > _LIMB_TOLERANCE:
            broken.append(rule)
    return broken
