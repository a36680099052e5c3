"""HL7 version 2's text encoding. Whatever is not an `Encoded` is escaped on its way in."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime

_SEPARATORS = {"|": "F", "^": "S", "&": "T", "~": "R", "\\": "E"}
_ESCAPES = str.maketrans(
    {chr(code): f"\\X{code:02X}\\" for code in (*range(0x20), 0x7F)}
    | dict.fromkeys("\x85\u2028\u2029", "\\X0A\\")  # line breaks to many a reader
    | dict.fromkeys(map(chr, range(0xD800, 0xE000)), "\ufffd")  # have no UTF-8
    | {separator: f"\\{letter}\\" for separator, letter in _SEPARATORS.items()}
)


class Encoded(str):
    """Text whose separators are meant as separators."""


Field = str | int | datetime | None


def encoded(value: Field) -> Encoded:
    match value:
        case Encoded():
            return value
        case None:
            return Encoded()
        case datetime():
            return Encoded(f"{value.year:04}{in_whole_minutes_offset(value):%m%d%H%M%S%z}")
        case '""':  # as it stands, this tells the receiver to erase the field
            return Encoded("\\X22\\\\X22\\")
    return Encoded(str(value).translate(_ESCAPES))


def in_whole_minutes_offset(moment: datetime) -> datetime:
    """Neither HL7 nor FHIR can write the seconds that old zones have in their offsets."""
    offset = moment.utcoffset()
    assert offset is not None
    return moment.astimezone(UTC) if offset.total_seconds() % 60 else moment


def components(*values: Field, separator: str = "^") -> Encoded:
    return Encoded(separator.join(map(encoded, values)).rstrip(separator))


def segment(name: str, fields: Mapping[int, Field]) -> str:
    """By field number. MSH begins at 2, since its first field is the separator itself."""
    numbers = range(2 if name == "MSH" else 1, max(fields) + 1)
    return components(name, *map(fields.get, numbers), separator="|") + "\r"


def segments(message: str) -> list[list[str]]:
    """Each as its name and fields, still escaped."""
    separator = message[3:4] if message.startswith("MSH") else ""
    return [line.split(separator or "|") for line in re.split("[\r\n]+", message) if line]


def unescaped(field: str) -> str:
    letters = {letter: separator for separator, letter in _SEPARATORS.items()}
    return re.sub(r"\\([^\\]*)\\", lambda match: letters.get(match[1], " "), field)
