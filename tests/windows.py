"""Skips for what Windows lacks. On any other system a missing tool is a failure."""

import shutil
import sys

import pytest

ON_WINDOWS = sys.platform == "win32"


def not_on_windows(reason):
    return pytest.mark.skipif(ON_WINDOWS, reason=reason)


def needs_tool(name):
    if ON_WINDOWS and not shutil.which(name):
        pytest.skip(f"{name} is not installed")
