"""The setup screen's warnings, on real recordings as wired and with each mistake put in."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np

from tests.validation.tables import table
from vcgcore.analysis import average_beat
from vcgcore.devices.checks.electrodes import Contact, read_electrodes
from vcgcore.devices.checks.window import Window
from vcgcore.devices.checks.wiring import wiring_warnings
from vcgcore.devices.profile import Profile
from vcgcore.formats import open_signal
from vcgcore.leads.montage import MONTAGES
from vcgcore.leads.names import EIGHT_LEADS, XYZ
from vcgcore.leads.transforms import FRANK

MEASURED = (*XYZ, *EIGHT_LEADS)


@dataclass
class Score:
    records: int = 0
    false_warnings: int = 0
    channels: int = 0
    channels_not_good: int = 0
    mistakes: int = 0
    warned: int = 0
    named: int = 0


def potentials(montage, measured_uv):
    """The montage's inputs from (samples, MEASURED)."""
    xyz_uv = measured_uv[:, :3]
    ten_wire = measured_uv[:, 3:] @ np.linalg.pinv(MONTAGES["12-lead"].weights).T
    if montage != "frank":
        return xyz_uv if montage == "xyz" else ten_wire
    # PTB has no Frank electrodes. Four have a close 12-lead neighbour; X, Y, Z fix the rest.
    _, _, ll, v1, v2, _, v4, _, v6 = ten_wire.T
    frank = np.column_stack([v6, v4, (v1 + v2) / 2, 0 * ll, 0 * ll, ll, 0 * ll])
    frank[:, [3, 4, 6]] = (xyz_uv - frank @ FRANK.T) @ np.linalg.inv(FRANK[:, [3, 4, 6]]).T
    return frank


def against_reference(profile, inputs_uv):
    names = MONTAGES[profile.montage].inputs
    reference_uv = inputs_uv[:, [names.index(profile.reference)]] if profile.reference else 0
    return (inputs_uv - reference_uv)[:, [names.index(name) for name in profile.wired]]


def miswirings(profile, inputs_uv):
    """The words that would name each mistake, and the channels with it made."""
    names = MONTAGES[profile.montage].inputs
    for first, second in () if profile.bipolar else combinations(range(len(names)), 2):
        swapped = inputs_uv.copy()
        swapped[:, [first, second]] = inputs_uv[:, [second, first]]
        yield f"{names[first]} and {names[second]} may", against_reference(profile, swapped)
    for name in profile.wired:
        signs = np.where(np.array(profile.wired) == name, -1, 1)
        yield f"{name} may be inverted", against_reference(profile, inputs_uv) * signs


def warnings_for(profile, beat, channels_uv):
    leads = MONTAGES[profile.montage].leads
    wired = replace(beat, leads=leads, leads_uv=channels_uv @ profile.lead_weights.T)
    return wiring_warnings(wired, profile)


@cache
def scores(data: Path) -> dict[str, Score]:
    found = {montage: Score() for montage in MONTAGES}
    for path in sorted((data / "ptb").glob("*.hea")):
        file = open_signal(path)
        rate_hz, columns = file.info.rate_hz, [file.info.leads.index(name) for name in MEASURED]
        measured_uv = file.read_uv(0, round(10 * rate_hz))[:, columns]
        file.close()
        beat = average_beat(measured_uv, rate_hz, MEASURED)
        for montage, score in found.items():
            profile = Profile("generic", montage=montage, rate_hz=rate_hz)
            raw_uv = against_reference(profile, potentials(montage, measured_uv))
            readings = read_electrodes(Window(profile, raw_uv, np.zeros(raw_uv.shape, bool)))
            score.channels += len(profile.wired)
            score.channels_not_good += sum(
                readings[n].contact != Contact.GOOD for n in profile.wired
            )
            inputs_uv = potentials(montage, beat.leads_uv.astype(float))
            score.records += 1
            as_wired = against_reference(profile, inputs_uv)
            score.false_warnings += bool(warnings_for(profile, beat, as_wired))
            for words, channels_uv in miswirings(profile, inputs_uv):
                warnings = warnings_for(profile, beat, channels_uv)
                score.mistakes += 1
                score.warned += bool(warnings)
                score.named += any(warning.startswith(words) for warning in warnings)
    return found


def section(data: Path) -> str:
    rows = [
        [
            MONTAGES[montage].label,
            f"{score.false_warnings} of {score.records}",
            f"{100 * score.warned / score.mistakes:.0f} % of {score.mistakes}",
            f"{100 * score.named / score.mistakes:.0f} %",
        ]
        for montage, score in scores(data).items()
    ]
    return f"""## Warnings on the setup screen

PTB records, as recorded and with each swap of two electrodes and each inversion put in. Frank's
electrodes are reconstructed. The rules for them and for X, Y, Z were chosen on these records.

{table(["Montage", "False warnings", "Mistakes warned of", "Named"], rows)}
"""
