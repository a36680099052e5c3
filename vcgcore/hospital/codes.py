"""What is sent of the measures and alarms, and under which codes. docs/hospital.md lists them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from vcgcore.alarms.types import AlarmKind
from vcgcore.leads.names import CHEST_LEADS, TWELVE_LEADS, XYZ
from vcgcore.leads.system import LeadSystem
from vcgcore.measures.any_leads import NUMBERED_LEADS
from vcgcore.measures.catalogue import MEASURES

MDC = "MDC"  # IEEE 11073-10101
LOCAL = "99VCG"


class Code(NamedTuple):
    code: str
    name: str
    system: str


def mdc(number: int, name: str) -> Code:
    return Code(str(number), f"MDC_{name}", MDC)


def local(key: str, name: str = "") -> Code:
    return Code(key, name or key.replace("_", " ").capitalize(), LOCAL)


class Unit(NamedTuple):
    code: Code
    ucum: str


MONITOR = mdc(69965, "DEV_MON_PHYSIO_MULTI_PARAM_MDS")
ECG = mdc(69798, "DEV_ECG_VMD")
DERIVED = local("derived", "Computed from other leads")
NOTE = local("note")
ELAPSED = local("elapsed_s", "Time from the start of the recording")

UNITS = {
    "bpm": Unit(mdc(264864, "DIM_BEAT_PER_MIN"), "/min"),
    "/min": Unit(mdc(264864, "DIM_BEAT_PER_MIN"), "/min"),
    "s": Unit(mdc(264320, "DIM_SEC"), "s"),
    "ms": Unit(mdc(264338, "DIM_MILLI_SEC"), "ms"),
    "µV": Unit(mdc(266419, "DIM_MICRO_VOLT"), "uV"),
    "%": Unit(mdc(262688, "DIM_PERCENT"), "%"),
    "°": Unit(mdc(262880, "DIM_ANG_DEG"), "deg"),
    "µVs": Unit(Code("uV.s", "uV.s", "UCUM"), "uV.s"),
    "µV·min": Unit(Code("uV.min", "uV.min", "UCUM"), "uV.min"),
}

_ST_OF_LEAD_ZERO = 131840
_LEAD_NUMBERS = {
    **{"I": 1, "II": 2, "III": 61, "aVR": 62, "aVL": 63, "aVF": 64},
    **{lead: number for number, lead in enumerate(CHEST_LEADS, start=3)},
    **{lead: number for number, lead in enumerate(XYZ, start=16)},
}


def _st_key(lead: str) -> str:
    return f"st_{lead.lower()}_uv"


_STANDARD = {
    "heart_rate_bpm": mdc(147842, "ECG_HEART_RATE"),
    "qrs_duration_ms": mdc(147228, "ECG_TIME_PD_QRS_GL"),
    "qt_ms": mdc(147232, "ECG_TIME_PD_QT_GL"),
    **{
        _st_key(lead): mdc(_ST_OF_LEAD_ZERO + _LEAD_NUMBERS[lead], f"ECG_AMPL_ST_{lead.upper()}")
        for lead in (*TWELVE_LEADS, *XYZ)
    },
    "qtc_ms": mdc(146964, "ECG_TIME_PD_QTC_FREDERICA"),  # so spelt in the standard
}
_LATER_STANDARD = {"pvc_per_min": mdc(148066, "ECG_V_P_C_RATE")}
_NUMBERED = tuple(f"st_lead{number + 1}_uv" for number in range(NUMBERED_LEADS))
# A measure's place here is its number in OBX-4, which receivers may rely on: only append.
SENT_KEYS = (
    *_STANDARD,
    "st_change_uv",
    "st_vm_uv",
    "stc_vm_uv",
    "stc_vm_ms_uv",
    "qrs_vd_uvs",
    "qrs_vd_ms_uvs",
    "qrst_angle_area_deg",
    "st_resolution_pct",
    *_NUMBERED,
    *_LATER_STANDARD,
    "rhythm",
    "qtc_steady_ms",
    "qtc_rise_ms",
)

_EVENTS = {
    AlarmKind.NO_BEATS: mdc(199684, "EVT_ECG_ASYSTOLE"),
    AlarmKind.VENTRICULAR_FIBRILLATION: mdc(199806, "EVT_ECG_V_FIB"),
    AlarmKind.VENTRICULAR_TACHYCARDIA: mdc(199832, "EVT_ECG_V_TACHY"),
    AlarmKind.ATRIAL_FIBRILLATION: mdc(199736, "EVT_ECG_ATR_FIB"),
    AlarmKind.PAUSE: mdc(199716, "EVT_ECG_PAUSE"),
    AlarmKind.RATE_HIGH: mdc(196648, "EVT_HI"),
    AlarmKind.RATE_LOW: mdc(196670, "EVT_LO"),
    AlarmKind.LEAD_OFF: mdc(196880, "EVT_LEAD_OFF"),
}
SOURCE_KEYS = {
    AlarmKind.VENTRICULAR_TACHYCARDIA: "heart_rate_bpm",
    AlarmKind.RATE_HIGH: "heart_rate_bpm",
    AlarmKind.RATE_LOW: "heart_rate_bpm",
    AlarmKind.ISCHAEMIA: "st_change_uv",
    AlarmKind.ST_DEVIATION: "st_change_uv",
    AlarmKind.ATRIAL_FIBRILLATION: "heart_rate_bpm",
    AlarmKind.SUPRAVENTRICULAR_TACHYCARDIA: "heart_rate_bpm",
    AlarmKind.VENTRICULAR_RHYTHM: "heart_rate_bpm",
    AlarmKind.QTC_HIGH: "qtc_steady_ms",
    AlarmKind.CONDUCTION_CHANGE: "qrs_duration_ms",
}


def event_code(kind: AlarmKind) -> Code:
    return _EVENTS.get(kind) or local(kind.value)


@dataclass(frozen=True)
class Reading:
    key: str
    code: Code
    label: str
    value: str  # a decimal number, rounded as on screen; or a category's name
    unit: Unit | None  # None for a category
    derived: bool

    @property
    def number(self) -> int:
        return SENT_KEYS.index(self.key) + 1


def readings(values: Mapping[str, float], system: LeadSystem) -> list[Reading]:
    """Those of the values that are sent. One that is missing has no reading."""
    known = {
        key: float(values[key]) for key in SENT_KEYS if math.isfinite(values.get(key, math.nan))
    }
    labels = {}
    for key, lead in zip(_NUMBERED, system.leads, strict=False):
        if key in known and lead in _LEAD_NUMBERS:
            known[_st_key(lead)] = known.pop(key)
        labels[key] = f"ST {lead}"
    found = []
    for key in filter(known.__contains__, SENT_KEYS):
        measure = MEASURES[key]
        label = labels.get(key, measure.label)
        code = _STANDARD.get(key) or _LATER_STANDARD.get(key) or local(key, label)
        value, unit = measure.text(known[key]), None if measure.categories else UNITS[measure.unit]
        found.append(Reading(key, code, label, value, unit, measure.is_derived(system)))
    return found
