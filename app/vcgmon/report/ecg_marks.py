"""What the desk and the report draw over an ECG: colours of findings, beat labels and callipers."""

from collections.abc import Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from vcgcore.results import EventKind
from vcgcore.review.beats.table import CLASSES, BeatClass, BeatTable
from vcgcore.review.callipers import Callipers
from vcgcore.review.kinds import ARRESTS, SIGNAL_FAULTS, ST_EPISODES, VENTRICULAR_RUNS
from vcgcore.review.strip import Strip
from vcgcore.review.verdicts import Finding
from vcgmon.toolkit.theme import LIGHT, pen
from vcgmon.views import painting
from vcgmon.views.ecg_paper import Paper, write_label
from vcgmon.views.painting import CENTRE, TOP

# The letters of WFDB's annotations, but for the artefact. They are also the keys that label a beat.
BEAT_LETTERS = {
    BeatClass.NORMAL: "N",
    BeatClass.SUPRAVENTRICULAR: "S",
    BeatClass.VENTRICULAR: "V",
    BeatClass.PACED: "P",
    BeatClass.UNCLASSIFIED: "Q",
    BeatClass.ARTEFACT: "X",
}
BEAT_INKS = dict.fromkeys(BeatClass, LIGHT.muted) | {
    BeatClass.VENTRICULAR: LIGHT.arrhythmia,
    BeatClass.SUPRAVENTRICULAR: LIGHT.series[0],
    BeatClass.PACED: LIGHT.series[3],
}
_MISSING_BEATS = (
    EventKind.NO_BEATS,
    EventKind.PAUSE,
    EventKind.DROPPED_BEATS,
    EventKind.NON_CAPTURE,
)
_FINDING_INKS = {
    **dict.fromkeys((*ARRESTS, *VENTRICULAR_RUNS, EventKind.BIGEMINY), LIGHT.arrhythmia),
    **dict.fromkeys(ST_EPISODES, LIGHT.episode),
    **dict.fromkeys((*SIGNAL_FAULTS, EventKind.POSTURE), LIGHT.reference),
    **dict.fromkeys(_MISSING_BEATS, LIGHT.series[1]),
    EventKind.ATRIAL_FIBRILLATION: LIGHT.series[0],
    EventKind.SUPRAVENTRICULAR_TACHYCARDIA: LIGHT.good,
    EventKind.PACING: LIGHT.series[3],
}
BRIEF_S = 120.0  # a longer finding is marked by a bar, so that brief ones within it stand out
_REACH_MM = 8  # of a calliper's leg, either side of the baseline


def finding_ink(kind: EventKind) -> str:
    return _FINDING_INKS.get(kind, LIGHT.series[5])


def is_marked(finding: Finding) -> bool:
    """Whether it is coloured on the ECG. A turn in bed says nothing of the beats."""
    return finding.stands and finding.kind is not EventKind.POSTURE


def x_on(paper: Paper, strip: Strip, lead: int, time_s: float) -> float:
    return paper.origin(lead).x() + (time_s - strip.start_s) * paper.px_per_s


def paint_beats(painter: QPainter, paper: Paper, strip: Strip, beats: BeatTable) -> None:
    """Each beat's letter, along the top of every column."""
    shown = beats.part(strip.start_s, strip.start_s + paper.length_s)
    for lead in range(0, paper.n_leads, paper.rows):
        for time_s, code in zip(shown.time_s.tolist(), shown.classes.tolist(), strict=True):
            x, beat_class = x_on(paper, strip, lead, time_s), CLASSES[code]
            letter = BEAT_LETTERS[beat_class]
            box = painting.text_box(painter, x, paper.area.top(), letter, CENTRE, TOP)
            write_label(painter, box, letter, BEAT_INKS[beat_class])


def paint_callipers(
    painter: QPainter, paper: Paper, strip: Strip, pairs: Sequence[Callipers], labels: Sequence[str]
) -> None:
    """The part of each pair that is in view, with its label clear of the others'."""
    ink, reach, end_s = LIGHT.series[1], _REACH_MM * paper.px_per_mm, strip.start_s + paper.length_s
    taken: list[QRectF] = []
    painter.save()
    painter.setClipRect(paper.area, Qt.ClipOperation.IntersectClip)
    for pair, text in zip(pairs, labels, strict=True):
        legs_s = (pair.start_s, pair.start_s + pair.length_s)
        if pair.lead not in strip.leads or legs_s[0] > end_s or legs_s[1] < strip.start_s:
            continue
        lead = strip.leads.index(pair.lead)
        baseline = paper.origin(lead).y()
        legs = [x_on(paper, strip, lead, min(max(t, strip.start_s), end_s)) for t in legs_s]
        painter.setPen(pen(ink, 1.3))
        painter.drawLine(QLineF(legs[0], baseline + reach, legs[1], baseline + reach))
        for x, at_s in zip(legs, legs_s, strict=True):
            if strip.start_s - 0.01 <= at_s <= end_s + 0.01:
                painter.drawLine(QLineF(x, baseline - reach, x, baseline + reach + 3))
                if (level_uv := strip.level_uv(lead, at_s)) is not None:
                    painter.drawEllipse(QPointF(x, baseline - level_uv * paper.px_per_uv), 2, 2)
        label = painting.text_box(painter, sum(legs) / 2, baseline + reach + 3, text, CENTRE, TOP)
        label = painting.kept_inside(label, paper.area.adjusted(6, 0, -6, -2))
        step = label.height() + 3
        if label.bottom() + step * len(pairs) > paper.area.bottom():
            step = -step
        while any(label.adjusted(-10, 0, 10, 0).intersects(other) for other in taken):
            label.translate(0, step)
        taken.append(label)
        painter.fillRect(label.adjusted(-4, -1, 4, 1), QColor(ink))
        painting.write_in(painter, label, text, LIGHT.on_accent)
    painter.restore()
