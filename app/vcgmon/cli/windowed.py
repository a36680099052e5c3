"""`vcgmonw`: the same program for a shortcut on Windows, without a console that could be closed."""

import ctypes
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout

from vcgmon import PRODUCT_NAME, cli

_ERROR_ICON, _INFORMATION_ICON = 0x10, 0x40
_LAST_CHARACTERS = 2000  # more would not fit on the screen


def main() -> int:
    """Run the command line. What it has to say at a bad end is shown in a message box."""
    with tempfile.TemporaryFile("w+", buffering=1, encoding="utf-8", errors="replace") as output:
        with redirect_stdout(output), redirect_stderr(output):
            try:
                status = cli.main()
            except SystemExit as request:  # after --help
                status = 1 if request.code else 0
        output.seek(0)
        text = output.read().strip()[-_LAST_CHARACTERS:]
    if status or {"-h", "--help", "--version"} & set(sys.argv):
        show(text or f"{PRODUCT_NAME} ended with exit status {status}.", failed=bool(status))
    return status


def show(text: str, *, failed: bool) -> None:
    """Qt is not used, since it may be what failed."""
    if sys.platform == "win32":
        icon = _ERROR_ICON if failed else _INFORMATION_ICON
        ctypes.windll.user32.MessageBoxW(None, text, PRODUCT_NAME, icon)
    else:
        print(text, file=sys.stderr)
