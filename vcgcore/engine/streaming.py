"""The engine's entry: takes blocks of any size, gaps and commands, and feeds its runs."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from vcgcore.arrays import Floats
from vcgcore.engine.beat_stage import BeatStage, Beginning, Stage
from vcgcore.engine.run import Run
from vcgcore.engine.schedule import Schedule
from vcgcore.errors import InputError
from vcgcore.leads.system import lead_system
from vcgcore.results import Output, Status
from vcgcore.settings import Command, Resume, Settings

RATE_RANGE_HZ = (100.0, 2000.0)
_SHORTEST_STEP_S = 0.1  # smaller blocks are gathered: each step has a fixed cost
_LONG_BLOCK_S, LONGEST_STEP_S = 60.0, 600.0
_LARGEST_UV = 1e8  # beyond any amplifier's range, and safe to square


def check_rate(rate_hz: float) -> None:
    low, high = RATE_RANGE_HZ
    if not 0.995 * low <= rate_hz <= 1.005 * high:
        raise InputError(f"the sampling rate must be {low:g} to {high:g} Hz, not {rate_hz:g}")


@cache
def spare_the_allocator() -> None:
    """Make glibc keep the pages of freed arrays, so that long files do not fault them in anew.

    It does so for every size up to that of the largest block it has yet given back.
    """
    bytes(30 * 2**20)


class Engine:
    """Analyses one patient's stream. The results do not depend on how it is cut into blocks.

    `leads` names the columns of the samples: X, Y and Z; or I, II and V1 to V6; or Frank's seven
    electrodes; or any other ECG leads. Raises InputError if the leads or the rate will not do.
    """

    def __init__(
        self,
        rate_hz: float,
        leads: Sequence[str],
        settings: Settings | None = None,
        *,
        start_sample: int = 0,
    ) -> None:
        check_rate(rate_hz)
        settings = settings or Settings()
        self._rate_hz, self._n_columns = rate_hz, len(leads)
        self._system = lead_system(tuple(leads), settings.transform)
        self._schedule = Schedule(settings)
        self._n_samples = start_sample
        self._gathered: list[Floats] = []
        self._n_gathered = 0
        self._run = self._new_run(None)
        self._finished = False

    @property
    def time_s(self) -> float:
        """The time of the next sample."""
        return self._n_samples / self._rate_hz

    @property
    def status(self) -> Status:
        return self._run.status

    def apply(self, command: Command) -> None:
        """Schedule a command, at the latest when `time_s` reaches its `at_s`."""
        self._schedule.add(command)

    def push(self, samples_uv: ArrayLike) -> Output:
        """Take (samples, leads) in microvolts. NaN marks a lead that is off."""
        block = np.asarray(samples_uv, dtype=float)
        if block.ndim != 2 or block.shape[1] != self._n_columns:
            raise InputError(f"expected (samples, {self._n_columns}) values, not {block.shape}")
        if len(block) > _LONG_BLOCK_S * self._rate_hz:
            spare_the_allocator()
        used = np.ascontiguousarray(block.T[list(self._system.columns)])
        if used.size and not -_LARGEST_UV <= used.min() <= used.max() <= _LARGEST_UV:
            used[np.abs(used) > _LARGEST_UV] = np.nan
        step = round(LONGEST_STEP_S * self._rate_hz)
        return _joined(self._take(used[:, i : i + step]) for i in range(0, len(block), step))

    def skip(self, n_samples: int, reason: str) -> Output:
        """Pass over samples that never came. Nothing is filtered or averaged across them."""
        self._run.explain(self.time_s, reason)
        step = round(LONGEST_STEP_S * self._rate_hz)
        return _joined(
            self._take(np.full((len(self._system.leads), min(step, n_samples - i)), np.nan))
            for i in range(0, n_samples, step)
        )

    def finish(self) -> Output:
        """End the stream, and give what was waiting for more signal."""
        if self._finished:
            return Output()
        self._finished = True
        return self._finish_run()

    def _take(self, block: Floats) -> Output:
        if self._finished:
            raise RuntimeError("the engine has finished")
        outputs = []
        last_s = (self._n_samples + block.shape[1] - 0.5) / self._rate_hz
        while resume := self._schedule.take_resume(last_s):
            n_before = max(0, round(resume.at_s * self._rate_hz) - self._n_samples)
            self._gather(block[:, :n_before])
            block = block[:, n_before:]
            outputs.append(self._finish_run())
            self._run = self._new_run(resume)
        self._gather(block)
        if self._n_gathered >= _SHORTEST_STEP_S * self._rate_hz:
            outputs.append(self._step())
        return _joined(outputs)

    def _gather(self, block: Floats) -> None:
        self._gathered.append(block)
        self._n_gathered += block.shape[1]
        self._n_samples += block.shape[1]

    def _step(self) -> Output:
        blocks, count = self._gathered, self._n_gathered
        self._gathered, self._n_gathered = [], 0
        if not count:
            return Output()
        return self._run.push(np.concatenate(blocks, axis=1) if len(blocks) > 1 else blocks[0])

    def _finish_run(self) -> Output:
        return _joined([self._step(), self._run.finish(self.time_s)])

    def _new_run(self, resume: Resume | None) -> Run:
        return Run(
            self._rate_hz, self._system, self._schedule, self.time_s, resume, self._new_stage
        )

    def _new_stage(self, beginning: Beginning) -> Stage:
        return BeatStage(beginning)


def _joined(outputs: Iterable[Output]) -> Output:
    parts = list(outputs)
    if len(parts) == 1:
        return parts[0]
    return Output(
        tuple(chain.from_iterable(part.beats for part in parts)),
        tuple(chain.from_iterable(part.points for part in parts)),
        tuple(chain.from_iterable(part.events for part in parts)),
        tuple(chain.from_iterable(part.statuses for part in parts)),
    )
