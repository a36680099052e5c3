"""The rows of a text file as numbers, a chunk at a time."""

import io
import re

import numpy as np

from vcgcore.arrays import Floats
from vcgcore.errors import InputError
from vcgcore.formats.tables import cells
from vcgcore.formats.tables.blocks import title_label
from vcgcore.formats.tables.layout import BLANKS, Layout, is_comment, split_line

_MAX_DAMAGED_SHARE = 0.05
_EMPTY_ROW = re.compile(r'^[ \t,;|"]+$', re.MULTILINE)


class RowParser:
    """Gives the layout's signal columns, then its timing columns."""

    def __init__(self, layout: Layout, use_pandas: bool) -> None:
        self._layout, self._use_pandas = layout, use_pandas
        self._columns = [*layout.signals, *layout.timing]
        self._numeric = self._columns[: len(self._columns) - layout.clock_is_text]
        self._mark: str | None = None
        self._line = layout.first_line
        self._n_rows = self._n_damaged = self._n_pending = 0
        self._first_damage = ""
        self._title_labels = set(map(title_label, layout.titles.split("\n"))) - {""}
        # Titles like those at the top that come again further down, by the row that follows them.
        self.titles_by_row: dict[int, list[str]] = {}

    def parse(self, text: str) -> Floats:
        """`text` is whole lines."""
        values = self._parse_fast(text) if self._use_pandas else None
        if values is None:
            values = self._parse_carefully(text)
        self._line += text.count("\n")
        self._n_rows += len(values)
        if self._n_damaged > 10 + _MAX_DAMAGED_SHARE * self._n_rows:
            raise InputError(f"too many rows are not numbers; the first is {self._first_damage}")
        return values

    def warnings(self) -> list[str]:
        rows = (
            "a row that cannot be read is"
            if self._n_damaged == 1
            else (f"{self._n_damaged} rows that cannot be read are")
        )
        return [f"{rows} left out as missing: {self._first_damage}"] * bool(self._n_damaged)

    def _is_title(self, line: str) -> bool:
        return line[:1] not in "-0123456789" and title_label(line) in self._title_labels

    def _parse_fast(self, text: str) -> Floats | None:
        """By pandas; None if anything is out of the ordinary."""
        import pandas

        layout, delimiter = self._layout, self._layout.delimiter
        if self._mark is None:
            self._find_mark([split_line(line, delimiter) for line in text[:4096].split("\n")[:-1]])
        if delimiter == ", ":
            text, delimiter = text.replace(", ", ";"), ";"
        if self._n_pending or "\0" in text:
            return None
        types = dict.fromkeys(range(len(layout.headings)), object) | dict.fromkeys(
            self._numeric, float
        )
        try:
            frame = pandas.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if delimiter == BLANKS else delimiter,
                decimal=self._mark or ".",
                header=None,
                dtype=types,
                na_values=cells.MISSING,
                skipinitialspace=True,
                low_memory=False,
            )
        except ValueError:
            return None
        if frame.shape[1] != len(layout.headings):
            return None
        values: Floats = frame[self._numeric].to_numpy()
        signals = values[:, : len(layout.signals)]
        if self._mark is None and (signals != np.rint(signals))[~np.isnan(signals)].any():
            return None
        if np.isnan(values).any():
            if not text.endswith("\n") or (delimiter == BLANKS and len(text.split()) != frame.size):
                return None  # a row may have been cut short
            if np.isnan(values).all(axis=1).any() and _EMPTY_ROW.search(text):
                return self._parse_fast(_EMPTY_ROW.sub("", text))
        if layout.clock_is_text:
            try:
                times = [_seconds(str(cell)) for cell in frame[layout.clock].to_numpy()]
            except ValueError:
                return None
            values = np.column_stack([values, times])
        return values

    def _find_mark(self, rows: list[list[str]]) -> None:
        # Where the samples are all whole, the time column may still show the mark.
        for columns in (self._layout.signals, self._numeric):
            found = (row[i] for row in rows for i in columns if i < len(row))
            self._mark = self._mark or cells.decimal_mark(found)

    def _parse_carefully(self, text: str) -> Floats:
        layout, width = self._layout, len(self._layout.headings)
        lines = text.split("\n")
        rows = [split_line(line, layout.delimiter) for line in lines]
        if self._mark is None:
            self._find_mark(rows[:200])
        if self._mark is None and re.search(
            r"[.,]" if "," not in layout.delimiter else r'[."]', text
        ):
            self._find_mark(rows)
        mark = self._mark or "."
        parsed: list[list[float]] = []
        for number, (line, row) in enumerate(zip(lines, rows, strict=True), self._line + 1):
            if self._is_title(line):
                self.titles_by_row.setdefault(self._n_rows + len(parsed), []).append(line)
                continue
            if not any(row) or is_comment(line):
                continue
            # A short row has lost its last, empty cells, unless blanks part them or the file ends.
            cut = layout.delimiter == BLANKS or number == self._line + len(lines)
            try:
                if any(row[width:]) or (cut and len(row) <= max(self._columns)):
                    raise ValueError(line)
                row += [""] * (width - len(row))
                values = [cells.number(row[column], mark) for column in self._numeric]
                if layout.clock_is_text:
                    values.append(_seconds(row[self._columns[-1]]))
            except ValueError:
                self._n_damaged += 1
                self._first_damage = self._first_damage or f"line {number}, {line[:40]!r}"
                # The clock shows a row left out; without one it must keep its place, unless last.
                self._n_pending += not layout.timing
                continue
            parsed += [[np.nan] * len(values)] * self._n_pending + [values]
            self._n_pending = 0
        return np.array(parsed).reshape(-1, len(self._columns))


def _seconds(cell: str) -> float:
    """NaN for a row that has no time; ValueError for one whose time cannot be read."""
    seconds = cells.seconds(cell)
    if np.isnan(seconds) and not cells.is_missing(cell):
        raise ValueError(cell)
    return seconds
