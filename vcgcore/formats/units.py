"""Units as files spell them."""

import re
import unicodedata

_VOLTS = {"n": 1e-3, "nano": 1e-3, "u": 1.0, "μ": 1.0, "micro": 1.0, "mikro": 1.0, "mc": 1.0}
_VOLTS |= {"m": 1e3, "milli": 1e3, "": 1e6}
_SECONDS = {"n": 1e-9, "nano": 1e-9, "u": 1e-6, "μ": 1e-6, "micro": 1e-6}
_SECONDS |= {"m": 1e-3, "milli": 1e-3, "": 1.0}
_NOT_VOLTAGE = re.compile(
    r"m?g|m/s.*|mmhg|cmh2o|k?pa|%|bpm|1?/min|°.*|deg.*|rad.*|k?ohms?|ω|m?l(/.*)?|[mc]?m|[uμ]t|hz"
)


def _plain(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).casefold().strip(" '\"()[].")


def microvolts_per(unit: str) -> float | None:
    """None unless the unit is a voltage."""
    match = re.fullmatch(r"(.*?)[ -]?v(olts?)?", _plain(unit))
    return _VOLTS.get(match[1]) if match else None


def seconds_per(unit: str) -> float | None:
    """None unless the unit is a time."""
    if _plain(unit) in ("min", "mins", "minutes"):
        return 60.0
    match = re.fullmatch(r"(.*?)(s|secs?|seconds?|sek|sekunden)", _plain(unit))
    return _SECONDS.get(match[1]) if match else None


def is_other_quantity(unit: str) -> bool:
    """Whether the unit proves that a channel is no ECG, as `g` does for an accelerometer's X."""
    return bool(_NOT_VOLTAGE.fullmatch(_plain(unit)))
