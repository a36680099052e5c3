"""How a measure and its value are put into words, from its one declaration."""

from vcgcore.leads.system import LeadSystem
from vcgcore.measures.declaration import Measure


def value_text(measure: Measure, value: float) -> str:
    space = "" if measure.unit in ("", "°") else " "
    return f"{measure.text(value)}{space}{measure.unit}"


def label(measure: Measure, system: LeadSystem | None) -> str:
    return measure.label + (" (derived)" if system and measure.is_derived(system) else "")


def explanation(measure: Measure, system: LeadSystem | None = None) -> str:
    """For a tooltip."""
    short_name = f" ({measure.short_name})" if measure.short_name not in ("", measure.label) else ""
    lines = [f"{measure.label}{short_name}", measure.meaning, f"Source: {measure.source}"]
    if system and measure.is_derived(system):
        lines.append("Derived: these leads were computed from others, not measured.")
    return "\n".join(lines)


def matches(measure: Measure, search: str) -> bool:
    """Whether every word of a search occurs in the measure's names, group or meaning."""
    text = f"{measure.label} {measure.short_name} {measure.key} {measure.group} {measure.meaning}"
    return all(word in text.casefold() for word in search.casefold().split())
