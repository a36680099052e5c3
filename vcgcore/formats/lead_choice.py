"""Which of a file's channels are its ECG, by their names and units and the user's options."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats.options import SKIP, ImportOptions, MissingDetails, parse_unit
from vcgcore.formats.raw import Channel, RawFile
from vcgcore.formats.tables.columns import is_counter_name, is_time_name
from vcgcore.formats.units import is_other_quantity, microvolts_per
from vcgcore.leads.names import (
    CHEST_LEADS,
    EIGHT_LEADS,
    FRANK_ELECTRODES,
    KNOWN_LEADS,
    LIMB_LEADS,
    XYZ,
    canonical_leads,
    names_ecg,
    names_other_signal,
    split_sign,
)
from vcgcore.leads.transforms import TWELVE_FROM_EIGHT

# What spreadsheets and table libraries call a column that has no name.
_PLACEHOLDER = re.compile(r"(col(umn)?|var|unnamed|spalte)?[\W\d_]*", re.IGNORECASE)


def lead_names(channels: Sequence[Channel], given: Sequence[str] | None = None) -> tuple[str, ...]:
    """Each channel's canonical name with its sign, or SKIP if it is no ECG."""
    if given is None:
        # An accelerometer's X is not lead X.
        given = [SKIP if is_other_quantity(c.unit) else c.name for c in channels]
    else:
        if len(given) > len(channels):
            given = [name for name in given if not (is_time_name(name) or is_counter_name(name))]
        if len(given) != len(channels):
            raise MissingDetails(
                f"--leads gives {len(given)} names, but the file has {len(channels)} channels, not "
                f"counting time ({listed(channels)}); write {SKIP} for one to leave out",
                ("leads",),
            )
        given = [name.strip() or SKIP for name in given]
    return tuple(SKIP if names_other_signal(name) else name for name in canonical_leads(given))


def with_options(channels: Sequence[Channel], options: ImportOptions) -> list[Channel]:
    """The channels with the names, unit and rate that the user gives. No lead is inverted."""
    changed = list(channels)
    if options.unit:
        unit_uv, per_count = parse_unit(options.unit)
        changed = [
            replace(c, unit="uV", units_per_count=unit_uv * (1 if per_count else c.units_per_count))
            for c in changed
        ]
    signed = map(split_sign, lead_names(channels, options.leads))
    changed = [
        replace(channel, name=name, units_per_count=sign * channel.units_per_count)
        for channel, (name, sign) in zip(changed, signed, strict=True)
    ]
    if options.rate_hz and (columns := ecg_columns(changed)):
        # Slower channels, such as respiration, stay apart from the leads.
        leads_hz = changed[columns[0]].rate_hz
        changed = [
            replace(c, rate_hz=options.rate_hz if c.rate_hz == leads_hz else None) for c in changed
        ]
    return changed


def gives_xyz(names: Iterable[str]) -> bool:
    found = set(names)
    if len(found & set(LIMB_LEADS)) >= 2:
        found |= {"I", "II"}
    return any(found >= set(group) for group in (XYZ, EIGHT_LEADS, FRANK_ELECTRODES))


def missed_for_xyz(names: Sequence[str]) -> str:
    """The lead or two that a full set lacks, if other channels may be those under another name."""
    n_unknown = sum(name not in KNOWN_LEADS for name in names)
    for group in () if gives_xyz(names) else (XYZ, EIGHT_LEADS):
        absent = [name for name in group if name not in names]
        if len(absent) <= min(n_unknown, len(group) // 3):
            return " or ".join(absent)
    return ""


def limb_weights(names: Sequence[str]) -> tuple[list[str], Floats] | None:
    """Two limb leads and their weights in I and II, if V1 to V6 are there too."""
    pair = [name for name in LIMB_LEADS if name in names][:2]
    if len(pair) < 2 or not set(CHEST_LEADS) <= set(names):
        return None
    return pair, np.linalg.inv(TWELVE_FROM_EIGHT[[LIMB_LEADS.index(name) for name in pair], :2])


def ecg_columns(channels: Sequence[Channel]) -> list[int]:
    """The known leads if they make a vectorcardiogram, else every channel that may be ECG."""
    candidates = [index for index, channel in enumerate(channels) if channel.name != SKIP]
    rates = dict.fromkeys(channels[index].rate_hz for index in candidates)
    groups = [[i for i in candidates if channels[i].rate_hz == rate_hz] for rate_hz in rates]
    for needs_unit, group in itertools.product((True, False), groups):
        known = [i for i in group if channels[i].name in KNOWN_LEADS]
        if needs_unit:
            known = [i for i in known if microvolts_per(channels[i].unit)]
        if gives_xyz(channels[i].name for i in known):
            return known

    def merit(group: list[int]) -> tuple[int, float]:
        return sum(names_ecg(channels[i].name) for i in group), channels[group[0]].rate_hz or 0

    group = max(groups, key=merit, default=[])
    named = [i for i in group if names_ecg(channels[i].name)]
    if named and not any(microvolts_per(channels[i].unit) for i in named):
        return named
    return [i for i in group if microvolts_per(channels[i].unit)] or group


def columns_beside_xyz(channels: Sequence[Channel], columns: Sequence[int]) -> list[int]:
    """The ECG leads that the file would give without its X, Y, Z, if those are among `columns`."""
    if not set(XYZ) <= {channels[column].name for column in columns}:
        return []
    rest = [replace(c, name=SKIP) if c.name in XYZ else c for c in channels]
    rate_hz = channels[columns[0]].rate_hz
    return [
        column
        for column in ecg_columns(rest)
        if names_ecg(rest[column].name) and rest[column].uv_per_count
        if rest[column].rate_hz == rate_hz
    ]


def ask_for_what_is_missing(
    raw: RawFile, chosen: Sequence[Channel], options: ImportOptions
) -> None:
    stated = raw.channels
    if not chosen:
        raise InputError(f"no usable leads: no channel is an ECG ({listed(stated)})")
    names = [channel.name for channel in chosen]
    needs = {}
    if chosen[0].rate_hz is None:
        needs["rate"] = "sampling rate (--rate HZ)"
    if not all(microvolts_per(channel.unit) for channel in chosen):
        needs["unit"] = "unit (--unit uV, mV or V)"
    if options.leads is None and _may_hide_xyz(names):
        needs["leads"] = f"leads (--leads with {len(stated)} names, such as X,Y,Z or I,II,V1,...)"
    if needs:
        found = f"no usable leads among {listed(stated)}: " if "leads" in needs else ""
        *others, last = needs.values()
        wanted = f"{', '.join(others)} or {last}" if others else last
        doubts = "".join(f": {raw.doubts[need]}" for need in needs if raw.doubts.get(need))
        verb = "settle" if doubts else "give"
        raise MissingDetails(f"{found}the file does not {verb} its {wanted}{doubts}", tuple(needs))
    twice = [name for name in KNOWN_LEADS if names.count(name) > 1]
    if twice and gives_xyz(names):
        raise MissingDetails(
            f"more than one channel is named {', '.join(twice)}; choose with --leads", ("leads",)
        )


def _may_hide_xyz(names: Sequence[str]) -> bool:
    """Three channels without names, or as many as a full set of leads without a lead's name."""
    if all(map(_PLACEHOLDER.fullmatch, names)):
        return len(names) >= len(XYZ)
    r_defaults = list(names) == [f"V{n + 1}" for n in range(len(names))]
    return len(names) >= len(FRANK_ELECTRODES) and (r_defaults or not any(map(names_ecg, names)))


def listed(channels: Iterable[Channel]) -> str:
    names = [channel.name for channel in channels]
    if not any(names):
        return f"{len(names)} unnamed channels"
    shown = ", ".join(repr(name[:24])[1:-1] or "unnamed" for name in names[:16])
    return shown + (", ..." if len(names) > 16 else "")
