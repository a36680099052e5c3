"""The wiring check of the setup screen: the one that files get, on an amplifier's channels."""

import numpy as np

from vcgcore.analysis import average_beat
from vcgcore.devices.checks.window import Window
from vcgcore.devices.profile import Profile
from vcgcore.errors import InputError
from vcgcore.formats.checks.wiring import looks_inverted, wiring_doubts
from vcgcore.leads.montage import MONTAGES
from vcgcore.results import AverageBeat

__all__ = ["beat_to_judge", "looks_inverted", "wiring_warnings"]


def beat_to_judge(window: Window) -> AverageBeat | None:
    """The window's average beat; None unless it has all of X, Y and Z."""
    profile = window.profile
    leads_uv = window.usable_uv @ profile.lead_weights.T
    try:
        beat = average_beat(leads_uv, window.rate_hz, MONTAGES[profile.montage].leads)
    except InputError:
        return None
    return beat if np.isfinite(beat.xyz_uv).all() else None


def wiring_warnings(beat: AverageBeat, profile: Profile) -> list[str]:
    doubts = wiring_doubts(beat, profile.montage, profile.reference)
    return [f"{doubt}: check the wires against the diagram." for doubt in doubts]
