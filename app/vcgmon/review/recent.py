"""The files that were last opened for review."""

import json
import os.path
from contextlib import suppress
from pathlib import Path

from vcgcore.folders import settings_folder

_KEPT = 12
_FORMAT_VERSION = 1


def _list_path() -> Path:
    return settings_folder() / "recent-files.json"


def recent_files() -> list[Path]:
    """Newest first, without those that have gone."""
    try:
        names = json.loads(_list_path().read_text(encoding="utf-8"))["files"]
        # Unlike Path.is_file, this does not raise for a folder that has become forbidden.
        return [Path(name) for name in names if os.path.isfile(name)]  # noqa: PTH113
    except (OSError, ValueError, KeyError, TypeError):
        return []


def remember_file(path: Path) -> None:
    """Put a file first. The list is a convenience, so failing to save it is no error."""
    names = list(dict.fromkeys(str(file) for file in (path.resolve(), *recent_files())))
    with suppress(OSError):
        saved = {"format_version": _FORMAT_VERSION, "files": names[:_KEPT]}
        _list_path().write_text(json.dumps(saved), encoding="utf-8")
