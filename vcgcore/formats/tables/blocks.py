"""A table of several blocks: a recording that was stopped and started, or joined files."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats.gaps import Gaps, gap_warnings
from vcgcore.formats.raw import ReadCounts
from vcgcore.formats.tables import cells
from vcgcore.formats.tables.layout import Layout
from vcgcore.formats.tables.timing import Counter, ReadColumn, Stamps, Timing, find_timing
from vcgcore.formats.tables.titles import stated_rates_hz, stated_scale

_UNKNOWN_PAUSE_S = 1.0  # enough that no interval between beats is measured across it
_MOST_BLOCKS = 1000
_SHORTEST_BLOCK_ROWS = 200  # without titles, stamps that start again sooner are out of order
_SCANNED_ROWS = 2**18
_EXCEL_DAYS = re.compile(r"ExcelDateTime=\s*(\d[\d.,]*(?:e\+?\d+)?)", re.IGNORECASE)
_DATE_TIME = re.compile(r"(\d{4})[-/.](\d\d)[-/.](\d\d)[T ,;\t]+(\d\d:\d\d:\d\d(?:[.,]\d+)?)")
_NAMES_OR_UNITS = re.compile(r"\W*(?:channel ?(?:title|name)|unit ?name|leads?\b)", re.IGNORECASE)


class Block(NamedTuple):
    rows: range
    stated_hz: tuple[float, ...]
    stated_start_s: float  # on any clock that all the blocks share; NaN if its titles give none


def title_label(line: str) -> str:
    """The words that a title begins with, which stay the same from block to block."""
    label = re.match(r"[\s#%\"'/]*([^\W\d][^\d=:,;\t]*)", line)
    return label[1].strip(" \"'") if label and not cells.is_missing(label[1]) else ""


def find_blocks(
    layout: Layout,
    n_rows: int,
    titles_by_row: Mapping[int, list[str]],
    stamps: Stamps | None,
    counter: Counter | None,
) -> list[Block]:
    """A block starts where the time starts again, or at titles that the rows do not run through."""
    first = _block(range(n_rows), layout.titles, layout)
    starts = {0: first}
    for row in _restarts(stamps.read, n_rows) if stamps else ():
        starts[row] = first._replace(stated_start_s=math.nan)
    for row, lines in titles_by_row.items():
        if not 0 < row < n_rows:
            continue
        _check_same_signals(layout, lines)
        block = _block(range(n_rows), "\n".join(lines), layout)
        same_rate = block.stated_hz in ((), first.stated_hz)
        if not (same_rate and _runs_on(stamps or counter, row)):
            starts[row] = block._replace(stated_hz=block.stated_hz or first.stated_hz)
    if len(starts) > _MOST_BLOCKS:
        raise InputError(f"the file has {len(starts)} blocks; the limit is {_MOST_BLOCKS}")
    edges = pairwise([*sorted(starts), n_rows])
    return [starts[start]._replace(rows=range(start, stop)) for start, stop in edges]


def time_blocks(
    blocks: Sequence[Block], stored: ReadCounts, stamps: Stamps | None, counter: Counter | None
) -> Timing:
    """Time each block by itself, and join them with the pauses between them as gaps."""
    timings = [_time_block(block, stored, stamps, counter) for block in blocks]
    if len(timings) == 1:
        return timings[0]
    rates_hz = list(dict.fromkeys(timing.rate_hz for timing in timings if timing.rate_hz))
    if rates_hz and max(rates_hz) > 1.01 * min(rates_hz):
        raise InputError(
            f"its blocks were recorded at different rates, {min(rates_hz):g} and "
            f"{max(rates_hz):g} Hz: save each block as a file of its own"
        )
    rate_hz = rates_hz[0] if rates_hz else None
    lengths = np.array([timing.n_samples for timing in timings])
    pauses_s = np.diff([b.stated_start_s for b in blocks]) - lengths[:-1] / (rate_hz or math.nan)
    known = pauses_s > -_UNKNOWN_PAUSE_S  # a start is often stated in whole seconds
    pauses_s = np.where(known, np.maximum(pauses_s, 0), _UNKNOWN_PAUSE_S)
    warnings = list(dict.fromkeys(text for timing in timings for text in timing.warnings))
    warnings += gap_warnings(pauses_s[known & (pauses_s > 0)])
    if not known.all():
        warnings.append(
            f"the file has {len(blocks)} blocks and does not say how long it paused between them: "
            f"each pause is read as a gap of {_UNKNOWN_PAUSE_S:g} s, so later times are too early"
        )
    pauses = np.rint(pauses_s * (rate_hz or 500)).astype(int)
    gaps = Gaps(lengths.cumsum()[:-1], pauses, int(lengths.sum()))
    read_counts = partial(gaps.read, partial(_read_joined, timings))
    return Timing(rate_hz, gaps.n_samples, read_counts, warnings, timings[0].doubt)


def _block(rows: range, titles: str, layout: Layout) -> Block:
    start_s = math.nan
    if days := _EXCEL_DAYS.search(titles):  # LabChart; the clock time beside it has more digits
        start_s = float(days[1].replace(",", ".")) * 86_400
        if not math.isnan(clock_s := cells.seconds(titles[days.end() :].partition("\n")[0])):
            start_s = round((start_s - clock_s) / 86_400) * 86_400 + clock_s
    elif (stated := _DATE_TIME.search(titles)) and (
        moment := cells.date_time("{}-{}-{} {}".format(*stated.groups()))
    ):
        start_s = (moment - datetime(1970, 1, 1)).total_seconds()
    return Block(rows, stated_rates_hz(titles, layout.delimiter), start_s)


def _restarts(read: ReadColumn, n_rows: int) -> list[int]:
    """The rows at which elapsed time falls back to where it began."""
    origin, rows = read(0, 1)[0], [0]
    for start in range(0, n_rows - 1, _SCANNED_ROWS):
        times = read(start, min(start + _SCANNED_ROWS + 1, n_rows))
        rows += (start + 1 + np.flatnonzero((times[1:] == origin) & (times[:-1] > origin))).tolist()
    return rows[1:] if np.diff([*rows, n_rows]).min() >= _SHORTEST_BLOCK_ROWS else []


def _runs_on(column: Stamps | Counter | None, row: int) -> bool:
    """Whether a time or a count goes on through titles, and so itself shows any pause there."""
    return column is not None and not np.diff(column.read(row - 1, row + 1))[0] < 0


def _check_same_signals(layout: Layout, lines: list[str]) -> None:
    first = layout.titles.split("\n")
    headings = title_label(next(filter(str.strip, reversed(first)), ""))
    for line in lines:
        names_leads = _NAMES_OR_UNITS.match(line) or (
            title_label(line) == headings and not re.search("[=:]", line)
        )
        if names_leads and line.strip() not in map(str.strip, first):
            raise InputError(
                f"a later block has other leads or units ({line.strip()[:60]!r}): "
                "save each block as a file of its own"
            )
    scale, own = (
        stated_scale(text, layout.delimiter) for text in (layout.titles, "\n".join(lines))
    )
    if own.unit and (own.unit, own.units_per_count) != (scale.unit, scale.units_per_count):
        raise InputError(
            "a later block has another unit or gain: save each block as a file of its own"
        )


def _time_block(
    block: Block, stored: ReadCounts, stamps: Stamps | None, counter: Counter | None
) -> Timing:
    offset = block.rows.start

    def shifted(read: ReadColumn) -> ReadColumn:
        return lambda start, stop: read(offset + start, offset + stop)

    return find_timing(
        lambda columns, start, stop: stored(columns, offset + start, offset + stop),
        len(block.rows),
        block.stated_hz,
        replace(stamps, read=shifted(stamps.read)) if stamps else None,
        replace(counter, read=shifted(counter.read)) if counter else None,
    )


def _read_joined(timings: list[Timing], columns: Sequence[int], start: int, stop: int) -> Floats:
    parts, offset = [], 0
    for timing in timings:
        first, last = max(start - offset, 0), min(stop - offset, timing.n_samples)
        if first < last:
            parts.append(timing.read_counts(columns, first, last))
        offset += timing.n_samples
    return np.concatenate(parts)
