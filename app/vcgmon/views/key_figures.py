"""The few values that the bedside's numerics, the desk's bottom line and the report lead with."""

from collections.abc import Mapping
from typing import NamedTuple

from vcgcore.leads.system import LeadSystem

WATCHED, RAW_CHANGE = "st_change_uv", "st_change_raw_uv"
EARLIER_RAW_CHANGE = "stc_vm_uv"  # stands in for it in recordings of the first release
RATE, ST_CHANGE = "HR", "ST change"


class KeyFigure(NamedTuple):
    title: str
    key: str
    raw_key: str = ""


def st_levels(system: LeadSystem) -> list[KeyFigure]:
    """None for many leads: the average beat gives the level of each."""
    if system.has_xyz:
        return [KeyFigure("ST-VM", "st_vm_uv")]
    leads = system.leads if len(system.leads) <= 2 else ()
    return [KeyFigure(f"ST {lead}", f"st_lead{n}_uv") for n, lead in enumerate(leads, start=1)]


def key_figures(system: LeadSystem) -> list[KeyFigure]:
    """Four at most."""
    qrs_change = KeyFigure("QRS change", "qrs_change_pct")
    if system.has_xyz:
        qrs_change = KeyFigure("QRS-VD", "qrs_vd_ms_uvs", "qrs_vd_uvs")
    first = KeyFigure(RATE, "heart_rate_bpm"), KeyFigure(ST_CHANGE, WATCHED, RAW_CHANGE)
    return [*first, *st_levels(system), qrs_change][:4]


def value_of(values: Mapping[str, float], key: str) -> float | None:
    return values.get(key, values.get(EARLIER_RAW_CHANGE) if key == RAW_CHANGE else None)
