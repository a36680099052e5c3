"""Signs that a file's scale or lead names are wrong."""

from collections.abc import Iterator

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.leads.names import FRANK_ELECTRODES, TWELVE_LEADS
from vcgcore.leads.transforms import TWELVE_FROM_EIGHT
from vcgcore.stream import SignalFile

_PIECE_S = 2.0  # holds a beat, and little baseline wander
_MAX_PIECES = 12
# Peak to peak in the largest lead. A real ECG is some 300 to 8000 uV, so a thousandfold
# mistake lands well outside either limit.
_SMALLEST_ECG_UV = 50.0
_LARGEST_ECG_UV = 50_000.0
_FLAT_SHARE = 0.004  # of the largest lead
_LIMB_TOLERANCE = 0.1  # rounding and per-lead filters stay well under this share of the signal
_LIMB_RULES = {
    "III": "I + III = II",
    "aVR": "aVR = -(I + II)/2",
    "aVL": "aVL = I - II/2",
    "aVF": "aVF = II - I/2",
}


def calibration_warnings(file: SignalFile, leads: tuple[str, ...]) -> Iterator[str]:
    """Judge the file's first columns, named `leads`, by short pieces from all along it."""
    length = min(file.n_samples, round(_PIECE_S * file.info.rate_hz))
    n_pieces = min(_MAX_PIECES, file.n_samples // length)
    starts = np.linspace(0, file.n_samples - length, n_pieces).astype(int).tolist()
    pieces_uv = np.stack([file.read_uv(at, at + length)[:, : len(leads)] for at in starts])
    swings_uv = np.fmax.reduce(pieces_uv, axis=1) - np.fmin.reduce(pieces_uv, axis=1)
    widest_uv = np.fmax.reduce(swings_uv, axis=0)
    largest_uv = np.fmax.reduce(swings_uv, axis=1)
    largest_uv = largest_uv[largest_uv > 0]
    typical_uv = float(np.median(largest_uv)) if len(largest_uv) else 0.0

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
    if typical_uv and not _SMALLEST_ECG_UV <= typical_uv <= _LARGEST_ECG_UV:
        size = "small" if typical_uv < _SMALLEST_ECG_UV else "large"
        size_mv = np.format_float_positional(typical_uv / 1000, 2, fractional=False, trim="-")
        yield (
            f"the amplitude is implausibly {size} for an ECG ({size_mv} mV peak to "
            "peak): the unit may be wrong by a factor of 1000; set it with --unit"
        )
    limbs = {
        lead: pieces_uv[..., leads.index(lead)]
        for lead in TWELVE_LEADS[:6]
        if lead in leads and lead not in flat
    }
    if broken := _broken_limb_rules(limbs):
        yield (
            f"the limb leads break {broken[0]}: the file's gains or lead names are wrong, so "
            "amplitudes and angles may be too; --unit uV/count reads the counts as microvolts"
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
