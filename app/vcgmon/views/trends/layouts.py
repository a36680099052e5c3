"""Which measures share which panel."""

from collections.abc import Iterable

from vcgcore.measures.catalogue import MEASURES
from vcgcore.thorax.regions import REGIONS

Panel = tuple[str, ...]  # keys of measures
TrendLayout = tuple[Panel, ...]

MAX_PANELS = 6
MAX_CURVES = 6

_ST_CHANGE = ("stc_vm_ms_uv", "stc_vm_uv")
_QRS_CHANGE = ("qrs_vd_ms_uvs", "qrs_vd_uvs")
_HEART_RATE = ("heart_rate_bpm",)

LAYOUTS: dict[str, TrendLayout] = {
    "Default": (
        (*_ST_CHANGE, "st_vm_uv"),
        _QRS_CHANGE,
        ("turn_angle_deg", "scale_factor"),
        _HEART_RATE,
    ),
    "Ischaemia": (
        ("st_change_uv", "stc_vm_uv"),
        ("st_x_ms_uv", "st_y_ms_uv", "st_z_ms_uv"),
        _QRS_CHANGE,
        ("ischaemia_index",),
    ),
    "Reperfusion": (
        ("st_vm_ms_uv", "st_vm_uv"),
        ("st_resolution_pct",),
        ("st_change_uv",),
        _QRS_CHANGE,
    ),
    "Posture": (
        ("plane_angle_deg", "rotation_angle_deg"),
        ("scale_factor",),
        ("mqd_mopt_uv", "mqd_uopt_uv"),
        _ST_CHANGE,
    ),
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


def raw_key(key: str) -> str | None:
    """The raw measure of which `key` is the normalised form."""
    if key == "st_change_uv":
        return "stc_vm_uv"
    raw = key.replace("_ms_", "_").replace("_us_", "_")
    return raw if raw != key and raw in MEASURES else None


def scale_of(key: str) -> str:
    """Curves with the same answer share a vertical axis."""
    return MEASURES[key].unit or key


def fits(panel: Panel, key: str) -> bool:
    """A panel has two vertical axes; a measure in words needs one to itself."""
    keys = (*panel, key)
    in_words = any(MEASURES[k].categories for k in keys)
    return len(keys) <= (1 if in_words else MAX_CURVES) and len({*map(scale_of, keys)}) <= 2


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
