"""The shape of a text file, worked out from its first lines."""

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from vcgcore.errors import InputError
from vcgcore.formats.tables import cells
from vcgcore.formats.tables.columns import (
    is_counter_name,
    is_packet_name,
    is_time_name,
    is_unit,
    split_unit,
)
from vcgcore.leads.names import TWELVE_LEADS, XYZ, canonical_leads, names_ecg, split_sign

BLANKS = " "  # as a delimiter: any run of spaces and tabs
_DELIMITERS = ("\t", ";", "|", ",", BLANKS)  # in order of preference
_SAMPLE_ROWS = 200
_SURE_ROWS = 10  # so many rows with a cell missing are samples too
_MAX_TITLE_CHARS = 2000
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|```|[-=_*]{3}[-=_*\s,;|]*$)")
_HEADING = re.compile(
    r"""(?:"[^"]*"|'[^']*'|(?:(?:lead|frank|ecg|ekg|elapsed)\s+)*\S+)(?:\s+[(\[][^)\]]*[)\]])?""",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    first_line: int  # of the samples, counted from 0
    titles: str  # what stands above them
    headings: tuple[str, ...]  # one a column, with its unit; empty where there is none
    signals: tuple[int, ...]  # the columns that are channels
    counter: int | None  # the column that numbers the samples
    clock: int | None  # the column that holds their time
    clock_is_text: bool  # such as 10:02:03.004
    first_row: tuple[str, ...]

    @property
    def timing(self) -> tuple[int, ...]:
        return tuple(column for column in (self.counter, self.clock) if column is not None)


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        return re.findall(r'[^ \t"]+', line)
    if '"' in line and len(delimiter) == 1:
        return [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    return [cell.strip() for cell in line.split(delimiter)]


def find_layout(lines: list[str]) -> Layout:
    filled = [line for line in lines if re.search(r"(?i)\d|nan", line) and not is_comment(line)]
    sample = filled[len(filled) // 2 :][:: max(1, len(filled) // (2 * _SAMPLE_ROWS))]
    delimiter = max(_DELIMITERS, key=lambda one: _numeric_share(sample, one))
    middle = filled[len(filled) // 2 :][: 5 * _SAMPLE_ROWS]
    if not _numeric_share(sample, delimiter) or _has_decimal_commas(middle):
        delimiter = ";"  # one column
    elif lines[0].startswith("%OpenBCI") and ", " in sample[0]:
        delimiter = ", "  # its older versions write decimal commas between these
    rows = [split_line(line, delimiter) for line in sample]
    shapes = Counter((len(row), *_census(row)) for row in rows)
    (width, n_values, n_words), n_alike = shapes.most_common(1)[0] if shapes else ((0, 0, 0), 0)
    if n_alike < 2 or 4 * n_values <= n_words:
        raise InputError("this is not an ECG file of a known format: it holds no rows of numbers")

    first_line = _first_line(lines, delimiter, width, n_values, n_words)
    rows = [split_line(line, delimiter) for line in lines[first_line:][: 5 * _SAMPLE_ROWS]]
    rows = [row for row in rows if _census(row)[0]]
    width = max([width, *(len(row) for row in rows if _census(row)[1] <= n_words and row[-1])][:50])
    headings = _headings(lines[:first_line], delimiter, width)
    if len(headings) < width:
        headings = _with_unnamed_column(headings, rows)
    rows = [row + [""] * (len(headings) - len(row)) for row in rows]
    columns = [[row[index] for row in rows] for index in range(len(headings))]

    timing = [i for i, column in enumerate(columns) if _is_timing(i, headings[i], column)]
    signals = [
        index
        for index, column in enumerate(columns)
        if index not in timing and _is_signal(headings[index], column)
    ]
    moving = [index for index in timing if len(set(columns[index]) - {""}) > 1]
    counters = [index for index in moving if _is_counter(headings[index], columns[index])]
    clock = next((index for index in moving if index not in counters), None)
    return Layout(
        delimiter=delimiter,
        first_line=first_line,
        titles="\n".join(line[:_MAX_TITLE_CHARS] for line in lines[:first_line][-_SAMPLE_ROWS:]),
        headings=tuple(headings),
        signals=tuple(signals),
        counter=max(counters, key=lambda index: is_packet_name(headings[index]), default=None),
        clock=clock,
        clock_is_text=clock is not None and _holds_times(columns[clock]),
        first_row=tuple(rows[0] if rows else ()),
    )


def is_comment(line: str) -> bool:
    """Or a ruled line. `#N/A` and `#VALUE!` are a spreadsheet's cells."""
    return bool(_COMMENT.match(line))


def _census(row: list[str]) -> tuple[int, int]:
    """How many cells are numbers, NaN or times, and how many are words."""
    present = [cell for cell in row if cell.lower() == "nan" or not cells.is_missing(cell)]
    n_values = sum(cells.is_number(c) or cells.is_time(c) or c.lower() == "nan" for c in present)
    return n_values, len(present) - n_values


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether rows such as `412,08` are one number each. Else they are two whole numbers."""
    numbers = [re.fullmatch(r"[-+−]?(?:0|[1-9]\d*)(?:,(\d+))?", line.strip()) for line in lines]
    decimals = [number[1] for number in numbers if number and number[1]]
    if len(decimals) < _SURE_ROWS or sum(map(bool, numbers)) < 0.95 * len(lines):
        return False
    if any(len(digits) > 1 and digits[0] == "0" for digits in decimals):
        return True
    # A lead or a counter moves little from row to row, and a marker has few values.
    values = np.array([float(f"0.{digits}") for digits in decimals])
    wholes = np.array(decimals, float)
    is_rough = min(np.diff(one).var() / (one.var() or np.inf) for one in (values, wholes)) > 1
    return bool(is_rough and len(set(decimals)) >= 8)


def _numeric_share(lines: list[str], delimiter: str) -> float:
    rows = [split_line(line, delimiter) for line in lines[:50]]
    counts = [_census(row) for row in rows if len(row) > 1]
    if 2 * len(counts) <= len(rows):
        return 0.0
    n_values, n_words = np.median(counts, axis=0)  # so that titles among the rows do not count
    return float(n_values / max(1, n_values + n_words))


def _first_line(lines: list[str], delimiter: str, width: int, n_values: int, n_words: int) -> int:
    """The first full row of samples, or the rows with a bad or missing cell just above it."""
    start = None
    for index, line in enumerate(lines):
        row = split_line(line, delimiter)
        if not re.search(r"\w", line):
            continue
        values, words = _census(row)
        one_bad_cell = words == n_words + 1 and values == n_values - 1 > 1
        wide_enough = len(row) >= width or (values > 1 and not words and delimiter != BLANKS)
        fits = wide_enough and (one_bad_cell or (words <= n_words and (values or not words)))
        if not fits or is_comment(line) or (start is None and _numbers_the_columns(row)):
            start = None
            continue
        start = index if start is None else start
        if values >= n_values or index - start >= _SURE_ROWS:
            return start
    return start or 0


def _numbers_the_columns(row: list[str]) -> bool:
    """Whether it is a heading such as `0,1,2` or `time,1,2,3`."""
    numbers = row if cells.is_number(row[0]) else row[1:]
    counting = ([str(first + n) for n in range(len(numbers))] for first in (0, 1))
    return len(numbers) > 2 and numbers in counting


def _headings(lines: list[str], delimiter: str, width: int) -> list[str]:
    """The row of names, joined with a row of units if one follows it."""
    rows = []
    for line in _labchart_headings(lines) or lines[-_SAMPLE_ROWS:]:
        line = re.sub(r"^\s*(#|%|//)+(?!\s*[,;\t|])\s*", "", line)
        row = (
            _HEADING.findall(line)
            if delimiter == BLANKS
            else split_line(line, delimiter.strip(" "))
        )
        if sum(bool(re.search(r"\w", cell)) for cell in row) >= min(2, width):
            rows.append([cell.strip("'\" ") for cell in row])
    units = [""] * width
    if rows and _is_row_of_units(rows[-1]):
        units = rows.pop()
    rows = [row for row in rows if len(row) >= width - 1 and not _is_title(row)]
    if not rows:
        return [f" ({unit})" if unit else "" for unit in (units + [""] * width)[:width]]
    names = max(reversed(rows), key=_count_leads)
    if not _count_leads(names) and len(names) != width:
        names = [""] * width
    return [
        f"{name} ({unit.strip('()[]')})" if unit else name
        for name, unit in zip(names, units + [""] * len(names), strict=False)
    ]


def _labchart_headings(lines: list[str]) -> list[str]:
    """Its row of names and its row of units, which it writes as titles above a column of time."""
    titles = {label: rest for label, _, rest in (line.partition("=\t") for line in lines)}
    if "ChannelTitle" not in titles:
        return []
    units = titles.get("UnitName") or re.sub(r"[\d.,]+ ", "", titles.get("Range", ""))
    return [f"Time\t{titles['ChannelTitle']}", f"s\t{units}"]


def _is_row_of_units(row: list[str]) -> bool:
    """Beside a lead such as II, V is a monitor's chest lead."""
    others = canonical_leads([cell for cell in row if cell and not is_unit(cell)])
    return 2 * len(others) <= sum(map(bool, row)) > 0 and not any(map(names_ecg, others))


def _is_title(row: list[str]) -> bool:
    """Whether each cell is a statement such as `fs=500`, which a narrow table's names are not."""
    return all(re.search(r"[:=] *\w", cell) for cell in row if cell) and not _count_leads(row)


def _with_unnamed_column(headings: list[str], rows: list[list[str]]) -> list[str]:
    """R leaves its first column, the row numbers, unnamed; other rows end in a delimiter."""
    if not any("".join(row[len(headings) :]) for row in rows):
        return [*headings, ""]
    first = [row[0] for row in rows]
    if _is_timing(0, "", first) and _is_counter("", first) and not is_counter_name(headings[0]):
        return ["", *headings]
    return [""] * (len(headings) + 1)  # which name is whose cannot be told


def _count_leads(headings: list[str]) -> int:
    names = canonical_leads([split_unit(heading)[0] for heading in headings])
    return len({split_sign(name)[0] for name in names} & {*XYZ, *TWELVE_LEADS})


def _values(column: list[str]) -> list[float]:
    mark = cells.decimal_mark(column) or "."
    values = []
    for cell in filter(cells.is_number, column):
        with suppress(ValueError):
            values.append(cells.number(cell, mark))
    return values


def _holds_times(column: list[str]) -> bool:
    return cells.is_time(next(filter(None, column), ""))


def _is_timing(index: int, heading: str, column: list[str]) -> bool:
    if _holds_times(column):
        return True
    steps = np.diff(_values(column))
    if not len(steps):
        return False
    if is_time_name(heading) or is_counter_name(heading):
        # `RR (ms)` is named like a time, but does not run.
        surely = "time" in heading.casefold() or is_packet_name(heading) or index == 0
        return surely or bool(np.mean(steps > 0) > 0.9)
    # No ECG rises for long with hardly a step back.
    rises = np.mean(steps < 0) < 0.01 and np.mean(steps > 0) > 0.5
    return index == 0 and not _count_leads([heading]) and len(steps) > 20 and bool(rises)


def _is_counter(heading: str, column: list[str]) -> bool:
    if _holds_times(column) or is_time_name(heading):
        return False
    return is_counter_name(heading) or bool(np.median(np.diff(_values(column))) == 1)


def _is_signal(heading: str, column: list[str]) -> bool:
    n_values, n_words = _census(column)
    return bool(_count_leads([heading])) or n_values > n_words or (bool(heading) and not n_words)
