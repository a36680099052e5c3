"""Turns a bed's successive snapshots into news."""

import threading
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice, takewhile

import numpy as np

from vcgcore.alarms.types import AlarmLogEntry
from vcgcore.messages.news import (
    BEFORE_ALL_S,
    EDITION,
    Description,
    Journal,
    News,
    Point,
    State,
    Sweep,
)
from vcgcore.messages.packing import Packed, PackedPoint
from vcgcore.messages.snapshot import LOG_ENTRIES_SHOWN, Snapshot, SweepChunk
from vcgcore.recording import Note
from vcgcore.results import Event, TrendPoint

_JOURNAL_PAGE = 200
_THIN_RATE_HZ = 250
_THIN_STEP_UV = 4.0

_Item = Event | Note | AlarmLogEntry


class Publisher:
    """One thread calls `changes` and `state`; any may call the rest."""

    def __init__(self) -> None:
        self._last: Snapshot | None = None
        self._description: Description | None = None
        self._point: Point | None = None
        self._items: dict[Hashable, tuple[int, _Item]] = {}  # by revision
        self._logged: list[int] = []
        self._revision = 0
        self._mutex = threading.Lock()

    def changes(self, snapshot: Snapshot, recent: Sequence[tuple[float, TrendPoint]]) -> list[News]:
        """All that is new but the state. `recent` has each point with the start of the last."""
        news: list[News] = []
        told = self._description
        facts = [getattr(snapshot, name) for name in Description.__struct_fields__[1:]]
        if told is None or facts != [getattr(told, n) for n in Description.__struct_fields__[1:]]:
            self._description = Description(told.revision + 1 if told else 1, *facts)
            news.append(self._description)
        told_s = self._point_s
        fresh = list(takewhile(lambda pair: pair[1].start_s > told_s, reversed(recent)))
        for after_s, point in reversed(fresh):
            self._point = Point(after_s, PackedPoint.of(point))
            news.append(self._point)
        after = self._revision
        with self._mutex:
            for key, item in self._new_items(snapshot):
                self._keep(key, item)
        if self._revision > after:
            news.append(self.journal(after))
        self._last = snapshot
        return news

    def state(self, snapshot: Snapshot) -> State:
        """Of the snapshot last given to `changes`."""
        numerics = snapshot.numerics
        rate_bpm = numerics.values.get("heart_rate_bpm")
        return State(
            snapshot.phase,
            snapshot.error,
            snapshot.time_s,
            snapshot.speed,
            snapshot.paused,
            snapshot.link,
            snapshot.status,
            rate_bpm,
            numerics.rate_reason,
            len(numerics.values) > (rate_bpm is not None),
            numerics.reason,
            snapshot.reference_pending,
            snapshot.alarms,
            snapshot.recording,
            snapshot.sound_problem,
            snapshot.outlets,
            snapshot.failures,
            self._description.revision if self._description else 0,
            self._revision,
            self._point_s,
            EDITION,
            snapshot.discharged,
            snapshot.amplifier_question,
            snapshot.sound_caution,
        )

    def present(self) -> list[News]:
        return [news for news in (self._description, self._point) if news]

    def journal(self, after: int) -> Journal:
        with self._mutex:
            newer = (pair for pair in self._items.values() if pair[0] > after)
            page = list(islice(newer, _JOURNAL_PAGE))
            revision = page[-1][0] if page else self._revision
        return Journal(
            after,
            revision,
            tuple(item for _, item in page if isinstance(item, Event)),
            tuple((at, item) for at, item in page if isinstance(item, Note)),
            tuple((at, item) for at, item in page if isinstance(item, AlarmLogEntry)),
        )

    @property
    def _point_s(self) -> float:
        return self._point.point.start_s if self._point else BEFORE_ALL_S

    def _new_items(self, snapshot: Snapshot) -> Iterator[tuple[Hashable, _Item]]:
        last = self._last
        if last is None or snapshot.events is not last.events:
            known = set(map(id, last.events)) if last else set()
            yield from ((event.key, event) for event in snapshot.events if id(event) not in known)
        yield from ((None, note) for note in snapshot.notes[len(last.notes) if last else 0 :])
        newest = last.alarm_log[-1] if last and last.alarm_log else None
        entries = list(takewhile(lambda entry: entry is not newest, reversed(snapshot.alarm_log)))
        yield from ((None, entry) for entry in reversed(entries))

    def _keep(self, key: Hashable, item: _Item) -> None:
        self._revision += 1
        self._items.pop(key, None)
        self._items[key or self._revision] = self._revision, item
        if isinstance(item, AlarmLogEntry):
            self._logged.append(self._revision)
            if len(self._logged) > LOG_ENTRIES_SHOWN:
                del self._items[self._logged.pop(0)]


def whole_sweep(chunk: SweepChunk) -> Sweep:
    return Sweep(chunk.start, chunk.rate_hz, chunk.leads, Packed.of(chunk.samples_uv, 0.5))


def thin_sweep(chunk: SweepChunk) -> tuple[Sweep | None, int]:
    """For a network: about 250 samples a second, keeping peaks. Also where the next begins."""
    factor = max(1, int(chunk.rate_hz // _THIN_RATE_HZ))
    first, stop = -(-chunk.start // factor), chunk.stop // factor
    if stop <= first:
        return None, chunk.start
    rows = slice(first * factor - chunk.start, stop * factor - chunk.start)
    groups = chunk.samples_uv[rows].reshape(stop - first, factor, -1)
    peaks = np.take_along_axis(groups, np.abs(groups).argmax(axis=1)[:, None], axis=1)[:, 0]
    packed = Packed.of(peaks, _THIN_STEP_UV)
    return Sweep(first, chunk.rate_hz / factor, chunk.leads, packed), stop * factor
