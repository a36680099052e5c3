"""Home-built boards that print one line of numbers per sample."""

import re
from collections import Counter

import numpy as np

from vcgcore.arrays import Bools, Floats, Ints
from vcgcore.devices.amplifier import Amplifier, Decoder, Packets

_NUMBER = rb"(?:[-+]?+(?:\d{1,12}+(?:\.\d*+)?+|\.\d++)(?:[eE][-+]?\d\d?)?+|nan)"
_LABEL = re.compile(rb"(?<![^\s,;])[A-Za-z]\w{0,15}[:=]")  # as for the Arduino serial plotter
_TO_SPACES = bytes.maketrans(b",;\t\r", b"    ")
_LINES_TO_LEARN = 5
_LONGEST_LINE_BYTES = 1024
_STUCK_S = 1.0


class LineDecoder(Decoder):
    """The number of columns is learnt from the first lines; lines that differ are loss."""

    def __init__(self, rate_hz: float, counter_modulus: int = 0) -> None:
        self.counter_modulus = counter_modulus or 1
        self._stuck_samples = _STUCK_S * rate_hz
        self._text = b""
        self._lines: re.Pattern[bytes] | None = None
        self._n_columns = 0
        self._line_bytes = 0.0
        self._spoilt_bytes = 0
        self._previous_row: Floats | None = None  # with a counter: the last line, given or not
        self._previous_given = False
        self._counter: float | None = None
        self._last_counts: Floats | None = None
        self._unchanged: Ints | int = 0

    def feed(self, data: bytes) -> Packets:
        text, newline, rest = (self._text + data).rpartition(b"\n")
        text += newline
        self._text = rest[-_LONGEST_LINE_BYTES:]
        if b":" in text or b"=" in text:
            text = _LABEL.sub(b"", text)
        text = text.translate(_TO_SPACES)
        lines = self._lines or self._learn(text)
        if lines is None:
            self._text = text[-_LINES_TO_LEARN * _LONGEST_LINE_BYTES :] + self._text
            return Packets.none()
        rows, lost = self._parse(lines, text)
        if len(rows) and self.counter_modulus > 1:
            rows, lost = self._counted(rows)
        if not len(rows):
            return Packets.none()
        return Packets(np.nan_to_num(rows), lost, np.isnan(rows) | self._stuck(rows))

    def _learn(self, text: bytes) -> re.Pattern[bytes] | None:
        numeric = re.findall(rb"(?m)^ *%s(?: +%s)* *\n" % (_NUMBER, _NUMBER), text)
        commonest = Counter(len(line.split()) for line in numeric).most_common(1)
        if not commonest or commonest[0][1] < _LINES_TO_LEARN:
            return None
        self._n_columns = commonest[0][0]
        line = rb" *+%s(?: ++%s){%d} *+\n" % (_NUMBER, _NUMBER, self._n_columns - 1)
        self._lines = re.compile(rb"(?m)^(?:%s)++" % line)
        return self._lines

    def _parse(self, lines: re.Pattern[bytes], text: bytes) -> tuple[Floats, Ints]:
        rows, lost, position = [np.empty((0, self._n_columns))], [np.empty(0, np.int64)], 0
        for run in lines.finditer(text):
            self._note_spoilt(text[position : run.start()])
            rows.append(np.array(run[0].split(), np.float64).reshape(-1, self._n_columns))
            lost.append(np.zeros(len(rows[-1]), np.int64))
            if self._line_bytes:
                lost[-1][0] = round(self._spoilt_bytes / self._line_bytes)
            self._line_bytes, self._spoilt_bytes = len(run[0]) / len(rows[-1]), 0
            position = run.end()
        self._note_spoilt(text[position:])
        return np.concatenate(rows), np.concatenate(lost)

    def _note_spoilt(self, text: bytes) -> None:
        """A line that is mostly numbers was a sample; any other is the board's chatter."""
        for line in text.split(b"\n"):
            if line.strip() and 4 * len(line.translate(None, b"0123456789+-. ")) < len(line):
                self._spoilt_bytes += len(line) + 1

    def _counted(self, rows: Floats) -> tuple[Floats, Ints]:
        """Keep the lines whose counter is one step from a neighbour's, and count the loss."""
        if self._previous_row is not None:
            rows = np.vstack([self._previous_row, rows])
        follows = np.pad(np.diff(rows[:, 0]) % self.counter_modulus == 1, 1)
        trusted = follows[:-1] | follows[1:]
        given = self._previous_given
        self._previous_row, self._previous_given = rows[-1], bool(trusted[-1])
        trusted[0] &= not given
        rows = rows[trusted]
        if not len(rows):
            return rows, np.empty(0, np.int64)
        before = rows[0, 0] - 1 if self._counter is None else self._counter
        self._counter = float(rows[-1, 0])
        lost = (np.diff(rows[:, 0], prepend=before) - 1) % self.counter_modulus
        # A wide counter that goes backwards has restarted; the clock counts that loss.
        lost[lost > max(self.counter_modulus // 2, 256)] = 0
        return rows[:, 1:], lost.astype(np.int64)

    def _stuck(self, counts: Floats) -> Bools:
        """The board's range is unknown, so a railed channel is one that has stopped changing."""
        before = counts[:1] if self._last_counts is None else self._last_counts
        position = np.arange(1, len(counts) + 1)[:, None]
        changed_at = np.where(np.diff(counts, axis=0, prepend=before), position, -self._unchanged)
        unchanged = position - np.maximum.accumulate(changed_at)
        self._last_counts, self._unchanged = counts[-1:], unchanged[-1]
        return np.asarray(unchanged >= self._stuck_samples)


class Generic(Amplifier):
    label = "Generic text board"
    n_channels = 16
    usual_baud = 115200
    usual_rate_hz = 250.0
    usual_uv_per_count = 1.0
    known_range = False
    optional_counter = True
    warnings = (
        "A generic board's scale, rate and filters are as entered, not verified: "
        "calibrate it, and trust ST only if it passes 0.05 Hz.",
    )
    electrode_pin = "column {}"
    bipolar_pins = "column {}"

    def decoder(self) -> LineDecoder:
        return LineDecoder(self.profile.rate_hz, self.profile.counter_modulus)


DRIVER = Generic
