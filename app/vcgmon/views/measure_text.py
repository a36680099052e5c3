"""How a measure and its value are put into words, from its one declaration."""

import re

from vcgcore.leads.system import LeadSystem
from vcgcore.measures.catalogue import MEASURES
from vcgcore.measures.declaration import Measure

_NUMBERED_LEAD = re.compile(r"lead (\d)$")


def value_text(measure: Measure, value: float) -> str:
    space = "" if measure.unit in ("", "°") else " "
    return f"{measure.text(value)}{space}{measure.unit}"


def name(measure: Measure, system: LeadSystem | None) -> str:
    """Its label, with the lead's own name in place of its number."""
    if system is None or not measure.is_offered(system):
        return measure.label
    return _NUMBERED_LEAD.sub(lambda found: system.leads[int(found[1]) - 1], measure.label)


def label(measure: Measure, system: LeadSystem | None) -> str:
    return name(measure, system) + (" (derived)" if system and measure.is_derived(system) else "")


def explanation(measure: Measure, system: LeadSystem | None = None) -> str:
    """For a tooltip."""
    short_name = f" ({measure.short_name})" if measure.short_name not in ("", measure.label) else ""
    lines = [f"{name(measure, system)}{short_name}", measure.meaning, f"Source: {measure.source}"]
    if system and measure.is_derived(system):
        lines.append("Derived: these leads were computed from others, not measured.")
    return "\n".join(lines)


def listed(system: LeadSystem | None, search: str) -> list[Measure]:
    """What these leads give, each name once. A search also finds what they cannot give."""
    words = search.casefold().split()
    found = [m for m in MEASURES.values() if all(w in _searched(m, system) for w in words)]
    if system is None:
        return found
    offered = {(name(m, system), m.unit): m for m in found if m.is_offered(system)}
    return [*offered.values(), *(m for m in found if words and not m.is_offered(system))]


def _searched(measure: Measure, system: LeadSystem | None) -> str:
    parts = name(measure, system), measure.short_name, measure.key, measure.group, measure.meaning
    return " ".join(parts).casefold()
