"""The high-pass filter that a file states in free text."""

import math
import re

_NUMBER = r"(\d*[.,]\d+|\d+)"
_HIGH_PASS = (
    r"(?:hpf?|hi(?:gh)?[\W_]*pass|hoch[\W_]*pass|passe[\W_]*haut|lff?"
    r"|low(?:er)?[\W_]*(?:cut(?:[\W_]*off)?|freq(?:uency)?)|baseline[\W_]*filter)"
)
# Between the name and its value: "filter (Hz): ", "pass at ". Any other word ends the statement.
_FILLER = r"(?:[^\w\n]|_|filter(?:ed)?|cut[\W_]*off|freq(?:uency)?|corner|hz|at|of)*?"
_NAMED = re.compile(rf"(?<![a-z]){_HIGH_PASS}{_FILLER}{_NUMBER} *(s(?:ec)?\b)?")
_NAMED_AFTER = re.compile(rf"(?<![\d.,]){_NUMBER} *hz +{_HIGH_PASS}\b(?!{_FILLER}(?:\d|dc))")
_TIME_CONSTANT = re.compile(rf"(?<![a-z])(?:tc|time[\W_]*constant){_FILLER}{_NUMBER}")
_BAND = re.compile(rf"(?<![\d.,]){_NUMBER} *(?:hz)? *(?:-|–|to|\.\.+|~) *{_NUMBER} *hz")
HIGHEST_CORNER_HZ = 10.0  # no ECG is high-passed above this: the number is of something else


def stated_high_pass_hz(text: str) -> float:
    """The corner in `HP:0.5Hz`, `HP:0.3s` or `Filter: 0.5-40 Hz`; 0 if none is stated.

    Of several, the highest counts, since it does the most harm.
    """
    text = text.lower()
    corners_hz = [
        _from_time_constant(number) if seconds else _value(number)
        for number, seconds in _NAMED.findall(text)
    ]
    corners_hz += map(_value, _NAMED_AFTER.findall(text))
    corners_hz += map(_from_time_constant, _TIME_CONSTANT.findall(text))
    corners_hz += (
        _value(low) for low, high in _BAND.findall(text) if _value(high) > HIGHEST_CORNER_HZ
    )
    return max((hz for hz in corners_hz if hz <= HIGHEST_CORNER_HZ), default=0.0)


def _value(number: str) -> float:
    return float(number.replace(",", "."))


def _from_time_constant(seconds: str) -> float:
    return 1 / (2 * math.pi * _value(seconds)) if _value(seconds) else 0.0
