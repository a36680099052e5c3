"""From a file's channels and the user's options to named leads in microvolts."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError, VcgError
from vcgcore.formats import limits
from vcgcore.formats.checks.glimpse import Glimpse, sample_pieces
from vcgcore.formats.checks.lead_content import unlike_ecg, xyz_disagreement
from vcgcore.formats.checks.overflow import (
    may_overflow,
    mend_overflow,
    overflow_in_words,
    reach_samples,
    wrapping_range,
)
from vcgcore.formats.checks.plausibility import bandwidth_warnings, calibration_warnings
from vcgcore.formats.lead_choice import (
    ask_for_what_is_missing,
    columns_beside_xyz,
    ecg_columns,
    gives_xyz,
    limb_weights,
    listed,
    missed_for_xyz,
    with_options,
)
from vcgcore.formats.options import ImportOptions, MissingDetails
from vcgcore.formats.raw import Channel, RawFile
from vcgcore.leads.names import KNOWN_LEADS, XYZ, names_ecg
from vcgcore.stream import StreamInfo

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
        raise InputError(f"{path}: the file is damaged or cut short, and cannot be read") from error


def _one_line(error: Exception) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in str(error))
    return text[:400] or type(error).__name__


class LeadFile:
    """A `stream.SignalFile` over any format's `RawFile`."""

    def __init__(self, path: Path, raw: RawFile, options: ImportOptions) -> None:
        self._path, self._raw = path, raw
        self._channels = channels = with_options(raw.channels, options)
        columns = ecg_columns(channels)
        ask_for_what_is_missing(raw, [channels[column] for column in columns], options)
        rate_hz = channels[columns[0]].rate_hz or 0.0
        limits.check_rate(rate_hz)
        self.n_samples = max(channels[column].n_samples for column in columns)
        if not self.n_samples:
            raise InputError("the file is truncated: it holds no samples")
        limits.check_duration(self.n_samples / rate_hz)

        self._rate_hz = rate_hz
        self._use(sorted({*columns, *columns_beside_xyz(channels, columns)}))
        overflows = self._look_for_overflow()
        glimpse = Glimpse(self._read_columns, self.n_samples, rate_hz)
        kept, doubts = self._judge(glimpse, columns, by_user=options.leads is not None)
        glimpse.keep([self.columns.index(column) for column in kept])
        self._use(kept)
        warnings = (
            *raw.warnings,
            *_overrides([raw.channels[c] for c in kept], [channels[c] for c in kept]),
            *_leads_left_out(channels, columns),
            *doubts,
            *(f"{channels[c].name or 'the ECG'} {overflows[c]}" for c in kept if overflows.get(c)),
            *calibration_warnings(glimpse, self._names, np.abs(self._uv_per_count).min()),
        )
        self._derived = _derived_limb_leads(self._names)
        self.info = StreamInfo(
            rate_hz=rate_hz,
            leads=(*self._names, *self._derived),
            source=raw.format_name,
            start_time=raw.start_time,
            patient=raw.patient,
            warnings=warnings,
            high_pass_hz=max(raw.high_pass_hz, *(channels[c].high_pass_hz for c in kept)),
        )
        self.add_warnings(bandwidth_warnings(self.info))

    def add_warnings(self, warnings: Iterable[str]) -> None:
        self.info = replace(self.info, warnings=(*self.info.warnings, *warnings))

    def _use(self, columns: list[int]) -> None:
        chosen = [self._channels[column] for column in columns]
        self.columns = columns  # of the file's channels, those that are read
        self._names = tuple(channel.name or "ECG" for channel in chosen)
        self._zero_counts = np.array([channel.zero_count for channel in chosen])
        self._uv_per_count = np.array([_uv_per_count(channel) for channel in chosen])

    def _judge(
        self, glimpse: Glimpse, named: list[int], by_user: bool
    ) -> tuple[list[int], list[str]]:
        """The columns that their content bears out, and the warnings. The user's choice stands."""
        if found := xyz_disagreement(glimpse, self._names):
            if by_user or not found.blames_xyz:
                return named, [f"X, Y, Z {found.text}, but are used; choose with --leads"]
            others = [c for c in self.columns if self._channels[c].name not in XYZ]
            which = "12 leads" if gives_xyz(self._channels[c].name for c in others) else "others"
            return others, [
                f"X, Y, Z {found.text}, so they are left out and the {which} are used; "
                "choose otherwise with --leads"
            ]
        if by_user:
            return named, []
        unlike = [self.columns[index] for index in unlike_ecg(glimpse, self._names)]
        kept = [column for column in named if column not in unlike]
        warnings = []
        if unlike:
            left_out = listed(self._channels[column] for column in unlike)
            warnings.append(f"left out, since neither name nor content is an ECG's: {left_out}")
        if len(kept) >= len(XYZ) and not any(names_ecg(self._channels[c].name) for c in kept):
            warnings.append(
                "the channels are read as ECG leads of no known kind; name them with --leads"
            )
        elif absent := missed_for_xyz([self._channels[column].name for column in kept]):
            warnings.append(
                f"no vectorcardiogram, since no channel is named {absent}; if one holds it, "
                "name them with --leads"
            )
        return kept, warnings

    def _look_for_overflow(self) -> dict[int, str]:
        """What overflows in each column. One that wraps thereby shows a range not stated."""
        pieces = sample_pieces(
            partial(self._raw.read_counts, self.columns), self.n_samples, self._rate_hz
        )
        # A missing sample parts the pieces, so that no step is seen from one to the next.
        joined = np.pad(pieces, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        found = {}
        for column, counts in zip(self.columns, np.concatenate(joined).T, strict=True):
            channel = self._channels[column]
            if count_range := wrapping_range(counts) or channel.count_range:
                self._channels[column] = replace(channel, count_range=count_range)
                found[column] = overflow_in_words(counts, count_range, self._rate_hz)
        return found

    def _sound_counts(self, start: int, stop: int) -> Floats:
        """The counts with their overflow mended, in the same way whatever `start` and `stop`."""
        reach = reach_samples(self._rate_hz)
        first = max(0, start - reach)
        counts = self._raw.read_counts(self.columns, first, min(self.n_samples, stop + reach))
        counts = np.asfortranarray(counts)  # all that follows is quicker along whole leads
        for column, own in zip(self.columns, counts.T, strict=True):
            count_range = self._channels[column].count_range
            if count_range and may_overflow(own, count_range):
                mend_overflow(own, count_range, self._rate_hz)
        return counts[start - first : stop - first]

    def _read_columns(self, start: int, stop: int) -> Floats:
        with naming_file(self._path), np.errstate(all="ignore"):
            leads_uv = self._sound_counts(start, stop)
            if self._zero_counts.any():
                leads_uv -= self._zero_counts
            leads_uv *= self._uv_per_count
        if np.fmax.reduce(leads_uv, None) > _MAX_UV or np.fmin.reduce(leads_uv, None) < -_MAX_UV:
            leads_uv[np.abs(leads_uv) > _MAX_UV] = np.nan
        return leads_uv

    def read_uv(self, start: int, stop: int) -> Floats:
        start, stop = max(start, 0), min(stop, self.n_samples)
        if stop <= start:
            return np.empty((0, len(self.info.leads)))
        leads_uv = self._read_columns(start, stop)
        if not self._derived:
            return leads_uv
        derived = [
            sum(weight * leads_uv[:, column] for column, weight in weights.items())
            for weights in self._derived.values()
        ]
        return np.column_stack([leads_uv, *derived])

    def close(self) -> None:
        self._raw.close()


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
    if not (limbs := limb_weights(names)):
        return {}
    pair, weights = limbs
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
        stated_uv, used_uv = abs(before.uv_per_count), abs(after.uv_per_count)
        if stated_uv and not math.isclose(stated_uv, used_uv):
            yield "read in the unit asked for, though the file gives another scale"
            return


def _leads_left_out(channels: list[Channel], columns: list[int]) -> Iterator[str]:
    names = [channels[column].name for column in columns]
    if left := [c.name for c in channels if c.name in KNOWN_LEADS and c.name not in names]:
        yield f"left out for want of a unit, or for another sampling rate: {', '.join(left)}"
