"""Writes docs/measures.md from the declarations."""

from pathlib import Path
from statistics import mode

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
- A group's leads and source hold unless a row gives its own.
- A key marked † compares the beat with the reference.

[Methods](methods.md) and [Research measures](research-measures.md) give the papers and our
departures from them. `{COMMAND}` writes this page.
"""


def _row(measure, leads, source):
    """What it shares with the rest of its group is said once, above them."""
    has_short_name = measure.short_name not in ("", measure.label)
    own_leads = f" Leads: {_LEADS[measure.basis]}." * (_LEADS[measure.basis] != leads)
    cells = (
        f"`{measure.key}`" + " †" * measure.relative,
        measure.label + f" ({measure.short_name})" * has_short_name,
        ", ".join(measure.categories) or measure.unit,
        measure.meaning + own_leads + f" ({measure.source})" * (measure.source != source),
    )
    return [cell.replace("|", r"\|") for cell in cells]


def _section(group):
    measures = [measure for measure in MEASURES.values() if measure.group == group]
    leads, source = mode(_LEADS[m.basis] for m in measures), mode(m.source for m in measures)
    rows = [_row(measure, leads, source) for measure in measures]
    header = ("Key", "Name", "Unit or values", "Meaning")
    return f"## {group}\n\nLeads: {leads}. Source: {source}.\n\n{table(header, rows)}\n"


def page():
    groups = dict.fromkeys(measure.group for measure in MEASURES.values())
    return "\n".join([_INTRODUCTION, *map(_section, groups)])


if __name__ == "__main__":
    PATH.write_text(page(), encoding="utf-8")
