import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PySide6.QtCore import QLibraryInfo

from vcgmon.shell.qt_libraries import missing_libraries, why_unloadable

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="X11 is used on Linux only")


def test_every_missing_library_is_named_with_its_package(tmp_path):
    libraries = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.LibrariesPath))
    original = libraries / "libQt6XcbQpa.so.6"
    assert why_unloadable(original) == ""
    code = original.read_bytes()
    for name in (b"libxcb-icccm.so.4", b"libxcb-keysyms.so.1"):
        code = code.replace(name, name[:-1] + b"9")
    (tmp_path / "libchanged.so").write_bytes(code)
    for name in ("libQt6Core.so.6", "libQt6Gui.so.6", "libQt6DBus.so.6", "libQt6OpenGL.so.6"):
        (tmp_path / name).symlink_to(libraries / name)
    for icu in libraries.glob("libicu*"):
        (tmp_path / icu.name).symlink_to(icu)
    assert why_unloadable(tmp_path / "libchanged.so").endswith(
        "sudo apt install libxcb-icccm9 libxcb-keysyms9)"
    )


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libEGL.so.1", "libegl1"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
    ],
)
def test_debian_s_names(library, package):
    said = missing_libraries(f"{library}: cannot open shared object file: No such file")
    assert library in said and said.endswith(f" {package})")


def test_the_window_blames_the_library_that_is_at_fault(tmp_path):
    shutil.copy(os.devnull, tmp_path / "libxcb-icccm.so.4")
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path), "QT_QPA_PLATFORM": "xcb"}
    ended = subprocess.run(
        [sys.executable, "-m", "vcgmon"],
        env=environment,
        capture_output=True,
        text=True,
        timeout=60,
    )
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 2
    assert "libxcb-icccm.so.4" in line and "cursor" not in line
