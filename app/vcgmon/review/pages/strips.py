"""The findings of one kind as a page of small strips, to be judged many at a time."""

from collections import Counter
from functools import partial

from PySide6.QtCore import QSize
from PySide6.QtGui import QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from vcgcore.results import EventKind
from vcgcore.review.edits import Verdict
from vcgcore.review.kinds import CLINICAL, NAMES
from vcgcore.review.verdicts import Finding
from vcgmon.report.answers import severity
from vcgmon.report.ecg_marks import finding_ink
from vcgmon.report.summary import size_text
from vcgmon.review.pages import sketches
from vcgmon.review.pages.gallery import Card, Gallery
from vcgmon.review.state import ReviewState
from vcgmon.toolkit.theme import LIGHT, with_role
from vcgmon.views.controls import choice, control_row, tool_button
from vcgmon.views.time_axis import TimeAxis
from vcgmon.views.trends.content import SHORT_EVENT_NAMES

_LONGEST_KIND = "Supraventricular tachycardia: 9999, 9999 to review"
_ORDERS = {"By time": lambda f: f.start_s, "Worst first": lambda f: -severity(f)}


class StripsPage(QWidget):
    """A finding stays among those of the kind that it was found as, even once renamed."""

    def __init__(self, state: ReviewState) -> None:
        super().__init__()
        with_role(self, "card")
        self._state = state
        self._kind: EventKind | None = None
        self.shown: list[Finding] = []
        self.gallery = Gallery("Strips of the findings", QSize(330, 104), self._card)
        self.kind_box = choice("The kind of finding ([ and ])", {})
        self.kind_box.setMinimumWidth(self.fontMetrics().horizontalAdvance(_LONGEST_KIND) + 40)
        self.order_box = choice("Their order", dict.fromkeys(_ORDERS, ""))
        rest = "all on this page that have no verdict, and go on"
        self.page_buttons = {
            Verdict.CONFIRMED: tool_button("Confirm page", f"Confirm {rest} (Shift+C)"),
            Verdict.REJECTED: tool_button("Reject page", f"Reject {rest} (Shift+X)"),
        }
        layout = QVBoxLayout(self)
        layout.setContentsMargins(1, 1, 1, 1)
        layout.setSpacing(0)
        layout.addLayout(
            control_row(self.kind_box, self.order_box, None, *self.page_buttons.values())
        )
        layout.addWidget(self.gallery, 1)
        self.setFocusProxy(self.gallery)

        for keys, (verdict, button) in zip(
            ("Shift+C", "Shift+X"), self.page_buttons.items(), strict=True
        ):
            button.clicked.connect(partial(self._judge_page, verdict))
            shortcut = QShortcut(QKeySequence(keys), self, button.click)
            shortcut.setAutoRepeat(False)  # a held key would pass pages that nobody has seen
        QShortcut(QKeySequence("]"), self, partial(self._step_kind, 1))
        QShortcut(QKeySequence("["), self, partial(self._step_kind, -1))
        self.kind_box.activated.connect(lambda: self._step_kind(0))
        self.order_box.activated.connect(lambda: self._step_kind(0))
        self.gallery.chosen.connect(self._share_selection)
        state.findings_changed.connect(self._fill)
        state.selection_changed.connect(self._follow_selection)
        state.judged.connect(self._go_on)

    def showEvent(self, event: QShowEvent) -> None:
        """The first time, it starts at the gravest finding that awaits a verdict."""
        if self._state.review:
            is_first = self._kind is None
            self._fill()
            if is_first or not self._state.selected:
                self._go_on()
            self._follow_selection()

    def forget(self) -> None:
        self._kind, self.shown = None, []
        self.gallery.loader.clear()
        self.gallery.set_count(0)

    def _fill(self) -> None:
        if not self.isVisible():
            return
        findings, gallery = self._state.findings, self.gallery
        counts = Counter(finding.found.kind for finding in findings.judged)
        waiting = Counter(finding.found.kind for finding in findings.unreviewed)
        kinds = [kind for kind in NAMES if counts[kind]]
        if self._kind not in kinds:
            self._kind = next(iter(kinds), None)
        if [self.kind_box.itemData(row) for row in range(self.kind_box.count())] != kinds:
            self.kind_box.clear()
            for kind in kinds:
                self.kind_box.addItem("", kind)
        for row, kind in enumerate(kinds):
            left = f", {waiting[kind]} to review" if waiting[kind] else " ✓" * (kind in CLINICAL)
            self.kind_box.setItemText(row, f"{NAMES[kind]}: {counts[kind]}{left}")
        self.kind_box.setCurrentIndex(kinds.index(self._kind) if self._kind else -1)
        self.kind_box.setVisible(bool(kinds))
        own = (finding for finding in findings.judged if finding.found.kind is self._kind)
        # While the analysis goes on, new findings can come between those in sight.
        current = self.shown[gallery.current].key if self.shown else None
        self.shown = sorted(own, key=_ORDERS[self.order_box.currentText()])
        places = {finding.key: index for index, finding in enumerate(self.shown)}
        gallery.beats, gallery.empty_text = findings.beat_table, "There is no finding to review."
        gallery.current = places.get(current, 0) if current else 0
        gallery.selected = {places[f.key] for f in self._state.selected if f.key in places}
        gallery.set_count(len(self.shown))
        for button in self.page_buttons.values():
            button.setEnabled(bool(self.shown))

    def _card(self, index: int) -> Card:
        findings, finding = self._state.findings, self.shown[index]
        badge, ink = {
            Verdict.UNREVIEWED: ("", finding_ink(finding.kind)),
            Verdict.CONFIRMED: (
                "✓ Added" if finding.added_by is not None else "✓ Confirmed",
                LIGHT.good,
            ),
            Verdict.REJECTED: ("✕ Rejected", LIGHT.muted),
        }[finding.verdict]
        if finding.is_renamed:
            badge = f"→ {SHORT_EVENT_NAMES[finding.kind]}"
        at = TimeAxis(findings.info.start_time).text(finding.start_s)
        key = findings.analysis.number, finding.found
        read = partial(sketches.of_finding, findings, finding)
        return Card(f"{at} · {size_text(finding)}", badge, ink, key, read, not finding.stands)

    def _share_selection(self) -> None:
        gallery = self.gallery
        self._state.select([self.shown[index] for index in sorted(gallery.selected)])
        self._state.move_to(self.shown[gallery.current].focus_s, keep_selection=True)

    def _follow_selection(self) -> None:
        """Show what was selected elsewhere, so that a verdict never goes to something unseen."""
        selected = self._state.selected
        own = [self.shown[index].key for index in self.gallery.selected]
        if not self.isVisible() or set(own) == {finding.key for finding in selected}:
            return
        if selected and selected[0].found.kind is not self._kind:
            self._kind = selected[0].found.kind
            self._fill()
        keys = [finding.key for finding in self.shown]
        self.gallery.select(keys.index(selected[0].key) if selected else None)

    def _step_kind(self, step: int) -> None:
        if count := self.kind_box.count():
            self._kind = EventKind(
                self.kind_box.itemData((self.kind_box.currentIndex() + step) % count)
            )
            self._fill()
            waiting = (n for n, f in enumerate(self.shown) if f.verdict is Verdict.UNREVIEWED)
            self.gallery.select(next(waiting, 0))
            self._share_selection()
            self.gallery.setFocus()

    def _judge_page(self, verdict: Verdict) -> None:
        on_page = (self.shown[index] for index in self.gallery.page)
        if rest := [finding for finding in on_page if finding.verdict is Verdict.UNREVIEWED]:
            self._state.select(rest, quietly=True)
            self._state.judge(verdict)
        else:
            self._go_on()

    def _go_on(self) -> None:
        """To the next finding that awaits a verdict: on this page, of this kind, or the gravest."""
        if not self.isVisible():
            return
        current, waiting = self.gallery.current, self._state.findings.unreviewed
        page, shown = self.gallery.page, self.shown
        onwards = (*shown[current : page.stop], *shown[page.start :], *shown[: page.start])
        here = (finding for finding in onwards if finding.verdict is Verdict.UNREVIEWED)
        if (finding := next(here, None)) is None and waiting:
            kind = min({finding.found.kind for finding in waiting}, key=list(NAMES).index)
            own = (finding for finding in waiting if finding.found.kind is kind)
            finding = min(own, key=_ORDERS[self.order_box.currentText()])
        if finding:
            self._state.go_to(finding)
        else:
            self._state.select([])  # one key too many must not overturn the last verdict
