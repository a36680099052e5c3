"""Vectorcardiographic analysis without Qt. Not a certified medical device.

The names in `__all__` are the public interface. The modules behind them may change.
Units are microvolts and seconds; the axes are +X left, +Y feet and +Z back.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vcgcore.analysis import analyze_file, measure
    from vcgcore.engine import Engine
    from vcgcore.errors import VcgError
    from vcgcore.formats import ImportOptions, open_signal
    from vcgcore.measures.catalogue import MEASURES
    from vcgcore.settings import Settings

__all__ = [
    "MEASURES",
    "Engine",
    "ImportOptions",
    "Settings",
    "VcgError",
    "analyze_file",
    "measure",
    "open_signal",
]

# Loaded on first use, so that the window and the light commands start without the engine.
_MODULES = {
    "MEASURES": "measures.catalogue",
    "Engine": "engine",
    "ImportOptions": "formats",
    "Settings": "settings",
    "VcgError": "errors",
    "analyze_file": "analysis",
    "measure": "analysis",
    "open_signal": "formats",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
