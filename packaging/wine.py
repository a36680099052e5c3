"""Runs the tests that apply to Windows under Wine, on Debian 12. It sets up build/wine first.

    packaging/test-windows [pytest arguments]

It needs micromamba, for a Windows build of Python.
docs/installation.md says what this shows and what it cannot.
"""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from bootstrap import PACKAGING, ROOT, SCRIPTS, call, install_system_packages, make_environment, say

FOLDER = Path(os.environ.get("VCGMON_WINE_FOLDER", ROOT / "build" / "wine"))
PREFIX, PYTHON = FOLDER / "prefix", FOLDER / "python"
LIBRARIES = PYTHON / "Lib" / "site-packages"
WINE, WINE_SERVER = "/usr/lib/wine/wine64", "/usr/lib/wine/wineserver"
PACKAGES = ("wine", "wine64", "binutils-mingw-w64-x86-64", "xvfb", "xauth")
QT_VERSION = "6.8.3"  # later ones need icuuc.dll, which this Wine lacks
LEFT_OUT = re.compile(r"pytest-xvfb|pyinstaller|mypy|ruff|uv==|import-linter|grimp|neurokit2")
PORT = "COM9"
ENVIRONMENT = {
    "WINEPREFIX": str(PREFIX),
    "WINEDEBUG": "-all",
    # The first two keep Wine from downloading. NumPy needs Python's own C runtime.
    "WINEDLLOVERRIDES": "mscoree=;mshtml=;winedbg.exe=d;ucrtbase=n,b",
    "WINEPATH": "Z:" + str(PYTHON / "Library" / "bin").replace("/", "\\"),
    "PYTHONPATH": f"Z:{ROOT};Z:{ROOT / 'app'}",
    "VCGMON_TEST_PORT": PORT,
}
# What Wine lacks and a library asks for. These stand-ins are the rig's, never the product's.
SITE_CUSTOMIZE = """
import ctypes
import sys

find = ctypes.WinDLL.__getitem__
ctypes.WinDLL.__getitem__ = lambda library, name: find(
    library, "CM_Get_Version" if name == "CM_MapCrToWin32Err" else name
)


def without_accent_colour(event, arguments):
    if event == "import" and arguments[0] == "PySide6.QtWidgets" and not done:
        done.append(True)
        from PySide6.QtGui import QGuiApplication

        QGuiApplication.setDesktopSettingsAware(False)


done = []
sys.addaudithook(without_accent_colour)
"""


def set_up() -> None:
    pins = (PACKAGING / "requirements-dev.txt").read_text(encoding="utf-8")
    recipe, stamp = pins + Path(__file__).read_text(encoding="utf-8"), FOLDER / "done"
    if stamp.exists() and stamp.read_text(encoding="utf-8") == recipe:
        return
    if not shutil.which("micromamba"):
        sys.exit("micromamba is needed, to fetch a Windows build of Python from conda-forge")
    install_system_packages(PACKAGES)
    say(f"setting up Python for Windows in {FOLDER}")
    if not PYTHON.exists():
        create = ("micromamba", "create", "-qy", "-c", "conda-forge", "--platform", "win-64")
        call(*create, "--prefix", PYTHON, "python=3.11")
    pins = re.sub(r"(pyside6-essentials|shiboken6)==\S+", rf"\1=={QT_VERSION}", pins)
    kept = (line for line in pins.splitlines() if not LEFT_OUT.match(line))
    (FOLDER / "requirements.txt").write_text("\n".join(kept), encoding="utf-8")
    call(
        *(SCRIPTS / "uv", "pip", "install", "--quiet", "--no-deps", "--link-mode", "copy"),
        *("--python-platform", "x86_64-pc-windows-msvc", "--python-version", "3.11"),
        *("--target", LIBRARIES, "--requirement", FOLDER / "requirements.txt"),
    )
    for record in SCRIPTS.parent.glob("lib/*/site-packages/vcg_monitor-*.dist-info"):
        shutil.copytree(record, LIBRARIES / record.name, dirs_exist_ok=True)
    (LIBRARIES / "sitecustomize.py").write_text(SITE_CUSTOMIZE, encoding="utf-8")
    call(WINE, "wineboot", "--init")
    call(WINE, "winecfg", "-v", "win10")
    # cryptography takes its random numbers from this library, which only has to pass the call on.
    exports = FOLDER / "random.def"
    exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n", encoding="utf-8")
    library = PREFIX / "drive_c" / "windows" / "system32" / "bcryptprimitives.dll"
    call("x86_64-w64-mingw32-ld", "--shared", "--entry=0", "-o", library, exports)
    stamp.write_text(recipe, encoding="utf-8")


def plug_in_an_amplifier(stack: ExitStack) -> None:
    """Emulators need a pseudo-terminal, so this one runs on Linux and Wine sees a serial port."""
    command = [str(SCRIPTS / "vcgmon"), "emulate", "--amplifier", "cyton"]
    on_linux = os.environ | {"PYTHONPATH": ""}
    emulator = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, env=on_linux))
    stack.callback(emulator.terminate)
    assert emulator.stdout is not None
    link = PREFIX / "dosdevices" / PORT.lower()
    link.unlink(missing_ok=True)
    link.symlink_to(emulator.stdout.readline().decode().strip())


def run_tests(arguments: list[str]) -> int:
    pytest = [WINE, str(PYTHON / "python.exe"), "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    # Wine's Python cannot start on a standard stream that is a plain file or a socket.
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [*pytest, *arguments], cwd=ROOT, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT
    ) as tests:
        assert tests.stdout is not None
        while output := os.read(tests.stdout.fileno(), 4096):
            os.write(sys.stdout.fileno(), output)
    return tests.returncode


def main(arguments: list[str]) -> int:
    make_environment("requirements-dev.txt", hurried=True)
    os.environ.update(ENVIRONMENT)
    FOLDER.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        stack.callback(subprocess.call, [WINE_SERVER, "-k"])
        set_up()
        plug_in_an_amplifier(stack)
        if arguments:
            return run_tests(arguments)
        # The windows' tests take turns, since they share one desktop and its keyboard focus.
        return run_tests(["-n", "auto", "--ignore", "tests/app"]) | run_tests(["tests/app"])


if __name__ == "__main__":
    if "DISPLAY" not in os.environ:
        install_system_packages(PACKAGES)
        screen = ("xvfb-run", "-a", "-s", "-screen 0 1920x1080x24")
        os.execvp(screen[0], [*screen, sys.executable, *sys.argv])
    sys.exit(main(sys.argv[1:]))
