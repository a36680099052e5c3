"""Numbers and times as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import lru_cache

MISSING = ("", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-")
_MISSING = {word.casefold() for word in MISSING} | {"?", ".", "--", "–", "—"}
_DECORATION = str.maketrans(
    {"−": "-", "–": "-", "\uff0d": "-", "\uff0e": "."} | dict.fromkeys("'’\"= \xa0\u202f")
)
_NUMBER = re.compile(
    r"[-+]?(\d+([.,]\d+)?|[.,]\d+|\d+\.|\d{1,3}([.,]\d{3})+([.,]\d+)?)(e[-+]?\d+)?"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")
_SPACED = re.compile(r"\d \d{1,2}\b|\d \d{4}|\d [-+]")
_CLOCK = re.compile(r"(?<![\d:])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?![\d:])")
_EPOCH = datetime(1970, 1, 1)


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


@lru_cache(maxsize=2**14)  # finding the layout asks about each cell many times
def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.translate(_DECORATION).lower())) and not _SPACED.search(cell)


def is_time(cell: str) -> bool:
    shaped = re.fullmatch(r"([-\d:.,/ TZ+\[\]']|\b[A-Za-z]{2,3}\b)+", cell)
    return bool(shaped and _CLOCK.search(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """`.` or `,`; None if every number is whole and ungrouped."""
    numbers = [cell.translate(_DECORATION) for cell in cells if is_number(cell)]
    marked = [number for number in numbers if "." in number or "," in number]
    if not marked:
        return None
    clear = [number for number in marked if not _GROUPED.fullmatch(number)] or marked
    commas = sum(number.rfind(",") > number.rfind(".") for number in clear)
    mark, other = (",", ".") if 2 * commas > len(clear) else (".", ",")
    # 1,234 is a thousand and more if all the others are whole, and some of them in the hundreds.
    hundreds = any(re.fullmatch(r"[-+]?\d{3}", number) for number in numbers)
    return other if hundreds and all(map(_GROUPED.fullmatch, marked)) else mark


def number(cell: str, mark: str) -> float:
    """NaN for a missing value; ValueError for anything else that is not a number."""
    other = "," if mark == "." else "."
    if other not in cell:
        try:
            return float(cell.replace(mark, "."))
        except ValueError:
            pass
    if is_missing(cell):
        return math.nan
    plain = cell.translate(_DECORATION)
    if not is_number(cell) or (other in plain and not _GROUPED.fullmatch(plain.partition(mark)[0])):
        raise ValueError(cell)
    return float(plain.replace(other, "").replace(mark, "."))


def date_time(cell: str) -> datetime | None:
    try:
        return datetime.fromisoformat(cell.strip())
    except ValueError:
        return None


def seconds(cell: str) -> float:
    """Of an ISO date and time, else of the `h:mm:ss.f` or `m:ss.f` in the cell; else NaN."""
    if moment := date_time(cell):
        return (moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)).total_seconds()
    if match := _CLOCK.search(cell):
        hours = int(match[1] or 0)
        if half := re.search(r"\b([AP])M\b", cell.upper()):
            hours = hours % 12 + 12 * (half[1] == "P")
        return hours * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
    return math.nan
