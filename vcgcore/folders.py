"""The user's folders. VCGMON_HOME puts them all under one place."""

import os
from collections.abc import Callable
from pathlib import Path

import platformdirs


def _folder(standard: Callable[..., Path], name: str) -> Path:
    home = os.environ.get("VCGMON_HOME")
    folder = (Path(home) if home else standard("vcgmon", appauthor=False)) / name
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def recordings_folder() -> Path:
    return _folder(platformdirs.user_data_path, "recordings")


def settings_folder() -> Path:
    return _folder(platformdirs.user_config_path, "settings")


def log_folder() -> Path:
    return _folder(platformdirs.user_state_path, "logs")


def running_folder() -> Path:
    return _folder(platformdirs.user_state_path, "running")


def hospital_folder() -> Path:
    return _folder(platformdirs.user_data_path, "hospital")


def reviews_folder() -> Path:
    return _folder(platformdirs.user_data_path, "reviews")
