"""A table's rate and gaps, from its witnesses: stated rates, a counter and time stamps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vcgcore.arrays import Floats, Ints
from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.gaps import Gaps, gap_warnings
from vcgcore.formats.raw import ReadCounts
from vcgcore.formats.tables.clock_course import Course, ReadSteps, follow

ReadColumn = Callable[[int, int], Floats]

_UNITS_S = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_RATE_TOLERANCE = 0.01
_STAMP_TOLERANCE = 0.1  # a computer's stamps may be so far off the stated rate
_HOUR_S, _DAY_S = 3600, 86_400
_SCANNED_ROWS = 2**18  # for where a counter wraps
_LONGEST_PACKET_ROWS = 2**15
_STRETCH_ROWS, _STRETCHES = 256, 64  # in which a change of rate is looked for
_FEWEST_STRETCHES = 3  # at a rate of their own; fewer may be stamps that catch up


@dataclass(frozen=True)
class Stamps:
    read: ReadColumn
    unit_s: float | None
    is_wall_clock: bool = False  # written as a time of day, and so subject to daylight saving


def stamps_of(times: NDArray[Any], unit_s: float | None) -> Stamps:
    return Stamps(lambda start, stop: times[start:stop].astype(float), unit_s)


@dataclass(frozen=True)
class Counter:
    read: ReadColumn
    counts_packets: bool = False  # else it may only number the rows that were written


@dataclass
class Timing:
    rate_hz: float | None
    n_samples: int  # with those in gaps
    read_counts: ReadCounts
    warnings: list[str] = field(default_factory=list)
    doubt: str = ""  # why there is no rate, if the file gives several


def find_timing(
    stored: ReadCounts,
    n_rows: int,
    stated_hz: tuple[float, ...],
    stamps: Stamps | None = None,
    counter: Counter | None = None,
) -> Timing:
    timing = Timing(stated_hz[0] if len(stated_hz) == 1 else None, n_rows, stored)
    losses = _Losses(counter, n_rows)
    if len(stated_hz) > 1:
        timing.doubt = f"it states {' and '.join(f'{hz:g}' for hz in stated_hz[:4])} Hz"
    if stamps and (course := _follow_stamps(stamps, n_rows, stated_hz, losses)):
        _weigh_rates(timing, course, stamps.unit_s, stated_hz)
        timing.warnings += _weigh_slips(course, stamps, losses)
    if len(losses.rows):
        # Until the rate is known, the fastest one keeps the limit on gaps from refusing wrongly.
        told = gap_warnings(losses.lengths / (timing.rate_hz or limits.MAX_RATE_HZ))
        unknown = [f"the file skips {losses.lengths.sum():.0f} samples, read as missing signal"]
        timing.warnings += told if timing.rate_hz else unknown
        gaps = Gaps(losses.rows, losses.lengths.astype(int), n_rows)
        timing.n_samples, timing.read_counts = gaps.n_samples, partial(gaps.read, stored)
    return timing


class _Losses:
    """Before stored row `rows[i]`, `lengths[i]` samples were lost. At first, by the counter."""

    def __init__(self, counter: Counter | None, n_rows: int) -> None:
        self.rows: Ints = np.zeros(0, int)
        self.lengths: Floats = np.zeros(0)
        self.turn = 0.0  # the samples in which the counter comes round; 0 if it is no witness
        if counter is None:
            return
        read = _with_blanks_filled(counter.read, n_rows, is_held=True)
        numbers = read(0, min(n_rows, _SCANNED_ROWS))
        modulus = _modulus(numbers)

        def unwrapped(numbers: Floats) -> Floats:
            steps = np.diff(numbers)
            wraps = steps < -min(3, modulus / 2)  # less is a packet out of order
            return np.where(wraps, steps + modulus, steps)

        if not (unwrapped(numbers) > 0).any():
            return
        packet_step, packet_rows = _packet_size(unwrapped(numbers))

        def read_steps(start: int, stop: int) -> tuple[Floats, Floats]:
            """In samples. The rows of one packet have one number."""
            packets = unwrapped(read(start, stop + 1)) / packet_step
            within = (packets == 0) & (packet_rows > 1)
            return np.where(within, 1.0, (packets - 1) * packet_rows + 1), np.ones(len(packets))

        if course := follow(read_steps, n_rows - 1, known_pace=1.0):
            _check_order(course, n_rows, "sample number")
            self.add(course.slip_rows, np.rint(course.slips))
            if modulus:
                self.turn = round(modulus / packet_step * packet_rows)
            elif counter.counts_packets or len(self.rows):
                self.turn = math.inf

    def add(self, rows: Ints, lengths: Floats) -> None:
        lost = lengths > 0
        self.rows, at = np.unique(np.concatenate([self.rows, rows[lost]]), return_inverse=True)
        self.lengths = np.bincount(at, np.concatenate([self.lengths, lengths[lost]])).astype(float)

    def spans(self, start: int, stop: int) -> Floats:
        """The samples from each of these rows to the next."""
        spans = np.ones(stop - start)
        within = slice(*np.searchsorted(self.rows, [start + 1, stop + 1]))
        spans[self.rows[within] - start - 1] += self.lengths[within]
        return spans


def _packet_size(steps: Floats) -> tuple[float, int]:
    """A counter's step from one packet to the next, however many are lost, and a packet's rows."""
    sizes, counts = np.unique(steps[steps > 0], return_counts=True)
    common = sizes[counts >= min(counts.max(), 0.02 * counts.sum())]
    whole = np.array_equal(common, np.rint(common))
    step = np.gcd.reduce(common.astype(np.int64)) if whole else np.median(steps[steps > 0])
    return float(step), round(np.median(np.diff(np.flatnonzero(steps), prepend=-1)))


def _with_blanks_filled(read: ReadColumn, n_rows: int, is_held: bool = False) -> ReadColumn:
    """For a column that is written once a packet. Its blanks go on from the last value."""
    head = read(0, min(n_rows, _SCANNED_ROWS))
    rows = np.flatnonzero(np.isfinite(head))
    pace = 0.0
    if not is_held and 1 < len(rows) < len(head):
        pace = float(np.median(np.diff(head[rows]) / np.diff(rows)))

    def filled(start: int, stop: int) -> Floats:
        values = read(start, stop)
        if np.isfinite(values).all():
            return values
        first = max(0, start - _LONGEST_PACKET_ROWS)
        values = read(first, stop)
        known, index = np.isfinite(values), np.arange(len(values))
        last = np.maximum.accumulate(np.where(known, index, known.argmax()))
        return np.asarray(np.nan_to_num(values[last]) + (index - last) * pace)[start - first :]

    return filled


def _modulus(numbers: Floats) -> float:
    """Where a counter wraps; 0 if it does not."""
    steps = np.diff(numbers)
    if not (steps > 0).any() or not (steps < -np.ptp(numbers) / 2).any():
        return 0.0
    extent = float(np.ptp(numbers) + np.quantile(steps[steps > 0], 0.05))
    binary = 2.0 ** math.ceil(math.log2(extent))
    # The last few numbers before the wrap may themselves be lost.
    return binary if extent > 0.98 * binary else extent


def _follow_stamps(
    stamps: Stamps, n_rows: int, stated_hz: tuple[float, ...], losses: _Losses
) -> Course | None:
    read = _with_blanks_filled(stamps.read, n_rows)

    def read_steps(start: int, stop: int) -> tuple[Floats, Floats]:
        times = read(start, stop + 1)
        steps = np.diff(times)
        if stamps.unit_s == 1:
            steps[(times[:-1] < _DAY_S) & (steps < -_DAY_S / 2)] += _DAY_S  # past midnight
        return steps, losses.spans(start, stop)

    _check_one_rate(read_steps, n_rows - 1)
    units_s = [stamps.unit_s] if stamps.unit_s else _UNITS_S.values()
    expected = tuple(1 / (hz * unit_s) for hz in stated_hz for unit_s in units_s)
    course = follow(read_steps, n_rows - 1, expected)
    if course:
        _check_order(course, n_rows, "time")
    elif np.mean(read_steps(0, min(n_rows - 1, _SCANNED_ROWS))[0] < 0 if n_rows > 1 else 0) > 0.25:
        raise InputError("the time column runs backwards: sort the rows by time")
    return course


def _check_one_rate(read_steps: ReadSteps, n_steps: int) -> None:
    """Refuse a table whose evenly stamped stretches run at one pace first, and then at another."""
    paces = []
    for start in range(0, n_steps - _STRETCH_ROWS, max(_STRETCH_ROWS, n_steps // _STRETCHES)):
        steps = np.divide(*read_steps(start, start + _STRETCH_ROWS))
        if steps.min() > 0 and np.ptp(steps) < 0.8 * steps.mean():  # rounded, but with no loss
            paces.append(float(steps.mean()))
    slow = np.array(paces) > (1 + _STAMP_TOLERANCE) * np.quantile(paces or [0.0], 0.05)
    changes = np.flatnonzero(np.diff(slow))
    if 0 < len(changes) <= 4 and np.diff([-1, *changes, len(slow) - 1]).min() >= _FEWEST_STRETCHES:
        raise InputError(
            f"the sampling rate changes {max(paces) / min(paces):.2g}-fold along the time column: "
            "save each part as a file of its own"
        )


def _check_order(course: Course, n_rows: int, column: str) -> None:
    if course.n_leaps_back > 2 + n_rows / 100:
        raise InputError(f"the {column} column keeps going backwards: sort the rows by {column}")


def _weigh_rates(
    timing: Timing, course: Course, unit_s: float | None, stated_hz: tuple[float, ...]
) -> None:
    inferred = []
    # Unnamed steps of 1 may as well be sample numbers as milliseconds.
    if not unit_s and abs(course.pace - 1) > 1e-6:
        # The accepted rates span less than a factor of 1000, so at most one unit fits.
        for name, size_s in _UNITS_S.items():
            if limits.MIN_RATE_HZ <= 1 / (course.pace * size_s) <= limits.MAX_RATE_HZ:
                unit_s = size_s
                inferred = [f"the time column has no unit and is read as {name}"] * (size_s < 1)
    if not unit_s:
        return
    stamped_hz = 1 / (course.pace * unit_s)
    nearest_hz = min(stated_hz, key=lambda hz: abs(hz - stamped_hz), default=math.inf)
    error = abs(nearest_hz / stamped_hz - 1)
    if error <= _RATE_TOLERANCE + course.doubt and course.doubt < _STAMP_TOLERANCE:
        timing.rate_hz = nearest_hz
    elif course.doubt > _RATE_TOLERANCE:
        return
    elif course.is_even or not stated_hz:
        # The roundest rate that the times allow.
        rounded = (size * round(stamped_hz / size) for size in (50.0, 10.0, 1.0))
        tolerance = max(course.doubt * (1 if course.is_even else 3), 1e-5)
        allowed = (hz for hz in rounded if math.isclose(hz, stamped_hz, rel_tol=tolerance))
        timing.rate_hz = next(allowed, round(stamped_hz, 4))
        overruled = f"read at its time column's {stamped_hz:.6g} Hz, not the stated {nearest_hz:g}"
        timing.warnings += inferred + [overruled] * bool(stated_hz)
    elif error <= _STAMP_TOLERANCE:
        timing.rate_hz = nearest_hz
        timing.warnings.append(
            f"read at the stated {nearest_hz:g} Hz, though its uneven time stamps run at "
            f"{stamped_hz:.4g}: samples may have been lost unseen"
        )
    else:
        timing.rate_hz = None
        timing.doubt = f"it states {nearest_hz:g} Hz, and its time stamps run at {stamped_hz:.4g}"


def _weigh_slips(course: Course, stamps: Stamps, losses: _Losses) -> list[str]:
    """Add the slips that are losses, and tell of those that are the clock's own."""
    rows, lengths = course.slip_rows, np.rint(course.slips / course.pace)
    if stamps.is_wall_clock:
        for index in np.flatnonzero(np.abs(course.slips - _HOUR_S) < 1):
            if stamps.read(rows[index], rows[index] + 1)[0] % _HOUR_S < 1:  # summer time begins
                lengths[index] = 0
    if losses.turn == math.inf:
        lengths[:] = 0
    elif losses.turn:
        # The counter hides only whole turns, unless the stream was stopped and begun anew.
        turns = np.rint(lengths / losses.turn) * losses.turn
        lengths = np.where((turns == 0) | (abs(lengths - turns) < losses.turn / 4), turns, lengths)
    losses.add(rows, lengths)

    forward = rows[(course.slips > 0) & (lengths == 0)]
    warnings = []
    if course.n_steps_back:
        back = rows[course.slips < 0]
        where = f"at sample {back[0] + 1}" if len(back) else "here and there"
        warnings.append(f"the time column steps back {where}")
    if len(forward):
        warnings.append(f"the time column jumps at sample {forward[0] + 1} with no sample lost")
    return [f"{warning}; the samples are read in order, evenly spaced" for warning in warnings]
