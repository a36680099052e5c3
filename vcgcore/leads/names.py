"""The one spelling of each lead, and the spellings that files use."""

import re

XYZ = ("X", "Y", "Z")
EIGHT_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
# Potentials against any common reference. The prefix keeps electrode I apart from lead I.
FRANK_ELECTRODES = tuple(f"Frank {letter}" for letter in "ACEIMFH")


def _squeezed(name: str) -> str:
    return re.sub(r"^(mdc|ecg|lead)+|(lead)$", "", re.sub(r"[\W_]", "", name.casefold()))


_SPELLINGS = {_squeezed(name): name for name in (*XYZ, *TWELVE_LEADS, *FRANK_ELECTRODES)}
_SPELLINGS |= {prefix + axis.lower(): axis for axis in XYZ for prefix in ("v", "frank", "vcg")}
_SPELLINGS |= {f"d{name.lower()}": name for name in TWELVE_LEADS[:3]}


def canonical_leads(names: list[str] | tuple[str, ...]) -> tuple[str, ...]:
    """Respell the names that are leads (`vx`, `Lead II`, `AVR`); keep the others as they are."""
    spellings = _SPELLINGS
    if set("acemfh") <= {_squeezed(name) for name in names}:
        spellings = spellings | {name[-1].lower(): name for name in FRANK_ELECTRODES}
    return tuple(spellings.get(_squeezed(name), name.strip()) for name in names)
