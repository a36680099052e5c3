"""What the technician has chosen for every new patient on this computer, and its file."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec

from vcgcore.alarms.types import AlarmLimits
from vcgcore.alarms.volume import Volume
from vcgcore.errors import SettingsError
from vcgcore.folders import settings_folder
from vcgcore.settings import Settings

FORMAT = 1
_OF_ONE_PATIENT = (
    "admitted_with_st_elevation",
    "sex",
    "age_years",
    "known_af",
    "pacemaker",
    "st_distorted",
)


@dataclass(frozen=True, kw_only=True)
class WardDefaults:
    limits: AlarmLimits = field(default_factory=AlarmLimits)
    settings: Settings = field(default_factory=Settings)  # holds the ST, VT, pause and QTc limits
    volume: Volume = field(default_factory=Volume)

    def settings_with(self, chosen: Settings) -> Settings:
        """The ward's settings, overridden by whatever the command line or the admission changed."""
        return replace(self.settings, **departures(chosen))


def departures(settings: Settings) -> dict[str, Any]:
    """The settings that differ from the program's own defaults."""
    usual = vars(Settings())
    return {name: value for name, value in vars(settings).items() if value != usual[name]}


def for_anyone(settings: Settings) -> Settings:
    """The same settings without what is true of one patient only."""
    return replace(settings, **{name: getattr(Settings(), name) for name in _OF_ONE_PATIENT})


def defaults_path() -> Path:
    return settings_folder() / "ward-defaults.json"


def load_defaults() -> tuple[WardDefaults, str]:
    """The stored defaults, or else the program's own and a warning: a bad file stops nothing."""
    try:
        stored = msgspec.json.decode(defaults_path().read_bytes(), type=dict[str, Any])
        if msgspec.convert(stored.get("format"), int) > FORMAT:
            raise SettingsError("a newer VCG Monitor wrote them")
        defaults = msgspec.convert(stored, WardDefaults)
    except FileNotFoundError:
        return WardDefaults(), ""
    except (OSError, msgspec.DecodeError, UnicodeError, RecursionError, SettingsError) as error:
        warning = f"The ward's defaults cannot be read ({error}), so the factory's are in use."
        return WardDefaults(), f"{warning} Set them again in Setup."
    return replace(defaults, settings=for_anyone(defaults.settings)), ""


def save_defaults(defaults: WardDefaults) -> None:
    """Replace the file whole or not at all. Raises SettingsError."""
    stored = msgspec.to_builtins(replace(defaults, settings=for_anyone(defaults.settings)))
    text = msgspec.json.format(msgspec.json.encode({"format": FORMAT, **stored}))
    try:
        draft = defaults_path().with_suffix(".draft")
        draft.write_bytes(text + b"\n")
        draft.replace(defaults_path())
    except OSError as error:
        raise SettingsError(f"the ward's defaults cannot be saved: {error.strerror}") from error
