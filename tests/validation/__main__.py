"""Regenerates docs/validation.md: python -m tests.validation"""

import sys
from importlib import import_module
from pathlib import Path

from tests.data import DATA

DOCS = Path(__file__).parents[2] / "docs"
SECTIONS = (
    *("episodes", "harder_episodes", "model_episodes", "real_changes", "normalisation"),
    *("beats", "intervals"),
    *("braveheart", "goussev", "cruces", "thorax", "localisation", "wiring", "formats"),
)
OPENING = """# Validation

`.venv/bin/python -m tests.validation` writes this page from public recordings, which it expects in
`../shared/data` or in the folder named by `VCGMON_TEST_DATA`. The PhysioNet databases (Goldberger
et al. 2000) are under the Open Data Commons Attribution licence, and their labels are the work of
each database's own cardiologists. None of this is a clinical trial.
"""


def main():
    if not DATA.is_dir():
        sys.exit(f"the public recordings are not in {DATA}")
    parts = [OPENING]
    for name in SECTIONS:
        print(name, file=sys.stderr)
        section = import_module(f"{__package__}.{name}").section
        parts.append(section(DATA, DOCS) if name == "real_changes" else section(DATA))
    text = "\n\n".join(part.strip() for part in parts) + "\n"
    (DOCS / "validation.md").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
