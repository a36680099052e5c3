"""Measurements made by hand on the ECG, and the rate and QTc that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from vcgcore.review.beats.table import BeatTable
from vcgcore.review.strip import Strip

_PLAUSIBLE_RR_S = (0.2, 3.0)  # 300 to 20 bpm
_MARK_BEFORE_ONSET_S = 0.05  # a beat's mark lies within its QRS, give or take a hand's error


class Span(StrEnum):
    """What a pair of callipers measures. Recordings hold these names."""

    INTERVAL = "Interval"
    RR = "RR"
    PR = "PR"
    QRS = "QRS"
    QT = "QT"


@dataclass(frozen=True)
class Callipers:
    """Two moments on one lead. The height is read from the trace, not from the pointer."""

    lead: str
    first_s: float
    second_s: float
    span: Span = Span.INTERVAL

    def __post_init__(self) -> None:
        object.__setattr__(self, "span", Span(self.span))

    @property
    def start_s(self) -> float:
        return min(self.first_s, self.second_s)

    @property
    def length_s(self) -> float:
        return abs(self.second_s - self.first_s)


def readings(pairs: Sequence[Callipers], beats: BeatTable, strip: Strip | None = None) -> list[str]:
    """What each pair measures, in words. With the strip, a plain interval gives its height too.

    QTc is by Fridericia's formula, as in the trends. Its RR is the mean of those measured by hand
    or, without any, the time from the beat before.
    """
    by_hand_s = [p.length_s for p in pairs if p.span is Span.RR and _is_cycle(p.length_s)]
    texts = []
    for pair in pairs:
        name = pair.lead if pair.span is Span.INTERVAL else f"{pair.span} in {pair.lead}"
        parts = [f"{name}: {pair.length_s * 1000:.0f} ms"]
        if pair.span in (Span.INTERVAL, Span.RR) and _is_cycle(pair.length_s):
            parts.append(f"{60 / pair.length_s:.0f} bpm")
        if (
            strip
            and pair.span is Span.INTERVAL
            and (height_uv := _height_uv(pair, strip)) is not None
        ):
            parts.append(f"{height_uv:+z.0f} µV")
        if pair.span is Span.QT:
            rr_s = float(np.mean(by_hand_s)) if by_hand_s else _cycle_before_s(pair, beats)
            parts.append(_qtc_text(pair.length_s, rr_s) if rr_s else "measure an RR for QTc")
        texts.append(" · ".join(parts))
    return texts


def _is_cycle(length_s: float) -> bool:
    return _PLAUSIBLE_RR_S[0] <= length_s <= _PLAUSIBLE_RR_S[1]


def _qtc_text(qt_s: float, rr_s: float) -> str:
    return f"QTcF {1000 * qt_s / np.cbrt(rr_s):.0f} ms at RR {1000 * rr_s:.0f} ms"


def _cycle_before_s(pair: Callipers, beats: BeatTable) -> float | None:
    """The RR interval that ends in the beat whose QT is measured."""
    beats_s = beats.heartbeats_s(
        beats.rows(pair.start_s - _PLAUSIBLE_RR_S[1], pair.start_s + pair.length_s)
    )
    own = int(np.searchsorted(beats_s, pair.start_s - _MARK_BEFORE_ONSET_S))
    if not 0 < own < len(beats_s):
        return None
    rr_s = float(beats_s[own] - beats_s[own - 1])
    return rr_s if _is_cycle(rr_s) else None


def _height_uv(pair: Callipers, strip: Strip) -> float | None:
    if pair.lead not in strip.leads:
        return None
    lead = strip.leads.index(pair.lead)
    earlier, later = (strip.level_uv(lead, t) for t in sorted((pair.first_s, pair.second_s)))
    return None if earlier is None or later is None else later - earlier
