"""From a file's channels and the user's options to named leads in microvolts."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError, VcgError
from vcgcore.formats import limits
from vcgcore.formats.calibration import calibration_warnings
from vcgcore.formats.options import SKIP, ImportOptions, MissingDetails, parse_unit
from vcgcore.formats.raw import Channel, RawFile
from vcgcore.formats.text_columns import is_counter_name, is_time_name
from vcgcore.formats.units import is_other_quantity, microvolts_per
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES, TWELVE_LEADS, XYZ, canonical_leads
from vcgcore.leads.transforms import TWELVE_FROM_EIGHT
from vcgcore.stream import StreamInfo

KNOWN_LEADS = (*XYZ, *TWELVE_LEADS, *FRANK_ELECTRODES)
_LIMB_LEADS = TWELVE_LEADS[:6]
_MAX_UV = 1e12  # beyond any unit mistake; squares of larger numbers overflow float32


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong in reading into one line that names the file."""
    try:
        yield
    except MissingDetails as error:
        raise MissingDetails(f"{path}: {error}", error.needs) from None
    except VcgError as error:
        named = str(error).startswith(str(path))
        raise InputError(str(error) if named else f"{path}: {_one_line(error)}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or _one_line(error)}") from error
    except Exception as error:  # parsers fail on damaged bytes in every way there is
        raise InputError(f"{path}: the file is damaged ({_one_line(error)})") from error


def _one_line(error: Exception) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(error))
    return text[:400] or type(error).__name__


class LeadFile:
    """A `stream.SignalFile` over any format's `RawFile`."""

    def __init__(self, path: Path, raw: RawFile, options: ImportOptions) -> None:
        self._path, self._raw = path, raw
        channels = with_options(raw.channels, options)
        self._columns = _ecg_columns(channels)
        chosen = [channels[column] for column in self._columns]
        _ask_for_what_is_missing(channels, chosen, options)

        rate_hz = chosen[0].rate_hz or 0.0
        limits.check_rate(rate_hz)
        self.n_samples = max(channel.n_samples for channel in chosen)
        if not self.n_samples:
            raise InputError("the file is truncated: it holds no samples")
        limits.check_duration(self.n_samples / rate_hz)
        self._zero_counts = np.array([channel.zero_count for channel in chosen])
        self._uv_per_count = np.array([_uv_per_count(channel) for channel in chosen])

        names = tuple(channel.name for channel in chosen)
        self._derived = _derived_limb_leads(names)
        self.info = StreamInfo(
            rate_hz=rate_hz,
            leads=(*names, *self._derived),
            source=raw.format_name,
            start_time=raw.start_time,
            patient=raw.patient,
        )
        warnings = (
            *raw.warnings,
            *_overrides([raw.channels[column] for column in self._columns], chosen),
            *_leads_left_out(channels, names),
            *calibration_warnings(self, names),
        )
        self.info = replace(self.info, warnings=warnings)

    def read_uv(self, start: int, stop: int) -> Floats:
        start, stop = max(start, 0), min(stop, self.n_samples)
        if stop <= start:
            return np.empty((0, len(self.info.leads)))
        with naming_file(self._path), np.errstate(all="ignore"):
            leads_uv = self._raw.read_counts(self._columns, start, stop)
            if self._zero_counts.any():
                leads_uv -= self._zero_counts
            leads_uv *= self._uv_per_count
        if np.fmax.reduce(leads_uv, None) > _MAX_UV or np.fmin.reduce(leads_uv, None) < -_MAX_UV:
            leads_uv[np.abs(leads_uv) > _MAX_UV] = np.nan
        if not self._derived:
            return leads_uv
        derived = [
            sum(weight * leads_uv[:, column] for column, weight in weights.items())
            for weights in self._derived.values()
        ]
        return np.column_stack([leads_uv, *derived])

    def close(self) -> None:
        self._raw.close()


def _lead_names(channels: Iterable[Channel]) -> tuple[str, ...]:
    """Each channel's name as a lead. An accelerometer's X is not lead X, and has no name."""
    return canonical_leads(["" if is_other_quantity(c.unit) else c.name for c in channels])


def with_options(channels: tuple[Channel, ...], options: ImportOptions) -> list[Channel]:
    """The channels with the names, unit and rate that the user gives."""
    names = _lead_names(channels)
    if options.leads is not None:
        given = options.leads
        if len(given) > len(channels):
            given = tuple(n for n in given if not (is_time_name(n) or is_counter_name(n)))
        if len(given) != len(channels):
            raise MissingDetails(
                f"--leads gives {len(given)} names, but the file has {len(channels)} channels, not "
                f"counting time ({_listed(channels)}); write {SKIP} for one to leave out",
                ("leads",),
            )
        names = canonical_leads([name.strip() or SKIP for name in given])
    changed = []
    for channel, name in zip(channels, names, strict=True):
        unnamed_other = options.leads is None and is_other_quantity(channel.unit)
        changed.append(replace(channel, name=SKIP if unnamed_other else name))
    if options.unit:
        unit_uv, per_count = parse_unit(options.unit)
        changed = [
            replace(c, unit="uV", units_per_count=unit_uv * (1 if per_count else c.units_per_count))
            for c in changed
        ]
    if options.rate_hz:
        # Slower channels, such as respiration, stay apart from the leads.
        leads_hz = changed[_ecg_columns(changed)[0]].rate_hz
        changed = [
            replace(c, rate_hz=options.rate_hz if c.rate_hz == leads_hz else None) for c in changed
        ]
    return changed


def _is_enough(names: Iterable[str]) -> bool:
    found = set(names)
    if len(found & set(_LIMB_LEADS)) >= 2:
        found |= {"I", "II"}
    return any(found >= set(group) for group in (XYZ, EIGHT_LEADS, FRANK_ELECTRODES))


def _ecg_columns(channels: list[Channel]) -> list[int]:
    """The known leads if they make a vectorcardiogram, else every channel that may be ECG."""
    candidates = [index for index, channel in enumerate(channels) if channel.name != SKIP]
    if not candidates:
        raise InputError("no usable leads: no channel is an ECG")
    rates = Counter(channels[index].rate_hz for index in candidates)
    groups = [[i for i in candidates if channels[i].rate_hz == rate_hz] for rate_hz in rates]
    for needs_unit, group in itertools.product((True, False), groups):
        known = [i for i in group if channels[i].name in KNOWN_LEADS]
        if needs_unit:
            known = [i for i in known if microvolts_per(channels[i].unit)]
        if _is_enough(channels[i].name for i in known):
            return known
    group = max(groups, key=lambda group: channels[group[0]].rate_hz or 0)
    return [i for i in group if microvolts_per(channels[i].unit)] or group


def _ask_for_what_is_missing(
    channels: list[Channel], chosen: list[Channel], options: ImportOptions
) -> None:
    names = [channel.name for channel in chosen]
    needs = {}
    if chosen[0].rate_hz is None:
        needs["rate"] = "sampling rate (--rate HZ)"
    if not all(microvolts_per(channel.unit) for channel in chosen):
        needs["unit"] = "unit (--unit uV, mV or V)"
    could_be_enough = len(names) >= len(XYZ) and not set(names) <= set(KNOWN_LEADS)
    if options.leads is None and (not all(names) or could_be_enough) and not _is_enough(names):
        needs["leads"] = f"leads (--leads with {len(channels)} names, such as X,Y,Z or I,II,V1,...)"
    if needs:
        found = f"no usable leads among {_listed(channels)}: " if "leads" in needs else ""
        *others, last = needs.values()
        wanted = f"{', '.join(others)} or {last}" if others else last
        raise MissingDetails(f"{found}the file does not give its {wanted}", tuple(needs))
    if twice := [name for name in KNOWN_LEADS if names.count(name) > 1]:
        raise MissingDetails(
            f"more than one channel is named {', '.join(twice)}; choose with --leads", ("leads",)
        )


def _listed(channels: Iterable[Channel]) -> str:
    names = [channel.name for channel in channels]
    if not any(names):
        return f"{len(names)} unnamed channels"
    shown = ", ".join(repr(name[:24])[1:-1] or "unnamed" for name in names[:16])
    return shown + (", ..." if len(names) > 16 else "")


def _uv_per_count(channel: Channel) -> float:
    uv_per_count = channel.uv_per_count
    if not (uv_per_count and math.isfinite(uv_per_count + channel.zero_count)):
        raise MissingDetails(
            f"the file gives {channel.name} no usable gain; give it as in --unit 5uV/count",
            ("unit",),
        )
    return uv_per_count


def _derived_limb_leads(names: tuple[str, ...]) -> dict[str, dict[int, float]]:
    """I and II where they are absent, as weights on the columns of two other limb leads."""
    pair = [name for name in _LIMB_LEADS if name in names][:2]
    if len(pair) < 2 or not set(EIGHT_LEADS[2:]) <= set(names):
        return {}
    weights = np.linalg.inv(TWELVE_FROM_EIGHT[[TWELVE_LEADS.index(name) for name in pair], :2])
    return {
        lead: {names.index(name): float(weight) for name, weight in zip(pair, row, strict=True)}
        for lead, row in zip(("I", "II"), weights, strict=True)
        if lead not in names
    }


def _overrides(stated: list[Channel], used: list[Channel]) -> Iterator[str]:
    stated_hz, used_hz = stated[0].rate_hz, used[0].rate_hz
    if stated_hz and used_hz and not math.isclose(stated_hz, used_hz, rel_tol=1e-3):
        yield f"read at {used_hz:g} Hz as asked, though the file says {stated_hz:g} Hz"
    for before, after in zip(stated, used, strict=True):
        if before.uv_per_count and not math.isclose(before.uv_per_count, after.uv_per_count):
            yield "read in the unit asked for, though the file gives another scale"
            return


def _leads_left_out(channels: list[Channel], names: tuple[str, ...]) -> Iterator[str]:
    if left := [c.name for c in channels if c.name in KNOWN_LEADS and c.name not in names]:
        yield f"left out for want of a unit, or for another sampling rate: {', '.join(left)}"
