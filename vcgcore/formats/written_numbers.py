"""Numbers in headers and titles, as people and their locales write them."""

import math
import re
from contextlib import suppress

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError

_SPACES = " '’\xa0\u202f\u2009"
NUMBER = (
    rf"(?:[1-9]\d{{0,2}}(?:[{_SPACES}]\d{{3}})+(?!\d)(?:[.,]\d+)?|\d+(?:[.,]\d+)*|[.,]\d+)"
    r"(?:[eE][-+−]?\d{1,2})?"
)
_PLAIN = str.maketrans({"−": "-"} | dict.fromkeys(_SPACES + "\0\t\r\n"))


def readings(text: str) -> tuple[float, ...]:
    """What the text may mean: `1,000` is 1 or 1000, in that order. Empty if it is no number."""
    plain = text.translate(_PLAIN)
    spellings = [plain.replace(",", ".")]
    for group, mark in (",.", ".,"):
        if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?", plain):
            spellings.append(plain.replace(group, "").replace(mark, "."))
    values = []
    for spelling in spellings:
        with suppress(ValueError):
            values.append(float(spelling))
    return tuple(filter(math.isfinite, values))


def field_number(text: str | None, what: str) -> float:
    """A header's number, with a decimal point or comma; 0 if the field is empty."""
    if not (text and text.translate(_PLAIN)):
        return 0.0
    if not (values := readings(text)):
        raise InputError(
            f"the header is damaged: its {what} is {text.strip()[:24]!r}, not a number"
        )
    return values[0]


def sample_list(text: str, lead: str) -> Floats:
    """A lead's whole numbers, parted by commas or blanks."""
    try:
        return np.array(text.replace(",", " ").split(), float)
    except ValueError:
        raise InputError(f"lead {lead[:24]} is damaged: not all its samples are numbers") from None
