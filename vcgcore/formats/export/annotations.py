"""What is known about a signal, as timed text."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from vcgcore.results import Beat, Event

_MAX_TEXT_BYTES = 200  # WFDB holds 255, and EDF readers cut long texts


class Remark(NamedTuple):
    start_s: float
    duration_s: float  # 0 for a moment
    text: str


class Judgement(NamedTuple):
    """What a reviewer made of an event. For a note, it says only who wrote it and when."""

    verdict: str = ""
    reviewer: str = ""
    reviewed_at: str = ""
    found_as: str = ""  # the kind that it had before it was renamed


@dataclass(frozen=True)
class Annotations:
    """Times are seconds from the input's first sample."""

    beats: Sequence[Beat] = ()
    events: Sequence[Event] = ()
    notes: Sequence[tuple[float, str]] = ()
    judgements: Mapping[tuple[str, float], Judgement] = field(
        default_factory=dict
    )  # by kind, start
    is_edited: bool = False  # a reviewer has changed what was found

    def within(self, start_s: float, end_s: float, deidentify: bool) -> "Annotations":
        """Those that touch a range. De-identifying drops free text, names and dates."""
        return replace(
            self,
            beats=[beat for beat in self.beats if start_s <= beat.time_s < end_s],
            events=[
                event
                for event in self.events
                if event.start_s < end_s and (event.start_s >= start_s or _end_s(event) > start_s)
            ],
            notes=[] if deidentify else [n for n in self.notes if start_s <= n[0] <= end_s],
            judgements={
                key: judgement._replace(reviewer="", reviewed_at="") if deidentify else judgement
                for key, judgement in self.judgements.items()
            },
        )

    def judgement(self, kind: str, start_s: float) -> Judgement:
        return self.judgements.get((kind, start_s), Judgement())

    def remarks(self, start_s: float, end_s: float) -> Iterator[Remark]:
        """Events and notes, cut to a range and timed from its start."""
        for event in self.events:
            first_s, last_s = max(event.start_s, start_s), min(_end_s(event), end_s)
            label = f"{event.kind} ({self.judgement(*event.key).verdict})".removesuffix(" ()")
            for text in _pieces(label, event.text.replace("µ", "u")):
                yield Remark(first_s - start_s, last_s - first_s, text)
        for time_s, note in self.notes:
            for text in _pieces("note", note):
                yield Remark(time_s - start_s, 0.0, text)


def one_line(text: str) -> str:
    """Without the line breaks and control characters that both formats use as separators."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _end_s(event: Event) -> float:
    return math.inf if event.end_s is None else event.end_s


def _pieces(label: str, text: str) -> Iterator[str]:
    rest, heading = one_line(text), label
    while True:
        piece = rest.encode()[:_MAX_TEXT_BYTES].decode(errors="ignore")
        yield f"{heading}: {piece}" if piece else heading
        rest, heading = rest[len(piece) :], f"{label}, continued"
        if not rest:
            return
