"""Rewrites docs/validation.md, or the named sections of it: python -m tests.validation"""

import sys
from importlib import import_module

from tests.data import DATA
from tests.pages import DOCS, chosen, put_section

SECTIONS = (
    *("holter_patients", "alarm_load", "patients", "ablation_episodes"),
    *("rhythm", "rate_alarms", "rhythm_findings", "rhythm_qtc", "beats", "intervals"),
    *("occlusions", "hard_cases", "episodes", "harder_episodes", "normalisation"),
    *("model_episodes", "localisation", "thorax", "braveheart", "goussev", "cruces"),
    *("alarm_proof", "wiring", "formats"),
)
OPENING = """# Validation

Real patients come first, then known changes added to real beats, then simulation. None of it is a
clinical trial. The PhysioNet databases (Goldberger et al. 2000) are under the Open Data Commons
Attribution licence, and their labels are the work of each database's own cardiologists.
`.venv/bin/python -m tests.validation` writes this page from the recordings in `../shared/data` or
`VCGMON_TEST_DATA`.
"""


def main():
    names = chosen(__doc__, SECTIONS)
    if not DATA.is_dir():
        sys.exit(f"the public recordings are not in {DATA}")
    for name in names:
        print(name, file=sys.stderr)
        text = import_module(f"{__package__}.{name}").section(DATA)
        put_section(DOCS / "validation.md", OPENING, SECTIONS, name, text)


if __name__ == "__main__":
    main()
