"""How the people at this computer like the bedside screen. It holds nothing of any patient."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from vcgcore.folders import settings_folder


class Preferences(msgspec.Struct, frozen=True):
    research: bool = False  # the layout, in place of the clinical one
    lead_set: str = ""
    leads: tuple[str, ...] = ("II", "V2", "V5")  # one for each wall: inferior, anterior, lateral


def _path() -> Path:
    return settings_folder() / "screen.json"


def load_preferences() -> Preferences:
    """A missing or damaged file gives the defaults, since nothing of value is lost with it."""
    try:
        return msgspec.json.decode(_path().read_bytes(), type=Preferences)
    except (OSError, msgspec.DecodeError, UnicodeError, RecursionError):
        return Preferences()


def remember(**changes: Any) -> None:
    # A settings folder that cannot be written must not keep the screen from changing.
    with suppress(OSError):
        _path().write_bytes(
            msgspec.json.encode(msgspec.structs.replace(load_preferences(), **changes))
        )
