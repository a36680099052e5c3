"""Whether a file was recorded with its electrodes swapped, or has been inverted since."""

from dataclasses import replace

import numpy as np

from vcgcore.analysis import average_beat
from vcgcore.errors import InputError
from vcgcore.formats.checks.wiring import inverted_leads, wiring_doubts
from vcgcore.leads.montage import MONTAGES
from vcgcore.results import BEAT_RATE_HZ, AverageBeat
from vcgcore.stream import SignalFile

_JUDGED_S = 10.0  # as on the setup screen
_UPRIGHT_LEADS = {"I", "II", "MLII", "V5", "V6"}  # in which the P wave and the QRS point upwards
_ADVICE = "if so, ST levels, axes and criteria are wrong; --leads renames or inverts leads"


def wiring_warnings(file: SignalFile) -> list[str]:
    """Judged on the middle of the file, since a recording often starts before the wires are on."""
    names = file.info.leads
    montages = [name for name, montage in MONTAGES.items() if set(montage.leads) <= set(names)]
    if "frank" in montages:
        montages.remove("xyz")
    judged = [name for name in names if name in _UPRIGHT_LEADS]
    if not (montages or judged):
        return []
    length = round(_JUDGED_S * file.info.rate_hz)
    start = max(0, (file.n_samples - length) // 2)
    samples_uv = file.read_uv(start, start + length)
    # Straight lines will do for polarity, and the engine's own resampler is slow to load.
    rows = np.arange(0, len(samples_uv) - 1, file.info.rate_hz / BEAT_RATE_HZ)
    on_grid = [np.interp(rows, range(len(samples_uv)), lead_uv) for lead_uv in samples_uv.T]
    try:
        beat = average_beat(np.transpose(on_grid), BEAT_RATE_HZ, names)
    except InputError:  # other checks say why there is no beat
        return []
    doubts = [
        doubt
        for montage in montages
        if (own := _in_leads(beat, MONTAGES[montage].leads))
        for doubt in wiring_doubts(own, montage, None)
    ]
    if not montages and (inverted := inverted_leads(beat, judged)):
        arms = ", as when the arm electrodes are swapped" * (inverted == ["I"])
        doubts = [f"{', '.join(inverted)} may be inverted{arms}"]
    return [f"{doubt}: {_ADVICE}" for doubt in doubts[:1]]


def _in_leads(beat: AverageBeat, leads: tuple[str, ...]) -> AverageBeat | None:
    if not set(leads) <= set(beat.leads):
        return None
    leads_uv = beat.leads_uv[:, [beat.leads.index(lead) for lead in leads]]
    return replace(beat, leads=leads, leads_uv=leads_uv) if np.isfinite(leads_uv).all() else None
