"""CSV and other tables of text, one column a lead. Parsed once, into a temporary file."""

import io
import itertools
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import DTypeLike

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats import limits
from vcgcore.formats.encoding import detect_encoding
from vcgcore.formats.raw import Channel, RawFile
from vcgcore.formats.stated_filter import stated_high_pass_hz
from vcgcore.formats.tables import cells, openbci
from vcgcore.formats.tables.blocks import find_blocks, time_blocks
from vcgcore.formats.tables.columns import is_packet_name, is_unit, split_unit, time_unit_s
from vcgcore.formats.tables.layout import Layout, find_layout, split_line
from vcgcore.formats.tables.rows import RowParser
from vcgcore.formats.tables.timing import Counter, Stamps, Timing
from vcgcore.formats.tables.titles import Scale, stated_scale
from vcgcore.formats.units import microvolts_per

HEAD_CHARS = 2**19  # enough for the layout and a preview
_CHUNK_CHARS = 2**20
_JUDGED_ROWS = 1000
_WORTH_PANDAS_BYTES = 2**20  # a shorter file is parsed in less time than pandas takes to import
_SMALL_BYTES = 2**25  # up to here a file is kept in memory, and may have its leads in rows


class _Table:
    """Rows of numbers, appended and then read from any thread."""

    def __init__(self, width: int, dtype: DTypeLike, small: bool) -> None:
        self._row = np.dtype((dtype, (width,)))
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

        small = head_only or size <= _SMALL_BYTES
        # float32 still holds every count of a 24-bit amplifier.
        table = _Table(len(layout.signals), np.float64 if small else np.float32, small)
        try:
            chunks = itertools.chain(["\n".join(lines[layout.first_line :])], rest())
            parser = RowParser(layout, size > _WORTH_PANDAS_BYTES)
            with closing(_Table(len(layout.timing), np.float64, small)) as times:
                _parse(layout, map(parser.parse, chunks), table, times)
                timing = _timing(layout, table, times, parser.titles_by_row)
                return _described(layout, table, timing, parser.warnings())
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


def _parse(layout: Layout, chunks: Iterator[Floats], table: _Table, times: _Table) -> None:
    for values in chunks:
        signals, timing = np.hsplit(values, [len(layout.signals)])
        if openbci.is_openbci(layout):
            signals = np.where(np.isin(np.rint(np.abs(signals)), openbci.RAILS_UV), np.nan, signals)
        table.append(signals)
        times.append(timing)
    if not table.n_rows:
        raise InputError("the file holds no rows of samples")


def _timing(
    layout: Layout, table: _Table, times: _Table, titles_by_row: dict[int, list[str]]
) -> Timing:
    def column(index: int) -> Callable[[int, int], Floats]:
        return lambda start, stop: times.read([layout.timing.index(index)], start, stop)[:, 0]

    stamps = counter = None
    if layout.clock is not None:
        unit_s = 1.0 if layout.clock_is_text else time_unit_s(layout.headings[layout.clock])
        stamps = Stamps(column(layout.clock), unit_s, is_wall_clock=layout.clock_is_text)
    if layout.counter is not None:
        counter = Counter(column(layout.counter), is_packet_name(layout.headings[layout.counter]))
    blocks = find_blocks(layout, table.n_rows, titles_by_row, stamps, counter)
    return time_blocks(blocks, table.read, stamps, counter)


def _described(layout: Layout, table: _Table, timing: Timing, warnings: list[str]) -> RawFile:
    scale = stated_scale(layout.titles, layout.delimiter)
    head = table.read(range(len(layout.signals)), 0, min(table.n_rows, _JUDGED_ROWS))
    channels, unused_gain = [], False
    for column, values in zip(layout.signals, head.T, strict=True):
        name, own_unit = split_unit(layout.headings[column])
        are_counts = np.array_equal(values, np.rint(values), equal_nan=True)
        unit, units_per_count = _unit(own_unit, scale, are_counts)
        unused_gain |= bool(scale.statement and are_counts and microvolts_per(own_unit))
        channels.append(Channel(name, unit, timing.rate_hz, timing.n_samples, units_per_count))
    if unused_gain and not scale.is_factor:
        warnings.append(f"read in the columns' own unit, without the title {scale.statement!r}")
    first_time = layout.first_row[layout.clock or 0] if layout.clock_is_text else ""
    scale_doubt = f"it is unclear how the title {scale.statement!r} applies" * bool(scale.statement)
    return RawFile(
        "OpenBCI text" if openbci.is_openbci(layout) else "Text",
        tuple(channels),
        timing.read_counts,
        start_time=cells.date_time(first_time),
        warnings=(*warnings, *timing.warnings),
        high_pass_hz=stated_high_pass_hz(layout.titles),
        doubts={"rate": timing.doubt, "unit": scale_doubt},
        close=table.close,
    )


def _unit(own_unit: str, scale: Scale, are_counts: bool) -> tuple[str, float]:
    """A column's unit and the size of a count in it; no unit where that is in doubt."""
    if is_unit(own_unit):
        return "" if scale.is_factor and microvolts_per(own_unit) else own_unit, 1.0
    if not scale.statement:  # a column in counts takes the titles' gain, but not their plain unit
        return own_unit or scale.unit, 1.0
    # Values with decimals may have been through the gain already.
    applies = not scale.in_doubt and (are_counts or scale.units_per_count == 1)
    return (scale.unit, scale.units_per_count) if applies else ("", 1.0)
