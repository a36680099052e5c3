"""Writes docs/measures.md from the declarations."""

from pathlib import Path

from tests.validation.tables import table
from vcgcore.measures.catalogue import MEASURES
from vcgcore.measures.declaration import Basis

PATH = Path(__file__).parents[2] / "docs" / "measures.md"
COMMAND = "python -m tests.measures.reference_page"

_LEADS = {Basis.ANY: "any", Basis.XYZ: "XYZ", Basis.TWELVE_LEAD: "12"}
_INTRODUCTION = f"""\
# Measures

Each measure can be trended. Its key names a column of `trends.csv` and a field of
`vcgmon measure`. A value that cannot be measured is left empty, never zero.
Axes are +X left, +Y feet and +Z back.

- **Leads** is what the measure is defined on. An `XYZ` measure is marked as derived when only the
  12 leads are recorded, and a `12` measure when they are not.
- A key marked † compares the beat with the reference.

[Methods](methods.md) and [Research measures](research-measures.md) give the papers and our
departures from them. `{COMMAND}` writes this page.
"""


def _row(measure):
    name = measure.label + (f" ({measure.short_name})" if measure.short_name else "")
    cells = (
        f"`{measure.key}`" + " †" * measure.relative,
        name,
        ", ".join(measure.categories) or measure.unit,
        _LEADS[measure.basis],
        measure.meaning,
        measure.source,
    )
    return [cell.replace("|", r"\|") for cell in cells]


def page():
    groups = {}
    for measure in MEASURES.values():
        groups.setdefault(measure.group, []).append(_row(measure))
    header = ("Key", "Name", "Unit or values", "Leads", "Meaning", "Source")
    sections = [f"## {group}\n\n{table(header, rows)}\n" for group, rows in groups.items()]
    return "\n".join([_INTRODUCTION, *sections])


if __name__ == "__main__":
    PATH.write_text(page(), encoding="utf-8")
