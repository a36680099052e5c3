"""The one spelling of each lead, and the spellings that files use."""

import re
import unicodedata
from collections.abc import Sequence

XYZ = ("X", "Y", "Z")
EIGHT_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
LIMB_LEADS, CHEST_LEADS = TWELVE_LEADS[:6], TWELVE_LEADS[6:]
CABRERA_LEADS = ("aVL", "I", "-aVR", "II", "aVF", "III", *CHEST_LEADS)
# Potentials against any common reference. The prefix keeps electrode I apart from lead I.
FRANK_ELECTRODES = tuple(f"Frank {letter}" for letter in "ACEIMFH")
KNOWN_LEADS = (*XYZ, *TWELVE_LEADS, *FRANK_ELECTRODES)

_ECG_WORD = r"mdc|ecg|ekg|экг|leads?|ableitung|abl|derivation|derivacion|derivazione|avledning"
_REFERENCE = r"ref|wct|ct|gnd"
_INVERTED = r"minus|neg(?:ative|ated)?|inv(?:erted|erse|ertiert)?|rev(?:ersed)?|flipped"
# A hyphen between two words joins them; one that touches a word on one side only is a sign.
_SIGN = re.compile(
    r"^\W*-|(?<=[\s_(\[:])-(?=[a-z])|(?<=[a-z\d])-\W*$|[(\[]-1?[)\]]|\* ?\(?-1\)?"
    rf"|(?<![a-z])(?:{_INVERTED})|(?:{_INVERTED})(?![a-z])"
)
_OPPOSITE_DIRECTIONS = {
    "X": ("right", "rightward"),
    "Y": ("up", "upward", "superior", "cranial", "head"),
    "Z": ("front", "forward", "anterior", "ventral"),
}
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012–—−", "-"))

_SPELLINGS = {name.casefold().replace(" ", ""): name for name in KNOWN_LEADS}
_SPELLINGS |= {prefix + axis.lower(): axis for axis in XYZ for prefix in ("v", "frank", "vcg")}
_SPELLINGS |= {axis.lower() + suffix: axis for axis in XYZ for suffix in ("frank", "vcg")}
_SPELLINGS |= {f"d{name.lower()}": name for name in LIMB_LEADS[:3]}
# Each of these means something else among other channels: C3 in an EEG, 1 in any table.
_FRANK_LETTERS = {name[-1].lower(): name for name in FRANK_ELECTRODES}
_IEC_CHEST = {f"c{name[1]}": name for name in CHEST_LEADS}
_NUMBERED_LIMBS = {
    f"{prefix}{number}": name
    for prefix in ("", "d", "l")
    for number, name in enumerate(LIMB_LEADS[:3], 1)
}

_OTHER_ECG = re.compile(
    rf"{_ECG_WORD}|holter|nehb|cardiogram|"
    r"\b(ml ?(i+|\d)|mcl ?\d?|c[bcmsr] ?\d|(mod |m)?v ?\d?r?|v[lf]|d\d|es|as|ai|i{1,3}|av[rlf])\b"
)
_NOT_ECG = re.compile(
    r"pleth|ppg|resp|rsp|spo2|sao2|co2|eeg|eog|emg|gyr|pressure|flow|marker|trigger|status|"
    r"quality|annot|batt|sound|imped|puls|snor|thora|abdo|breath|atem|"
    r"\b(acc|mag|temp|event|posi|activ|motion|oxy)|"
    r"\b([an]i?bp|bp|art|pap|cvp|icp|[lr]ap|hr|rr|rate|bpm|eda|gsr|edr|pcg|scg|bcg|icg|sqi|"
    r"off|pace(r|maker)?|peaks?|labels?|stim|sync|red|ir|[ag][xyz])\b"
)


def _folded(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name.translate(_DASHES)).casefold()
    return "".join(letter for letter in plain if not unicodedata.combining(letter)).strip()


def _key(name: str) -> tuple[str, bool]:
    """The name without what any lead's may have around it, and whether it is inverted."""
    name = re.sub(rf"(?<=\w)[\W_]+({_REFERENCE})\W*$", "", _folded(name))
    name, n_signs = _SIGN.subn(" ", name)
    name = re.sub(r"(?<=i)[\W_]+(?=i)", "~", name)  # I-II is not III
    name = re.sub(rf"^({_ECG_WORD})+|({_ECG_WORD})+$", "", re.sub(r"[^\w~]|_", "", name))
    return name, n_signs % 2 == 1


def _undecorated(names: Sequence[str]) -> list[tuple[str, bool]] | None:
    """The keys, if a full set of leads shares one wrapping, as `Ch3: III` or `POL V1` do."""
    leads = {name.casefold() for name in TWELVE_LEADS}
    sets: dict[str, dict[int, tuple[str, bool]]] = {}
    for index, name in enumerate(names):
        words = re.findall(r"[^\W_]+", _folded(name))
        found = [word for word in words if word in leads]
        if len(found) == 1 and "st" not in words and not names_other_signal(name):
            around = (w for w in words if w != found[0] and not re.fullmatch(_INVERTED, w))
            wrapping = re.sub(r"\d", "", "".join(around))
            sets.setdefault(wrapping, {})[index] = found[0], _key(name)[1]
    full = [
        one for one in sets.values() if len({key for key, _ in one.values()}) >= len(EIGHT_LEADS)
    ]
    if len(full) != 1:  # two sets, such as raw and filtered, are for the user to choose from
        return None
    return [full[0].get(index) or _key(name) for index, name in enumerate(names)]


def canonical_leads(names: Sequence[str]) -> tuple[str, ...]:
    """Respell the names that are leads (`vx`, `EKG II`, `AVR`); keep the others as they are.

    An inverted lead keeps a sign, as in `-aVR`.
    """
    keys = _undecorated(names) or [_key(name) for name in names]
    present = {key for key, _ in keys}
    spellings = _SPELLINGS
    if present >= set("acemfh"):
        spellings = spellings | _FRANK_LETTERS
    if any(spellings.get(key) in LIMB_LEADS for key in present):
        spellings = spellings | _IEC_CHEST
    found = {spellings.get(key) for key in present}
    if found >= set(CHEST_LEADS) and not found & set(LIMB_LEADS[:3]):
        spellings = spellings | _NUMBERED_LIMBS
    return tuple(
        "-" * inverted + spellings[key] if key in spellings else name.strip()
        for name, (key, inverted) in zip(names, keys, strict=True)
    )


def split_sign(name: str) -> tuple[str, int]:
    """A canonical name as its lead and 1 or -1."""
    return (name[1:], -1) if name[:1] == "-" and name[1:] in KNOWN_LEADS else (name, 1)


def is_sign(text: str, lead: str) -> bool:
    """Whether the text says no more than that the lead is inverted."""
    axis = _SPELLINGS.get(_key(lead)[0], "")
    direction = re.sub(r"\+|positive?|\bpos\b|\bto(wards?)?\b|\bis\b|[\s=:]", "", _folded(text))
    against_us = direction in _OPPOSITE_DIRECTIONS.get(axis, ())
    return against_us or bool(re.fullmatch(rf"-1?|{_INVERTED}", _folded(text)))


def names_other_signal(name: str) -> bool:
    """Whether the name is that of something other than an ECG, such as `PLETH` or `ECG rate`."""
    return bool(_NOT_ECG.search(re.sub(r"[\W_]|(?<!o)\d", " ", _folded(name))))


def names_ecg(name: str) -> bool:
    """Whether a canonical name is that of an ECG lead of any kind, such as `MLII` or `ECG2`."""
    words = re.sub(r"[\W_]+", " ", _folded(name))
    known = split_sign(name)[0] in KNOWN_LEADS
    return known or (bool(_OTHER_ECG.search(words)) and not names_other_signal(name))
