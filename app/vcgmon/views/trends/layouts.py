"""Which measures share which panel."""

from collections.abc import Iterable

from vcgcore.leads.system import LeadSystem
from vcgcore.measures.any_leads import NUMBERED_LEADS
from vcgcore.measures.catalogue import MEASURES
from vcgcore.thorax.regions import REGIONS
from vcgmon.views.key_figures import RAW_CHANGE, WATCHED

Panel = tuple[str, ...]  # keys of measures
TrendLayout = tuple[Panel, ...]

MAX_PANELS = 6
MAX_CURVES = 6

_ST_CHANGE = (WATCHED, RAW_CHANGE)
_QRS_CHANGE = ("qrs_vd_ms_uvs", "qrs_vd_uvs")
_HEART_RATE = ("heart_rate_bpm",)
_RHYTHM = ("rhythm",)

LAYOUTS: dict[str, TrendLayout] = {
    "Default": (
        _ST_CHANGE,  # alone: ST-VM can be ten times the limit, and would flatten it
        _QRS_CHANGE,
        ("turn_angle_deg", "scale_factor"),
        (*_HEART_RATE, "st_vm_uv"),
    ),
    "Ischaemia": (
        _ST_CHANGE,
        ("st_x_ms_uv", "st_y_ms_uv", "st_z_ms_uv"),
        _QRS_CHANGE,
        ("ischaemia_index",),
    ),
    "Reperfusion": (
        ("st_vm_ms_uv", "st_vm_uv"),
        ("st_resolution_pct",),
        (WATCHED,),
        _QRS_CHANGE,
    ),
    "Posture": (
        ("plane_angle_deg", "rotation_angle_deg"),
        ("scale_factor",),
        ("mqd_mopt_uv", "mqd_uopt_uv"),
        ("stc_vm_ms_uv", "stc_vm_uv"),
    ),
    "Rhythm": (_HEART_RATE, ("pvc_per_min", "paced_pct"), ("qtc_steady_ms",), _RHYTHM),
    "Location": (
        tuple(f"stc_{region}_ms_uv" for region in REGIONS),
        _ST_CHANGE,
    ),
    "Repolarisation": (
        ("qtc_ms", "qt_ms"),
        ("qrst_angle_area_deg", "tcrt"),
        ("svg_magnitude_mvms", "svg_change_mvms"),
        ("t_peak_magnitude_mv", "t_roundness"),
    ),
}


def _by_lead(kind: str, system: LeadSystem) -> Panel:
    count = min(len(system.leads), NUMBERED_LEADS)
    return tuple(f"{kind}_lead{number}_uv" for number in range(1, count + 1))


def ready_layouts(system: LeadSystem | None) -> dict[str, TrendLayout]:
    if system is None or system.has_xyz:
        return LAYOUTS
    levels, changes = _by_lead("st", system), _by_lead("stc", system)
    qrs_change = ("qrs_change_pct",)
    return {
        "Default": (_ST_CHANGE, levels, qrs_change, _HEART_RATE),
        "Ischaemia": (_ST_CHANGE, changes, ("qrs_duration_ms",), _HEART_RATE),
        "Reperfusion": (levels, ("st_resolution_pct",), (WATCHED,), qrs_change),
        "Intervals": (("qtc_ms", "qt_ms"), ("qrs_duration_ms",), ("pr_ms",), _HEART_RATE),
    }


def clinical_layout(system: LeadSystem, admitted_with_st_elevation: bool) -> TrendLayout:
    """MIDA's trends under the ST change, and then rate, ectopy and rhythm."""
    mida = ("st_vm_uv", "qrs_vd_ms_uvs") if system.has_xyz else _by_lead("st", system)
    if admitted_with_st_elevation:
        mida = (*mida[:1], "st_resolution_pct") if system.has_xyz else (*mida, "st_resolution_pct")
    return _ST_CHANGE, mida, (*_HEART_RATE, "pvc_per_min"), _RHYTHM


def first_layout(system: LeadSystem, admitted_with_st_elevation: bool) -> TrendLayout:
    return ready_layouts(system)["Reperfusion" if admitted_with_st_elevation else "Default"]


def raw_key(key: str) -> str | None:
    """The raw measure of which `key` is the normalised form."""
    if key == WATCHED:
        return RAW_CHANGE
    raw = key.replace("_ms_", "_").replace("_us_", "_")
    return raw if raw != key and raw in MEASURES else None


def scale_of(key: str) -> str:
    """Curves with the same answer share a vertical axis."""
    return MEASURES[key].unit or key


def is_in_words(panel: Panel) -> bool:
    """Whether the panel's measure is a category, such as the rhythm, and not a number."""
    return any(MEASURES[key].categories for key in panel)


def has_legend(panel: Panel) -> bool:
    """The rhythm's band needs none, since its own words say what it is."""
    return panel != _RHYTHM


def fits(panel: Panel, key: str) -> bool:
    """A panel has two vertical axes; a measure in words needs one to itself."""
    keys = (*panel, key)
    return (
        len(keys) <= (1 if is_in_words(keys) else MAX_CURVES) and len({*map(scale_of, keys)}) <= 2
    )


def checked_layout(panels: Iterable[Iterable[str]]) -> TrendLayout:
    """A saved layout, without what this release does not know or cannot draw."""
    layout = []
    for keys in panels:
        panel: Panel = ()
        for key in keys:
            if key in MEASURES and key not in panel and fits(panel, key):
                panel += (key,)
        if panel:
            layout.append(panel)
    return tuple(layout[:MAX_PANELS]) or LAYOUTS["Default"]
