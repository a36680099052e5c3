"""The part of a signal that is exported, and the scale at which it fits whole numbers."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from vcgcore.arrays import Floats, Ints
from vcgcore.formats.export.annotations import Remark
from vcgcore.results import Beat
from vcgcore.stream import Patient, SignalFile

_BLOCK_VALUES = 2**19


@dataclass(frozen=True)
class Scale:
    """For each lead: microvolts = centre + count * step."""

    centre_uv: Floats
    step_uv: Floats

    def counts(self, leads_uv: Floats, missing_count: int) -> Floats:
        counts = np.rint((leads_uv - self.centre_uv) / self.step_uv)
        return np.where(np.isfinite(counts), counts, missing_count)


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    """Times in it are seconds from its own first sample."""

    file: SignalFile
    start: int
    n_samples: int
    rate_hz: float
    leads: tuple[str, ...]
    start_time: datetime | None
    patient: Patient
    origin: str  # what a reader of the export must know of where it came from
    is_edited: bool  # a reviewer has changed the beats or events
    beats: Sequence[Beat]
    remarks: Sequence[Remark]
    progress: Callable[[float], None]

    def blocks_uv(self, multiple: int = 1, second_pass: bool = True) -> Iterator[Floats]:
        """Each but the last is a multiple of `multiple` samples long."""
        step = max(1, _BLOCK_VALUES // len(self.leads) // multiple) * multiple
        for at in range(0, self.n_samples, step):
            self.progress((second_pass + at / self.n_samples) / 2)
            yield self.file.read_uv(self.start + at, self.start + min(at + step, self.n_samples))

    @cached_property
    def _survey(self) -> tuple[Floats, Floats, list[Ints]]:
        """Each lead's lowest and highest value, and the samples at which it goes and returns."""
        lowest = highest = np.full(len(self.leads), np.nan)
        edges: list[list[int]] = [[] for _ in self.leads]
        at = 0
        for block in self.blocks_uv(second_pass=False):
            by_lead = np.ascontiguousarray(block.T)
            lowest = np.fmin(lowest, np.fmin.reduce(by_lead, axis=1))
            highest = np.fmax(highest, np.fmax.reduce(by_lead, axis=1))
            for found, missing in zip(edges, np.isnan(by_lead), strict=True):
                found += (
                    at + np.flatnonzero(np.diff(missing, prepend=len(found) % 2 == 1))
                ).tolist()
            at += len(block)
        spans = [np.array(found + [at] * (len(found) % 2), int).reshape(-1, 2) for found in edges]
        return np.nan_to_num(lowest), np.nan_to_num(highest), spans

    def silences(self, shortest: int) -> Iterator[tuple[str, int, int]]:
        """The leads, start and stop of each stretch of missing samples."""
        leads_by_span = defaultdict(list)
        for lead, spans in zip(self.leads, self._survey[2], strict=True):
            for start, stop in spans[spans[:, 1] - spans[:, 0] >= shortest].tolist():
                leads_by_span[start, stop].append(lead)
        for (start, stop), leads in leads_by_span.items():
            yield "all leads" if len(leads) == len(self.leads) else ", ".join(leads), start, stop

    def scale(self, steps_uv: Sequence[float], largest_count: int) -> Scale | None:
        """The finest of the steps at which each lead fits, around a whole millivolt."""
        lowest, highest, _ = self._survey
        centre_uv = np.round((lowest + highest) / 2, -3)
        reach_uv = np.maximum(highest - centre_uv, centre_uv - lowest)
        chosen = np.searchsorted(steps_uv, reach_uv / largest_count)
        if (chosen == len(steps_uv)).any():
            return None
        return Scale(centre_uv, np.array(steps_uv)[chosen])
