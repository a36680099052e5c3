"""What the user may have to say about a file, and the error that asks for it."""

import math
import re
from dataclasses import dataclass

from vcgcore.errors import InputError, SettingsError
from vcgcore.formats.limits import MAX_RATE_HZ, MIN_RATE_HZ
from vcgcore.formats.units import microvolts_per

SKIP = "-"


@dataclass(frozen=True)
class ImportOptions:
    """Details that a file lacks or gets wrong. Each one given overrides the file's own.

    `unit` is that of the file's values: `uV`, `mV`, `V`, or a multiple such as `4.88uV`. With
    `/count` after it (`uV/count`) it is that of the stored integers, and the file's gain is
    ignored. `leads` names the channels in order; `-` leaves one out.
    """

    rate_hz: float | None = None
    unit: str | None = None
    leads: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise SettingsError(
                f"the sampling rate must be {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, not {self.rate_hz:g}"
            )
        if self.unit is not None:
            parse_unit(self.unit)


def parse_unit(text: str) -> tuple[float, bool]:
    """The microvolts in an `ImportOptions.unit`, and whether they are per count."""
    match = re.fullmatch(r"\s*(\d*[.,]?\d+(?:e-?\d+)?)?\s*(\w+)\s*(/\s*counts?)?\s*", text, re.I)
    unit_uv = microvolts_per(match[2]) if match else None
    if match and unit_uv:
        unit_uv *= float((match[1] or "1").replace(",", "."))
        if 0 < unit_uv < math.inf:
            return unit_uv, bool(match[3])
    raise SettingsError(f"'{text}' is not a unit: use uV, mV, V, 4.88uV or uV/count")


class MissingDetails(InputError):
    """The file can be read once the user gives what `needs` names: `rate`, `unit`, `leads`."""

    def __init__(self, message: str, needs: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.needs = needs
