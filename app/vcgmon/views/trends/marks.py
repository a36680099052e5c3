"""Shades events across the trend panels, and names them in a lane above."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QRectF
from PySide6.QtGui import QColor, QPainter

from vcgcore.results import EventKind
from vcgcore.review.kinds import RHYTHMS, SIGNAL_FAULTS
from vcgmon.toolkit.theme import Theme, colour, pen
from vcgmon.views import painting
from vcgmon.views.painting import LEFT, TOP
from vcgmon.views.trends.content import LASTING_FINDINGS, Mark
from vcgmon.views.trends.plot import Window

BAR_PX = 6
_FEW_MARKS = 12
_NAME_WIDTH_PX = 150
_NAME_GAP_PX = 6
_OVERHANG_PX = 20


class _Placed(NamedTuple):
    left: int
    right: int
    mark: Mark


def _ink(mark: Mark, theme: Theme) -> str:
    inks: dict[EventKind | None, str] = {
        **dict.fromkeys((*RHYTHMS, EventKind.QTC_HIGH), theme.arrhythmia),
        EventKind.PACING: theme.muted,
        EventKind.ST_DEVIATION: theme.series[1],
        EventKind.ISCHAEMIA: theme.episode,
        EventKind.ST_RESOLUTION: theme.good,
        EventKind.POSTURE: theme.series[3],
        EventKind.CONDUCTION_CHANGE: theme.series[5],
        EventKind.REFERENCE: theme.text,
        None: theme.text,
    }
    return theme.muted if mark.rejected else inks.get(mark.kind, theme.muted)


def paint_marks(
    painter: QPainter,
    theme: Theme,
    marks: Sequence[Mark],
    window: Window,
    lane: QRectF,
    boxes: Sequence[QRectF],
) -> list[tuple[QRectF, Mark]]:
    """Returns where it wrote names.

    Marks of one kind that fall on the same pixels are drawn once, so thousands cost little.
    """
    in_view = [m for m in marks if m.end_s >= window.start_s and m.start_s <= window.end_s]
    edges = window.xs(np.array([(m.start_s, m.end_s) for m in in_view]))
    edges_px = np.clip(edges, lane.left(), lane.right()).round().astype(int).tolist()
    kinds: dict[object, dict[tuple[int, int], _Placed]] = defaultdict(dict)
    for mark, (left, right) in zip(in_view, edges_px, strict=True):
        kind = mark.kind, mark.rejected, mark.end_s > mark.start_s
        kinds[kind].setdefault((left, right), _Placed(left, right, mark))
    groups = [list(group.values()) for group in kinds.values()]
    for group in reversed(groups):
        mark = group[0].mark
        paint = _shade if mark.end_s > mark.start_s else _pin
        paint(painter, group, _ink(mark, theme), lane, boxes)
    return list(_name(painter, theme, [placed for group in groups for placed in group], lane))


def _shade(
    painter: QPainter, group: list[_Placed], ink: str, lane: QRectF, boxes: Sequence[QRectF]
) -> None:
    kind = group[0].mark.kind
    is_episode = kind in (EventKind.ISCHAEMIA, *RHYTHMS) and kind not in LASTING_FINDINGS
    top, height = (lane.bottom() - BAR_PX, BAR_PX - 2) if is_episode else (lane.bottom() - 2, 2)
    solid, light, strong = QColor(ink), colour(ink, 0.13), colour(ink, 0.3)
    least = 3 if is_episode else 1  # an episode is seen at any zoom
    columns = [(left, max(right - left, least)) for left, right, _ in group]
    for left, width in columns:
        painter.fillRect(left, round(top), width, height, solid)
    rows = [(round(box.top()), round(box.height())) for box in boxes]
    for left, width in () if kind in LASTING_FINDINGS else columns:
        shade = strong if is_episode and width < 8 else light
        for box_top, box_height in rows if width > 1 else ():
            painter.fillRect(left, box_top, width, box_height, shade)


def _pin(
    painter: QPainter, group: list[_Placed], ink: str, lane: QRectF, boxes: Sequence[QRectF]
) -> None:
    is_reference = group[0].mark.kind is EventKind.REFERENCE
    y = lane.bottom() - BAR_PX
    for x, _, _ in group:
        painting.fill_polygon(painter, np.array([[x - 4, y], [x + 4, y], [x, y + BAR_PX]]), ink)
    painter.setPen(pen(colour(ink, 0.6), 1, painting.DASHED if is_reference else painting.DOTTED))
    painter.drawLines([QLineF(x, b.top(), x, b.bottom()) for x, _, _ in group for b in boxes])


def _name(
    painter: QPainter, theme: Theme, marks: list[_Placed], lane: QRectF
) -> Iterator[tuple[QRectF, Mark]]:
    """A name starts at its mark. Among few marks it may move aside to find room."""
    crowded, end = len(marks) > _FEW_MARKS, int(lane.right()) + _OVERHANG_PX
    taken = bytearray(end + _NAME_WIDTH_PX + 2 * _NAME_GAP_PX)  # one byte for each pixel
    names = {
        name: painting.elided(painter, name, _NAME_WIDTH_PX)
        for name in {p.mark.name for p in marks}
    }
    widths = {name: painter.fontMetrics().horizontalAdvance(text) for name, text in names.items()}
    written: dict[str, range] = {}  # the pixels of each name's last appearance
    starts: list[tuple[int, int]] = []  # of each name written, and of its mark
    for left, right, mark in marks:
        if left in written.get(mark.name, ()):  # that one names this mark too
            continue
        if crowded and mark.kind in SIGNAL_FAULTS and right - left < 8:
            continue
        width = widths[mark.name]
        first = max(min(left - 2, end - width), 0)
        latest = max(first, min(right - 8 if crowded else right + 40, end - width))
        # It does not pass the name of a later mark, which would tell them in the wrong order.
        stop = min([latest + width, *(at for at, its_left in starts if its_left > left)])
        x = taken.find(bytes(width), first, stop)
        if x < 0 and not crowded:
            stop = min(stop, right + 2)
            x = taken.rfind(bytes(width), max(left - _OVERHANG_PX - width, 0), stop)
        if x >= 0:
            text, ink = names[mark.name], _ink(mark, theme)
            yield painting.write(painter, x, lane.top(), text, ink, LEFT, TOP), mark
            start, stop = max(x - _NAME_GAP_PX, 0), x + width + _NAME_GAP_PX
            taken[start:stop] = b"\1" * (stop - start)
            written[mark.name] = range(start, stop)
            starts.append((start, left))
