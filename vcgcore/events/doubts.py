"""When the fit of a loop cannot be trusted, and what the reader must then be told."""

from collections.abc import Mapping

from vcgcore.events import thresholds
from vcgcore.events.wording import DISTORTED
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import RELATIVE_KEYS

_NORMALISED = frozenset(key for key in RELATIVE_KEYS if "_us_" in key or "_ms_" in key)


def trusted(
    batch: Batch, values: dict[str, float], new_shape: bool = False
) -> tuple[dict[str, float], str]:
    """Of one beat's values, those that can be trusted, and the caution that goes with them."""
    off = dict.fromkeys((*batch.beats[0].leads_off, *batch.reference.beats[0].leads_off))
    if not batch.axes.any():
        caution = "No lead is on that the reference has"
    elif off:
        caution = f"ST is watched without {', '.join(off)}: off or too noisy"
    else:
        caution = "The QRS has a new shape; ST is still watched" * new_shape or _implausible(values)
        if caution:
            values = {key: value for key, value in values.items() if key not in _NORMALISED}
    return values, ". ".join(filter(None, (caution, DISTORTED * batch.settings.st_distorted)))


def _implausible(values: Mapping[str, float]) -> str:
    if "misfit_pct" not in values:
        return ""
    turn_deg, scale = values["turn_angle_deg"], values["scale_factor"]
    if turn_deg > thresholds.LARGEST_TURN_DEG:
        cause = f"a turn of {turn_deg:.0f}°"
    elif not thresholds.SCALE_RANGE[0] <= scale <= thresholds.SCALE_RANGE[1]:
        cause = f"a scale factor of {scale:.2f}"
    elif values["misfit_pct"] > 100 * thresholds.LARGEST_MISFIT:
        cause = f"a misfit of {values['misfit_pct']:.0f} %"
    else:
        return ""
    return f"Implausible fit ({cause}): ST is watched without it. Check the electrodes"
