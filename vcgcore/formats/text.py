"""CSV and other tables of text, one column a lead. Parsed once, into a temporary file."""

import io
import itertools
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats import limits, openbci
from vcgcore.formats import text_cells as cells
from vcgcore.formats.encoding import detect_encoding
from vcgcore.formats.raw import Channel, RawFile
from vcgcore.formats.text_clock import Clock, Timing
from vcgcore.formats.text_columns import (
    is_unit,
    split_unit,
    stated_rate_hz,
    stated_scale,
    time_unit_s,
)
from vcgcore.formats.text_layout import Layout, find_layout, split_line
from vcgcore.formats.text_rows import RowParser

HEAD_CHARS = 2**19  # enough for the layout and a preview
_CHUNK_CHARS = 2**20
_WORTH_PANDAS_BYTES = 2**20  # a shorter file is parsed in less time than pandas takes to import
_SMALL_BYTES = 2**25  # up to here a file is kept in memory, and may have its leads in rows


class _Table:
    """Rows of numbers, appended and then read from any thread."""

    def __init__(self, width: int, small: bool) -> None:
        # float32 still holds every count of a 24-bit amplifier.
        self._row = np.dtype((np.float64 if small else np.float32, (width,)))
        self._file = io.BytesIO() if small else tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        self.n_rows = 0

    def append(self, rows: Floats) -> None:
        with np.errstate(over="ignore"):
            self._file.write(rows.astype(self._row.base).tobytes())
        self.n_rows += len(rows)

    def read(self, columns: Sequence[int], start: int, stop: int) -> Floats:
        with self._lock:
            self._file.seek(start * self._row.itemsize)
            content = self._file.read((stop - start) * self._row.itemsize)
        return np.frombuffer(content, self._row).take(columns, axis=1).astype(float, copy=False)

    def close(self) -> None:
        self._file.close()


def read(
    path: Path, head_only: bool = False, progress: Callable[[float], None] | None = None
) -> RawFile:
    size = path.stat().st_size
    with path.open("rb") as binary:
        encoding = detect_encoding(binary.read(HEAD_CHARS))
        binary.seek(0)
        file: TextIO = io.TextIOWrapper(binary, encoding, "replace")
        head = _whole_lines(file, HEAD_CHARS)
        if max(map(len, head.split("\n"))) > 8 * limits.MAX_CHANNELS and size <= _SMALL_BYTES:
            file = io.StringIO(_transposed(head + file.read()) or head)
            head = _whole_lines(file, HEAD_CHARS)
        lines = head.split("\n")
        layout = find_layout(lines)
        if openbci.is_openbci(layout):
            layout = openbci.openbci_layout(layout)
        limits.check_channels(len(layout.signals))

        def rest() -> Iterator[str]:
            while not head_only and (chunk := _whole_lines(file, _CHUNK_CHARS)):
                if progress:
                    progress(binary.tell() / size)
                yield chunk

        table = _Table(len(layout.signals), small=head_only or size <= _SMALL_BYTES)
        try:
            chunks = itertools.chain(["\n".join(lines[layout.first_line :])], rest())
            return _parse(layout, RowParser(layout, size > _WORTH_PANDAS_BYTES), chunks, table)
        except BaseException:
            table.close()
            raise


def _whole_lines(file: TextIO, n_chars: int) -> str:
    # Files that were joined keep their byte-order marks; DOS ends a file with Ctrl-Z.
    return (file.read(n_chars) + file.readline(_CHUNK_CHARS)).replace("\ufeff", "").rstrip("\x1a")


def _transposed(text: str) -> str | None:
    """With its leads in columns, if they are in rows."""
    lines = text.split("\n")
    long = [line for line in lines if len(line) > limits.MAX_CHANNELS]
    delimiter = next((one for one in "\t;," if one in long[0]), " ")
    rows = [split_line(line, delimiter) for line in long[: limits.MAX_CHANNELS]]
    if len(long) > limits.MAX_CHANNELS or len(rows[0]) <= limits.MAX_CHANNELS:
        return None
    titles = lines[: lines.index(long[0])]
    return "\n".join([*titles, *map("\t".join, itertools.zip_longest(*rows, fillvalue="")), ""])


def _parse(layout: Layout, parser: RowParser, chunks: Iterator[str], table: _Table) -> RawFile:
    stated_hz, is_openbci = stated_rate_hz(layout.titles), openbci.is_openbci(layout)
    clock = start_time = None
    if layout.clock is not None:
        unit_s = 1.0 if layout.clock_is_text else time_unit_s(layout.headings[layout.clock])
        clock = Clock(unit_s, stated_hz, layout.clock_is_counter)
        start_time = (
            cells.date_time(layout.first_row[layout.clock]) if layout.clock_is_text else None
        )
    for chunk in chunks:
        values = parser.parse(chunk)
        signals = values[:, : len(layout.signals)]
        if is_openbci:
            signals = np.where(np.isin(np.rint(np.abs(signals)), openbci.RAILS_UV), np.nan, signals)
        table.append(signals)
        if clock:
            clock.push(values[:, -1], None if layout.host_time is None else values[:, -2])
    if not table.n_rows:
        raise InputError("the file holds no rows of samples")

    timing = clock.finish(table.read) if clock else Timing(stated_hz, table.n_rows, table.read, [])
    common_unit, units_per_count = stated_scale(layout.titles)
    channels = []
    for column in layout.signals:
        name, unit = split_unit(layout.headings[column])
        # A column in counts takes the titles' gain, but not their plain unit.
        inherits = not unit or (not is_unit(unit) and units_per_count != 1)
        unit, scale = (common_unit, units_per_count) if inherits else (unit, 1.0)
        channels.append(Channel(name, unit, timing.rate_hz, timing.n_samples, scale))
    return RawFile(
        "OpenBCI text" if is_openbci else "Text",
        tuple(channels),
        timing.read_counts,
        start_time=start_time,
        warnings=(*parser.warnings(), *timing.warnings),
        close=table.close,
    )
