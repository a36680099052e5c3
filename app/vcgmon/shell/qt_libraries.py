"""Which system libraries Qt lacks. Qt itself blames libxcb-cursor0, whichever it is."""

import ctypes
import re
import subprocess
from contextlib import suppress
from pathlib import Path

_ODD_PACKAGES = {"glib-2.0": "libglib2.0-0", "gthread-2.0": "libglib2.0-0"}


def why_unloadable(library: Path) -> str:
    """In words, with the remedy where there is one; empty if it loads or does not exist."""
    try:
        if library.exists():
            ctypes.CDLL(str(library))
    except OSError as error:
        return missing_libraries(f"{error}\n{_dependencies(library)}") or str(error)
    return ""


def missing_libraries(complaint: str) -> str:
    """From what the loader or ldd said."""
    pattern = r"lib([\w.+-]+)\.so\.(\d+)(?:: cannot open shared object| => not found)"
    missing = dict.fromkeys(re.findall(pattern, complaint))
    if not missing:
        return ""
    names = ", ".join(f"lib{name}.so.{version}" for name, version in missing)
    packages = " ".join(dict.fromkeys(_debian_package(*library) for library in missing))
    return f"the system lacks {names} (on Debian and Ubuntu: sudo apt install {packages})"


def _dependencies(library: Path) -> str:
    """The loader stops at the first that is missing; ldd lists them all."""
    with suppress(OSError):
        return subprocess.run(["ldd", library], capture_output=True, text=True, check=False).stdout
    return ""


def _debian_package(name: str, version: str) -> str:
    return _ODD_PACKAGES.get(name) or f"lib{name.lower()}{'-' * name[-1].isdigit()}{version}"
