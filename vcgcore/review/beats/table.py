"""The beats of an analysis as columns, in the classes that a reviewer knows them by."""

import base64
import zlib
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.recording.coding import BEAT_KINDS
from vcgcore.results import Beat, BeatLabel, BeatOrigin

LONGEST_RR_S = 3.0  # beats further apart are not consecutive: some were missed, or the heart paused
_SAME_BEAT_S = 0.08  # a new analysis moves a beat's mark by less, and no two beats are so close


class BeatClass(StrEnum):
    """In the order in which they are reviewed. Recordings hold these names."""

    VENTRICULAR = "ventricular"
    SUPRAVENTRICULAR = "supraventricular"  # premature; only a reviewer gives it
    UNCLASSIFIED = "unclassified"  # of another shape than the usual, and of no known origin
    PACED = "paced"
    NORMAL = "normal"
    ARTEFACT = "artefact"

    @property
    def code(self) -> int:
        """What stands for it in a column."""
        return CLASSES.index(self)


CLASSES = tuple(BeatClass)
_AS_BEAT = {
    BeatClass.VENTRICULAR: (BeatLabel.OTHER, BeatOrigin.VENTRICULAR),
    BeatClass.SUPRAVENTRICULAR: (BeatLabel.DOMINANT, BeatOrigin.SUPRAVENTRICULAR),
    BeatClass.UNCLASSIFIED: (BeatLabel.OTHER, BeatOrigin.UNSTATED),
    BeatClass.PACED: (BeatLabel.OTHER, BeatOrigin.PACED),
    BeatClass.NORMAL: (BeatLabel.DOMINANT, BeatOrigin.UNSTATED),
    BeatClass.ARTEFACT: (BeatLabel.NOISE, BeatOrigin.UNSTATED),
}


def _class_of(label: BeatLabel, origin: BeatOrigin) -> BeatClass:
    if label is BeatLabel.NOISE:
        return BeatClass.ARTEFACT
    if origin:
        return BeatClass(origin.value)
    return BeatClass.NORMAL if label is BeatLabel.DOMINANT else BeatClass.UNCLASSIFIED


_CLASS_CODES = np.array([_class_of(*kind).code for kind in BEAT_KINDS], np.uint8)


class Ectopy(NamedTuple):
    """The counts of a Holter report."""

    by_class: dict[BeatClass, int]
    singles: int  # of ventricular beats
    couplets: int

    @property
    def beats(self) -> int:
        return sum(self.by_class.values()) - self.by_class[BeatClass.ARTEFACT]


@dataclass(frozen=True, eq=False)
class BeatTable:
    """Beats in time order. Its arrays are never written to."""

    time_s: Floats = field(default_factory=lambda: np.empty(0))
    kinds: Ints = field(default_factory=lambda: np.empty(0, np.uint8))  # places in BEAT_KINDS
    classes: Ints = field(default_factory=lambda: np.empty(0, np.uint8))  # as they now stand

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def found_classes(self) -> Ints:
        """The classes that the engine gave."""
        return _CLASS_CODES[self.kinds]

    def extended(self, time_s: Floats, kinds: Ints) -> "BeatTable":
        """These beats and further ones, all in the engine's classes."""
        if not len(time_s):
            return self
        time_s, kinds = np.r_[self.time_s, time_s], np.r_[self.kinds, kinds]
        order = np.argsort(time_s, kind="stable")
        return BeatTable(time_s[order], kinds[order], _CLASS_CODES[kinds[order]])

    def rows(self, start_s: float, end_s: float) -> slice:
        """The beats from `start_s` to before `end_s`."""
        return slice(*np.searchsorted(self.time_s, (start_s, end_s)).tolist())

    def rows_of_event(self, start_s: float, end_s: float) -> slice:
        """The beats of an event, whose ends may lie on its first and last beat."""
        return self.rows(start_s - _SAME_BEAT_S, end_s + _SAME_BEAT_S)

    def part(self, start_s: float, end_s: float) -> "BeatTable":
        return self.taken(self.rows(start_s, end_s))

    def taken(self, rows: slice | Bools) -> "BeatTable":
        return BeatTable(self.time_s[rows], self.kinds[rows], self.classes[rows])

    def nearest(self, times_s: Floats, reach_s: float = _SAME_BEAT_S) -> Ints:
        """The rows of the beats at these times. A time with no beat in reach is left out."""
        if not len(self):
            return np.empty(0, int)
        after = np.minimum(np.searchsorted(self.time_s, times_s), len(self) - 1)
        before = np.maximum(after - 1, 0)
        is_before = times_s - self.time_s[before] < self.time_s[after] - times_s
        rows = np.where(is_before, before, after)
        return np.asarray(rows[np.abs(self.time_s[rows] - times_s) <= reach_s])

    def as_beats(self) -> list[Beat]:
        """A beat that has not been relabelled is just as the engine gave it."""
        columns = self.time_s, self.kinds, self.classes, self.found_classes
        return [
            Beat(time_s, *(BEAT_KINDS[kind] if code == found else _AS_BEAT[CLASSES[code]]))
            for time_s, kind, code, found in zip(*(c.tolist() for c in columns), strict=True)
        ]

    def heartbeats_s(self, rows: slice) -> Floats:
        """The times of those that are not artefacts."""
        return np.compress(self.classes[rows] != BeatClass.ARTEFACT.code, self.time_s[rows])

    def prematurity(self) -> Floats:
        """Each beat's RR interval over the one before it; infinite where that is not known."""
        ratios = np.full(len(self), np.inf)
        cycles_s = np.maximum(np.diff(self.time_s), 1e-3)
        ratios[2:] = np.where(cycles_s[:-1] <= LONGEST_RR_S, cycles_s[1:] / cycles_s[:-1], np.inf)
        return ratios

    def ventricular_runs(self) -> tuple[Floats, Floats, Ints]:
        """The start, end and count of each row of ventricular beats, even a row of one."""
        is_beat = self.classes != BeatClass.ARTEFACT.code
        rows = np.flatnonzero(self.classes[is_beat] == BeatClass.VENTRICULAR.code)
        time_s = self.time_s[is_beat][rows]
        if not len(rows):
            return time_s, time_s, rows
        breaks = np.flatnonzero((np.diff(rows) > 1) | (np.diff(time_s) > LONGEST_RR_S))
        first, last = np.r_[0, breaks + 1], np.r_[breaks, len(rows) - 1]
        return time_s[first], time_s[last], last - first + 1

    def ectopy(self) -> Ectopy:
        counts = np.bincount(self.classes, minlength=len(CLASSES)).tolist()
        lengths = self.ventricular_runs()[2]
        by_class = dict(zip(CLASSES, counts, strict=True))
        return Ectopy(by_class, int((lengths == 1).sum()), int((lengths == 2).sum()))


def pack_times(times_s: Floats) -> str:
    """Beat times to the millisecond, as text short enough to store a day's in one edit."""
    steps_ms = np.diff(np.rint(np.sort(times_s) * 1000).astype("<i8"), prepend=0)
    planes = steps_ms.astype("<i8").view(np.uint8).reshape(-1, 8).T  # high bytes are all zero
    return base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode()


def unpack_times(packed: str) -> Floats:
    """Raises ValueError if the text is damaged."""
    try:
        planes = np.frombuffer(zlib.decompress(base64.b64decode(packed)), np.uint8)
    except zlib.error as error:
        raise ValueError(error) from error
    return np.asarray(np.cumsum(planes.reshape(8, -1).T.copy().view("<i8")) / 1000)
