import re
from importlib import import_module
from pathlib import Path

import pytest

import vcgcore
from vcgmon.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LIBRARY = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")


def test_the_library_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "--out", "demo.hea", "--leads", "xyz"]) == 0
    exec(re.search(r"```python\n(.*?)```", LIBRARY, re.DOTALL)[1], {})
    kinds = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert kinds.count("ischaemia") == 1
    assert "posture" in kinds


@pytest.mark.parametrize("name", vcgcore.__all__)
def test_each_public_name_is_there_and_documented(name):
    assert getattr(vcgcore, name) is not None
    assert name in LIBRARY


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


RELEASED = {
    "vcgcore.engine": "Engine",
    "vcgcore.formats": "ImportOptions open_signal",
    "vcgcore.recording": "Recording",
    "vcgcore.simulation": "Ischaemia Scenario Turn demo_patient",
    "vcgmon.views": "grab_image",
}


@pytest.mark.parametrize("module", RELEASED)
def test_the_imports_that_released_docs_showed_still_work(module):
    assert all(callable(getattr(import_module(module), n)) for n in RELEASED[module].split())
