"""What a text file's titles and column names say about rate, units and time."""

import re
import unicodedata

from vcgcore.formats.units import is_other_quantity, microvolts_per, seconds_per

_TIME_NAME = re.compile(
    r"t|ts|(elapsed|rel\w*|abs\w*|date|unix)?[ _]?time(s|[ _]?stamps?)?"
    r"|elapsed|zeit|tid|temps|tiempo"
)
_COUNTER_NAME = re.compile(
    r"(sample|row|frame)s?[ _]?(#|no\.?|nr\.?|num(ber)?|index|idx|interval)?"
    r"|index|idx|n|nr\.?|no\.?|#"
)
_MAX_HEADING_CHARS = 100
_VALUE = r"(\d+(?:[.,]\d+)?)"
_RATE = re.compile(
    rf"(?:sampl\w*[ _]?(?:rate|freq\w*|at)|\bfs|abtast\w+|^[^\w\n]*rate)(?:\W*_?(k?)hz)?[^\w\n]*"
    rf"{_VALUE} ?(k?)|{_VALUE} ?(?:samples? ?(?:/|per )s|sps)",
    re.IGNORECASE | re.MULTILINE,
)
_COUNT = r"(?:digit|count|adu|lsb|bit|unit)s?"
_PER = r" ?(?:/|per) ?"
_GAIN_WORD = r"(?:gain|resolution|scale|sensitivity|lsb)"


def split_unit(heading: str) -> tuple[str, str]:
    """`X (mV)`, `X [mV]`, `x_mv`, `X/mV` or `X in mV` as name and unit."""
    heading = unicodedata.normalize("NFKC", heading[:_MAX_HEADING_CHARS]).strip(" '\"")
    bracketed = re.fullmatch(r"(.*?)[ _]*[(\[](.*)[)\]]", heading)
    if bracketed and bracketed[1].casefold() not in ("lead", "ecg"):
        return bracketed[1], bracketed[2]
    trailing = bracketed or re.fullmatch(r"(.+?)(?: in |[ _/,.]+)([^ _/,.]+)", heading)
    if trailing and is_unit(trailing[2]):
        return trailing[1], trailing[2]
    return heading, ""


def is_unit(text: str) -> bool:
    # A lone M is one of Frank's electrodes, not metres.
    known = microvolts_per(text) or seconds_per(text) or is_other_quantity(text)
    return bool(known) and text.casefold() != "m"


def time_unit_s(heading: str) -> float | None:
    name, unit = split_unit(heading)
    return seconds_per(unit or name)


def is_time_name(heading: str) -> bool:
    return bool(_TIME_NAME.fullmatch(split_unit(heading)[0].casefold()) or time_unit_s(heading))


def is_counter_name(heading: str) -> bool:
    return bool(_COUNTER_NAME.fullmatch(split_unit(heading)[0].casefold()))


def stated_rate_hz(titles: str) -> float | None:
    if not (match := _RATE.search(titles)):
        return None
    value, kilo = match[2] or match[4], match[1] or match[3]
    if not kilo:
        value = re.sub(r"^(\d{1,2})[.,](\d{3})$", r"\1\2", value)  # no ECG is sampled at 1.000 Hz
    return float(value.replace(",", ".")) * (1000 if kilo else 1)


def stated_scale(titles: str) -> tuple[str, float]:
    """The unit, and how many of it a count is: from `Gain (digit/mV): 200` or `Units: uV`."""
    for line in titles.splitlines():
        value = re.search(_VALUE, line)
        size = float(value[1].replace(",", ".")) if value else 0.0
        per_unit = re.search(rf"{_COUNT}{_PER}([^\W\d]+)", line, re.IGNORECASE)
        per_count = re.search(rf"([^\W\d]+){_PER}{_COUNT}", line, re.IGNORECASE)
        gain, factor = (per_unit, 1 / (size or 1)) if per_unit else (per_count, size)
        if gain and microvolts_per(gain[1]):
            # With a second number on the line, or none, the gain is in doubt: ask.
            return (gain[1], factor) if size and len(re.findall(_VALUE, line)) == 1 else ("", 1.0)
    if re.search(rf"\b{_GAIN_WORD}\b(?!.*mm ?/)", titles, re.IGNORECASE):
        return "", 1.0
    words = re.findall(
        r"(?:units?|einheit|amplitudes?|values?|\bin)\b(?=[^\w\n]+(\w+))", titles, re.I
    )
    return next((word for word in words if microvolts_per(word)), ""), 1.0
