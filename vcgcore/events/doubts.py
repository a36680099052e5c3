"""When the fit of a loop cannot be trusted, and what the reader must then be told."""

from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import RELATIVE_KEYS

# Redz saw up to 25° and scale factors of 0.5 to 1.2 in patients who turned (9.2.2).
LARGEST_TURN_DEG = 45.0
SCALE_RANGE = (0.45, 2.0)
LARGEST_MISFIT_PCT = 35.0

_NORMALISED = frozenset(key for key in RELATIVE_KEYS if "_us_" in key or "_ms_" in key)


def doubt(batch: Batch, values: dict[str, float], new_shape: bool = False) -> str:
    """A caution for one beat of the batch. Takes from its `values` what cannot be trusted."""
    off = dict.fromkeys((*batch.beats[0].leads_off, *batch.reference.beats[0].leads_off))
    if not batch.axes.any():
        return "No lead is on that the reference has"
    if off:
        return f"ST is watched without {', '.join(off)}: off or too noisy"
    caution = "The QRS has a new shape; ST is still watched" if new_shape else _implausible(values)
    for key in _NORMALISED if caution else ():
        values.pop(key, None)
    return caution


def _implausible(values: dict[str, float]) -> str:
    if "misfit_pct" not in values:
        return ""
    turn_deg, scale = values["turn_angle_deg"], values["scale_factor"]
    if turn_deg > LARGEST_TURN_DEG:
        cause = f"a turn of {turn_deg:.0f}°"
    elif not SCALE_RANGE[0] <= scale <= SCALE_RANGE[1]:
        cause = f"a scale factor of {scale:.2f}"
    elif values["misfit_pct"] > LARGEST_MISFIT_PCT:
        cause = f"a misfit of {values['misfit_pct']:.0f} %"
    else:
        return ""
    return f"Implausible fit ({cause}): ST is watched without it. Check the electrodes"
