"""Named profiles and the last one used, as JSON files in the settings folder. No Qt."""

import contextlib
import hashlib
from pathlib import Path

from vcgcore.devices.profile import Profile
from vcgcore.errors import SettingsError
from vcgcore.folders import settings_folder

_LAST = "last-profile.json"


def saved_profiles() -> list[Profile]:
    """Those that can be read, by name. Damaged and newer files are left as they are."""
    profiles = []
    for path in settings_folder().glob("profile-*.json"):
        with contextlib.suppress(SettingsError, OSError):
            profiles.append(Profile.from_json(path.read_bytes()))
    return sorted(profiles, key=lambda profile: profile.name.casefold())


def load_profile(name: str) -> Profile:
    try:
        return Profile.from_json(_path(name).read_bytes())
    except FileNotFoundError:
        names = ", ".join(repr(profile.name) for profile in saved_profiles()) or "none"
        raise SettingsError(f"no profile is named {name!r}; saved profiles: {names}") from None


def save_profile(profile: Profile) -> None:
    if not profile.name.strip():
        raise SettingsError("give the profile a name")
    _write(_path(profile.name), profile)


def delete_profile(name: str) -> None:
    _path(name).unlink(missing_ok=True)


def last_profile() -> Profile | None:
    """The profile that monitoring was last started with."""
    try:
        return Profile.from_json((settings_folder() / _LAST).read_bytes())
    except (SettingsError, OSError):
        return None


def remember_profile(profile: Profile) -> None:
    # A settings folder that cannot be written must not keep a patient from being monitored.
    with contextlib.suppress(SettingsError):
        _write(settings_folder() / _LAST, profile)


def _path(name: str) -> Path:
    """Named by a digest, so that any text can be a profile's name."""
    digest = hashlib.sha256(name.strip().casefold().encode(errors="replace")).hexdigest()
    return settings_folder() / f"profile-{digest[:16]}.json"


def _write(path: Path, profile: Profile) -> None:
    draft = path.with_suffix(".draft")
    try:
        draft.write_text(profile.to_json(), encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise SettingsError(f"the profile cannot be saved: {error.strerror}") from error
