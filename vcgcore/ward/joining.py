"""The ward that this computer's bed has joined on the setup screen."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from vcgcore.folders import settings_folder
from vcgcore.ward.keys import SUFFIX, WardError, read_key, write_private


def kept_key() -> Path:
    """A copy of the key is all that is saved, and it has its format version."""
    return settings_folder() / f"ward{SUFFIX}"


def outlet_options(key: Path) -> dict[str, Any]:
    return {"key": str(key.absolute())}


def joined() -> dict[str, Any] | None:
    """A key that has become unusable is still given: the bed must alarm, not leave in silence."""
    with suppress(OSError):
        if (path := kept_key()).exists():
            return outlet_options(path)
    return None


def keep_key(chosen: Path) -> Path:
    """Copies it, so that the stick it came on can be taken away."""
    read_key(chosen, "bed")
    try:
        write_private(kept_key(), chosen.read_bytes())
    except OSError as error:
        raise WardError(f"the key cannot be saved: {error.strerror}") from error
    return kept_key()


def leave() -> None:
    try:
        kept_key().unlink(missing_ok=True)
    except OSError as error:
        raise WardError(f"the key cannot be removed: {error.strerror}") from error
