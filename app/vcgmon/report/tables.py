"""The report's middle part: the ST trends, the tables, the review's own record and the rules."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

from vcgcore.events.wording import episode_rule
from vcgcore.results import EventKind
from vcgcore.review.beats.table import BeatClass
from vcgcore.review.edits import AddNote, Conclude, Edit, JudgeFindings, SaveStrip
from vcgcore.review.findings import Findings
from vcgcore.review.kinds import NAMES, ST_EPISODES
from vcgcore.review.plan import changes_analysis
from vcgcore.review.timeline import Entry, Topic, describe, timeline
from vcgcore.review.totals import HOUR_S, hour_edges
from vcgcore.rhythm.wording import rhythm_rules
from vcgcore.settings import ChangeSettings, Settings
from vcgmon import ARRHYTHMIA_SCOPE
from vcgmon.paper.typeset import MM, SMALL, STRONG, TEXT
from vcgmon.report import figures, summary
from vcgmon.report.answers import severity
from vcgmon.report.document import Document
from vcgmon.toolkit.theme import LIGHT
from vcgmon.views.time_axis import duration_text
from vcgmon.views.trends.picture import TrendPicture

_DAY_S = 24 * HOUR_S
_TRENDS_HEIGHT = 85 * MM
_LISTED_OF_A_KIND = 12  # days of pauses or of turning in bed would bury the rest
_MISSING = "–"
_TERMS = (
    "Episodes are judged by the ST change watched. The raw change also holds what was put down to "
    "body position, drift or heart rate."
)
_VECTOR_TERMS = (
    " ST-VM is the length of the ST vector, and QRS-VD the change in QRS area. Normalised values "
    "are taken after the loop has been turned and scaled to fit the reference."
)
_LEAD_TERMS = " Both are those of the lead that has changed most."


class Tables:
    def __init__(self, document: Document, findings: Findings) -> None:
        self._document, self._findings = document, findings
        self._time = partial(summary.moment_text, findings)

    def add(self) -> None:
        self._amendments()
        self._st_trends()
        self._episodes()
        self._hours()
        self._lists()
        self._history()
        self._rules()

    def _amendments(self) -> None:
        """They come first, since a reader may have acted on the report that was signed."""
        findings, sign_off = self._findings, self._findings.sign_off
        if not sign_off.amendments:
            return
        self._document.heading("Amendments since the first signature", keep_with=12 * MM)
        rows = []
        for index in sign_off.amendments:
            edit = findings.history[index]
            text = describe(edit, self._time, findings.history)
            if isinstance(edit, Conclude):
                earlier = [e.text for e in findings.history[:index] if isinstance(e, Conclude)]
                text += "".join(f". It read before: {old}" for old in earlier[-1:] if old)
            rows.append((text, str(edit.signature or "not recorded")))
        self._document.table((4, 2.7), rows, ("Change", "Made by"))

    def _st_trends(self) -> None:
        """Over several days, one picture is too coarse to show an episode's shape."""
        findings = self._findings
        from_s, to_s = findings.from_s, findings.duration_s
        if len(findings.table) < 2:
            return
        self._trend_figure("ST trends", from_s, to_s)
        terms = _TERMS + (_VECTOR_TERMS if findings.system.has_xyz else _LEAD_TERMS)
        self._document.text(terms, SMALL)
        self._caution()
        if to_s - from_s > 1.25 * _DAY_S:
            for day in range(math.ceil((to_s - from_s) / _DAY_S - 0.01)):
                start_s = from_s + day * _DAY_S
                title = f"Day {day + 1}, from {self._time(start_s)}"
                self._trend_figure(title, start_s, start_s + _DAY_S)

    def _caution(self) -> None:
        if caution := self._findings.info.st_caution:
            self._document.text(f"{caution}.", STRONG)

    def _trend_figure(self, title: str, start_s: float, end_s: float) -> None:
        picture = TrendPicture(LIGHT, figures.trend_content(self._findings), start_s, end_s)
        self._document.heading(title, keep_with=_TRENDS_HEIGHT + 3 * SMALL.line_height)
        self._document.figure(_TRENDS_HEIGHT, figures.side_by_side((1.0, picture)))

    def _episodes(self) -> None:
        findings, document = self._findings, self._document
        if not (episodes := [f for f in findings.of_kind(*ST_EPISODES) if f.stands]):
            return
        document.heading("ST episodes")
        rows = [
            (
                summary.episode_name(episode),
                self._time(episode.start_s),
                duration_text(episode.duration_s) + ", not ended" * (episode.event.end_s is None),
                _number(episode.size("peak_uv")),
                _number(findings.burden_uv_min(episode) or None),
                episode.event.text,
                episode.status[0].upper() + episode.status[1:],
            )
            for episode in episodes
        ]
        titles = ("Episode", "Onset", "Duration", "Peak (µV)", "Burden (µV·min)", "ST", "Verdict")
        document.table((2.7, 2.7, 2.4, 1.2, 1.9, 6.4, 2.7), rows, titles, (*[TEXT] * 6, STRONG))
        document.space(1 * MM)
        document.text(
            "Burden is the area under the ST change during the episode, within the period."
            + " Region and artery are estimates; depression in one wall mirrors elevation in the "
            "opposite one." * any(map(summary.place_text, episodes)),
            SMALL,
        )
        self._caution()

    def _hours(self) -> None:
        findings = self._findings
        if findings.duration_s - findings.from_s < 2 * HOUR_S:
            return
        edges_s = hour_edges(findings.from_s, findings.duration_s, findings.info.start_time)
        self._document.heading("Hour by hour")
        titles = (
            *(
                "From",
                "Rate, median\n(lowest to highest)",
                "Beats",
                "Ventr.\nbeats",
                "Runs\nand VT",
            ),
            *("Pauses", "AF\nmin", "Ischaemia\nmin", "QTc\nms", "Unreadable\nmin"),
        )
        rows = [self._hour(start_s, end_s) for start_s, end_s in pairwise(edges_s)]
        self._document.table((3, 3.7, 1.5, 1.5, 1.6, 1.6, 1.2, 2.1, 1.3, 2.3), rows, titles)

    def _hour(self, start_s: float, end_s: float) -> list[str]:
        findings = self._findings
        totals = findings.totals_in(start_s, end_s)
        rate, ectopy = totals.heart_rate, findings.counted_beats.part(start_s, end_s).ectopy()

        def begun(*kinds: EventKind) -> int:
            tallies = (totals.by_kind[kind] for kind in kinds if kind in totals.by_kind)
            return sum(event.start_s >= start_s for tally in tallies for event in tally.events)

        def minutes(kind: EventKind) -> int:
            return (
                math.ceil(totals.by_kind[kind].total_s / 60 - 0.01) if kind in totals.by_kind else 0
            )

        has_rhythm = bool(totals.rhythm_watched_s)
        is_sought = has_rhythm and not findings.lacks_everyday_rhythms
        numbers = (
            ectopy.beats,
            ectopy.by_class[BeatClass.VENTRICULAR] if has_rhythm else None,
            begun(EventKind.VENTRICULAR_RUN, EventKind.VENTRICULAR_TACHYCARDIA)
            if is_sought
            else None,
            begun(EventKind.PAUSE, EventKind.NO_BEATS) if is_sought else None,
            minutes(EventKind.ATRIAL_FIBRILLATION) if is_sought else None,
            minutes(EventKind.ISCHAEMIA) if totals.st_watched_s else None,
            totals.qtc.median if totals.qtc else None,
            (totals.length_s - totals.rhythm_watched_s) / 60,
        )
        rates = f"{rate.median:.0f} ({rate.low:.0f} to {rate.high:.0f})" if rate else _MISSING
        return [self._time(start_s + 1e-3), rates, *map(_number, numbers)]

    def _lists(self) -> None:
        entries = timeline(self._findings, self._time)
        entries = [entry for entry in entries if entry.finding is None or entry.finding.stands]
        for title, topics in (
            ("Rhythm and QTc findings", (Topic.ARRHYTHMIA,)),
            ("Notes", (Topic.NOTE,)),
            ("Other events", (Topic.EVENT, Topic.SIGNAL)),
            ("Alarms at the bedside", (Topic.ALARM,)),
        ):
            listed, remarks = _worst_of_each_kind([e for e in entries if e.topic in topics])
            if rows := list(map(self._row, listed)):
                self._document.heading(title, keep_with=12 * MM)
                if remarks:
                    text = f"{'; '.join(remarks)}. The export of events has them all."
                    self._document.text(text, SMALL)
                if any(row[2] for row in rows):
                    titles = (
                        "Time",
                        "Description",
                        "Made by" if Topic.NOTE in topics else "Verdict",
                    )
                    shares = (1.1, 3.1, 2.4) if Topic.NOTE in topics else (1.1, 4.3, 1.2)
                    self._document.table(shares, rows, titles)
                else:
                    self._document.table((1.1, 5.5), [r[:2] for r in rows], ("Time", "Description"))

    def _row(self, entry: Entry) -> tuple[str, str, str]:
        at = self._time(entry.start_s)
        if (finding := entry.finding) is None:
            return (
                at,
                entry.text,
                str(entry.signature or "not recorded" * (entry.edit_index is not None)),
            )
        is_said = entry.topic is Topic.ARRHYTHMIA or finding.signature
        lasted = summary.size_text(finding).split(" · ")[0]
        return (
            at,
            entry.text + f" ({lasted})" * (lasted not in entry.text),
            finding.verdict.capitalize() if is_said else "",
        )

    def _history(self) -> None:
        """An edit that this analysis does not reflect is none of its business."""
        findings = self._findings
        rows = [
            (describe(edit, self._time), str(edit.signature or "not recorded"))
            for edit in _joined(findings.edits.values())
            if not isinstance(edit, AddNote | SaveStrip | Conclude)
            and (edit in findings.plan.edits or not changes_analysis(edit))
            and findings.concerns(edit)
        ]
        if rows:
            self._document.heading("Verdicts and edits made in review", keep_with=12 * MM)
            self._document.table((4, 2.7), rows, ("Change", "Made by"))

    def _rules(self) -> None:
        """Those in force when the period began, and each change within it."""
        findings, document = self._findings, self._document
        document.heading("Rules in force", keep_with=12 * MM)
        rules = self._rules_of(findings.plan.settings_at(findings.from_s))
        scope = summary.old_analysis_text(findings) or ARRHYTHMIA_SCOPE
        document.text("\n".join([f"{findings.title}. {scope}", *rules]), SMALL)
        for command in findings.plan.commands:
            if (
                isinstance(command, ChangeSettings)
                and findings.from_s < command.at_s < findings.duration_s
            ):
                before, rules = rules, self._rules_of(command.settings)
                if changed := [rule for rule in rules if rule not in before]:
                    document.text(f"From {self._time(command.at_s)}: {' '.join(changed)}", SMALL)

    def _rules_of(self, settings: Settings) -> list[str]:
        """An earlier release had other rules, so only its settings can be stated."""
        findings = self._findings
        rules = [
            f"Beats are averaged over {settings.interval_s:g} s, and ST is read at "
            f"J+{settings.st_point_ms} ms. Rates are those of these intervals."
        ]
        if not summary.old_analysis_text(findings):
            return [*rules, episode_rule(settings, findings.system), *rhythm_rules(settings)]
        limits = (
            f"Its ST limit was set to {settings.threshold_uv(findings.system):g} µV and its "
            f"duration to {duration_text(settings.ischaemia_duration_s)}."
        )
        return [*rules, limits]


def _joined(edits: Iterable[Edit]) -> Iterator[Edit]:
    """One person's run of the same verdict on one kind is one edit, with the time of the last."""

    def sameness(edit: Edit) -> object:
        if not isinstance(edit, JudgeFindings):
            return id(edit)
        who = edit.signature and edit.signature.who
        return edit.verdict, edit.renamed, who, {target.kind for target in edit.targets}

    for _, run in groupby(edits, sameness):
        *earlier, last = run
        targets = [t for edit in earlier if isinstance(edit, JudgeFindings) for t in edit.targets]
        yield (
            replace(last, targets=(*targets, *last.targets))
            if isinstance(last, JudgeFindings)
            else last
        )


def _worst_of_each_kind(entries: list[Entry]) -> tuple[list[Entry], list[str]]:
    """The entries to list, in time order, and a remark on each kind that had too many."""
    by_kind, listed, remarks = defaultdict(list), [], []
    for entry in entries:
        if entry.finding:
            by_kind[entry.finding.kind].append((-severity(entry.finding), entry.start_s, entry))
        else:
            listed.append(entry)
    for kind, ranked in by_kind.items():
        listed += [entry for *_, entry in sorted(ranked, key=lambda r: r[:2])[:_LISTED_OF_A_KIND]]
        if len(ranked) > _LISTED_OF_A_KIND:
            remarks.append(f"{NAMES[kind]}: the {_LISTED_OF_A_KIND} longest of {len(ranked)}")
    return sorted(listed, key=lambda entry: entry.start_s), remarks


def _number(value: float | None) -> str:
    return _MISSING if value is None else f"{value:z.0f}"
