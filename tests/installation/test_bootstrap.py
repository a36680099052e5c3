"""The test command's verdict, with scripts in place of its tools."""

import runpy
import sys
from pathlib import Path

import pytest

TOOLS = ("ruff", "lint-imports", "mypy", "pytest")


@pytest.mark.skipif(sys.platform == "win32", reason="the tools are shell scripts")
@pytest.mark.parametrize("failing", [None, *TOOLS])
def test_any_failing_tool_fails_the_command_and_is_heard(failing, tmp_path, monkeypatch, capfd):
    for tool in TOOLS:
        (tmp_path / tool).write_text(
            f"#!/bin/sh\necho {tool} speaks\nexit {int(tool == failing)}\n"
        )
        (tmp_path / tool).chmod(0o755)
    command = runpy.run_path(Path(__file__).parents[2] / "packaging" / "bootstrap.py")["test"]
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "")  # restored, although the command drops it
    command.__globals__.update(
        SCRIPTS=tmp_path,
        install_system_packages=lambda _: None,
        make_environment=lambda *_, **__: None,
    )
    with pytest.raises(SystemExit) as ended:
        command([])
    assert bool(ended.value.code) == bool(failing)
    assert f"{failing or 'pytest'} speaks" in "".join(capfd.readouterr())
