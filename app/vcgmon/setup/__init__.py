"""The technician's setup screen."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vcgmon.setup.screen import SetupScreen

__all__ = ["SetupScreen"]


def __getattr__(name: str) -> "type[SetupScreen]":
    # On demand, so that the command line can read profiles without loading Qt.
    if name != "SetupScreen":
        raise AttributeError(name)
    from vcgmon.setup.screen import SetupScreen

    return SetupScreen
