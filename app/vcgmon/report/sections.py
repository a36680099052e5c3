"""What the report says, in order."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from vcgcore.measures.catalogue import MEASURES
from vcgcore.results import AverageBeat, EventKind, TrendPoint
from vcgcore.review.edits import Verdict
from vcgcore.review.findings import ARRHYTHMIAS, Episode, Findings
from vcgcore.review.strip import FILTER_TEXT, LeadSet, lead_names, lead_origin
from vcgcore.review.timeline import Entry, Topic, timeline
from vcgcore.thorax.aimed import source_leads
from vcgmon import NOT_CERTIFIED
from vcgmon.report import figures, summary
from vcgmon.report.document import (
    BODY,
    COLUMN_TITLE,
    MM,
    SMALL,
    STRONG,
    TEXT,
    TITLE,
    Document,
    Figure,
    Style,
)
from vcgmon.toolkit.theme import LIGHT
from vcgmon.views.beat_picture import BeatPicture
from vcgmon.views.bullseye import BullsEyePicture
from vcgmon.views.comparison import Stage
from vcgmon.views.ecg_paper import STANDARD_SCALE
from vcgmon.views.key_figures import RAW_CHANGE, WATCHED, st_levels, value_of
from vcgmon.views.loop.projections import ProjectionsPicture
from vcgmon.views.loop.scene import Options, build_scene
from vcgmon.views.time_axis import duration_text
from vcgmon.views.trends.content import EVENT_NAMES, TrendContent
from vcgmon.views.trends.picture import TrendPicture

_FACT_SHARES = (1, 5.6)
_DAY_S = 86400.0
_TRENDS_HEIGHTS = (100 * MM, 85 * MM, 70 * MM)  # a lower one is taken to keep to one page
_LISTED_TURNS = 20
_STRIPS_OF_A_KIND = 12
_STRIP_MM = 60
_LEAD_MM = 40  # of a strip's height, at most
_LASTING = (Topic.SIGNAL, Topic.ARRHYTHMIA)
_INTERVAL_COLUMNS = {
    "heart_rate_bpm": "Rate",
    "qrs_duration_ms": "QRS",
    "qt_ms": "QT",
    "qtc_ms": "QTc",
}
_CHANGE_COLUMNS = {
    WATCHED: "ST change",
    RAW_CHANGE: "Raw change",
    "qrs_vd_ms_uvs": "QRS-VD*",
    "turn_angle_deg": "Loop turn",
}
_REFERENCE_COLUMNS = {
    "pr_ms": "PR",
    "qrst_angle_area_deg": "QRS-T angle",
    "svg_magnitude_mvms": "Ventr. gradient",
}
_TERMS = (
    "Episodes are judged by the ST change watched. The raw change also holds what was put down to "
    "body position, drift or heart rate."
)
_VECTOR_TERMS = (
    " ST-VM is the length of the ST vector, and QRS-VD the change in QRS area. Normalised values "
    "are taken after the loop has been turned and scaled to fit the reference."
)
_LEAD_TERMS = " Both are those of the lead that has changed most."


class Sections:
    def __init__(self, findings: Findings) -> None:
        self.document = Document()
        self._findings = findings
        self._has_xyz = findings.system.has_xyz
        self._content: TrendContent = figures.trend_content(findings)
        self._time = partial(summary.moment_text, findings)

    def overview(self) -> None:
        """All that comes before the reference, which starts a page."""
        first = self._overview(_TRENDS_HEIGHTS[0])
        if len(first.pages) == 2 and first.room > BODY.height() * 2 / 3:
            lower = map(self._overview, _TRENDS_HEIGHTS[1:])
            self.document = next((d for d in lower if len(d.pages) == 1), first)

    def _overview(self, trends_height: float) -> Document:
        self.document = Document()
        self._summary()
        self._trends(trends_height)
        self._episode_table()
        self._daily_trends(trends_height)
        self._lists()
        return self.document

    def _summary(self) -> None:
        document, findings = self.document, self._findings
        document.text(summary.title(findings), TITLE)
        if summary.is_simulated(findings):
            document.text("SIMULATED PATIENT: this is no one's ECG.", STRONG)
        scope = summary.FIRST_RELEASE if findings.is_of_first_release else summary.RHYTHMS_SOUGHT
        document.text(f"{NOT_CERTIFIED} {scope}", SMALL)
        document.space(2 * MM)
        document.table(_FACT_SHARES, summary.recording_facts(findings), styles=(COLUMN_TITLE, TEXT))
        document.heading("Summary")
        document.text(summary.headline(findings), Style(13, bold=True))
        document.space(1 * MM)
        document.table(_FACT_SHARES, summary.result_facts(findings), styles=(COLUMN_TITLE, TEXT))

    def _trends(self, height: float) -> None:
        findings = self._findings
        if len(findings.table) < 2:
            return
        self._trend_figure("Trends", findings.from_s, findings.duration_s, height)
        self.document.text(_TERMS + (_VECTOR_TERMS if self._has_xyz else _LEAD_TERMS), SMALL)

    def _daily_trends(self, height: float) -> None:
        """Over several days, one picture is too coarse to show an episode's shape."""
        duration_s = self._findings.duration_s
        if duration_s - (from_s := self._findings.from_s) > 1.25 * _DAY_S:
            for day in range(int(from_s / _DAY_S), math.ceil(duration_s / _DAY_S - 0.01)):
                title = f"Day {day + 1}, from {self._time(day * _DAY_S)}"
                self._trend_figure(title, day * _DAY_S, (day + 1) * _DAY_S, height)

    def _trend_figure(self, title: str, start_s: float, end_s: float, height: float) -> None:
        picture = TrendPicture(LIGHT, self._content, start_s, end_s)
        self.document.heading(title, keep_with=height + 3 * SMALL.line_height)
        self.document.figure(height, figures.side_by_side((1.0, picture)))

    def _episode_table(self) -> None:
        if not (episodes := self._findings.episodes):
            return
        self.document.heading("Episodes")
        titles = ("No.", "Onset", "Duration", "Peak (µV)", "Burden (µV·min)", "ST change")
        placed = any(map(summary.place_text, episodes))
        rows = [
            (
                str(episode.number),
                self._time(episode.start_s),
                self._lasted(episode.start_s, episode.end_s),
                f"{episode.peak_uv:.0f}",
                f"{episode.burden_uv_min:.0f}",
                str(episode.event.details["direction"]),
                *[summary.place_text(episode) or "unsure"] * placed,
                episode.verdict.capitalize(),
            )
            for episode in episodes
        ]
        self.document.table(
            (1, 3.2, 2.7, 1.4, 1.9, 4, *[3] * placed, 2.7),
            rows,
            (*titles, *["Region, artery (estimate)"] * placed, "Verdict"),
            (*[TEXT] * (6 + placed), STRONG),
        )
        self.document.space(1 * MM)
        self.document.text(
            "Burden is the area under the ST change during the episode."
            + " Region and artery are estimates; depression in one wall mirrors elevation in the "
            "opposite one." * placed,
            SMALL,
        )

    def _lists(self) -> None:
        entries = timeline(self._findings, self._time)
        # Days of turning in bed would bury the rest. The summary counts them, the trends show them.
        if sum(entry.kind is EventKind.POSTURE for entry in entries) > _LISTED_TURNS:
            entries = [entry for entry in entries if entry.kind is not EventKind.POSTURE]
        for title, topics in (
            ("Arrhythmias", (Topic.ARRHYTHMIA,)),
            ("Notes", (Topic.NOTE,)),
            ("Verdicts and edits made in review", (Topic.EPISODE, Topic.EDIT)),
            ("Other events", (Topic.EVENT, Topic.SIGNAL)),
            ("Alarms at the bedside", (Topic.ALARM,)),
        ):
            if rows := [self._row(e) for e in entries if e.topic in topics and self._listed(e)]:
                self.document.heading(title, keep_with=12 * MM)
                if any(row[2] for row in rows):
                    self.document.table((1.1, 3.1, 2.4), rows, ("Time", "Description", "Made by"))
                else:
                    self.document.table((1.1, 5.5), [r[:2] for r in rows], ("Time", "Description"))

    def arrhythmias(self) -> None:
        """The onset of each; of the longest, where one kind would fill many pages."""
        findings, document = self._findings, self.document
        if not (events := findings.arrhythmias):
            return
        longest = sorted(events, key=lambda event: event.start_s - findings.end_of(event))
        shown = [
            event
            for kind in ARRHYTHMIAS
            for event in [event for event in longest if event.kind is kind][:_STRIPS_OF_A_KIND]
        ]
        document.heading("Arrhythmias: the ECG at each onset", keep_with=(_STRIP_MM + 16) * MM)
        document.text(f"{FILTER_TEXT} · {STANDARD_SCALE}", SMALL)
        if len(shown) < len(events):
            text = f"The {_STRIPS_OF_A_KIND} longest of each kind. The review desk shows them all."
            document.text(text, SMALL)
        for event in sorted(shown, key=lambda event: event.start_s):
            lasted = self._lasted(event.start_s, findings.end_of(event))
            parts = self._time(event.start_s), EVENT_NAMES[event.kind], lasted
            caption = " · ".join(filter(None, (*parts, summary.rate_text(event.text))))
            self._captioned(caption, _STRIP_MM, figures.rhythm(findings, event.start_s), STRONG)

    def reference(self) -> None:
        findings, document = self._findings, self.document
        document.new_page()
        time_s = (findings.from_s + findings.duration_s) / 2
        if beat := findings.first_reference:
            point, time_s = findings.reference_point(beat), (beat.start_s + beat.end_s) / 2
            document.heading(f"Reference at {self._time(beat.start_s)}, from {beat.n_beats} beats")
            if finding := findings.finding_in(beat):
                document.text(f"{finding}.", STRONG)
            self._values(_REFERENCE_COLUMNS, {"Average beat": point})
            names = ("", "Reference")
            if beat.has_vector:
                loops = ProjectionsPicture(LIGHT, build_scene(point, Options(names=names), LIGHT))
                self._captioned("Loops", 52 - 5 * bool(finding), figures.side_by_side((1, loops)))
            else:
                beats = figures.side_by_side((1, BeatPicture(LIGHT, point, names=names)))
                self._captioned("Average beat", 47 if self._has_xyz else 80, beats)
        else:
            document.heading("No average was good enough for a reference")
        if self._has_xyz:
            self._ecg(time_s, LeadSet.TWELVE, 119)
        self._last_ecg(time_s, beat)

    def episode(self, episode: Episode) -> None:
        findings, document = self._findings, self.document
        document.new_page()
        document.heading(f"Episode {episode.number}: {episode.verdict}")
        place, lasted = summary.place_text(episode), self._lasted(episode.start_s, episode.end_s)
        document.text(
            f"From {self._time(episode.start_s)}, for {lasted}. "
            f"{episode.event.text}. Burden {episode.burden_uv_min:.0f} µV·min."
            + f" Estimated place: {place}." * bool(place)
            + f" {episode.verdict.capitalize()} by {episode.signature}." * bool(episode.signature)
        )
        point = findings.point_at(episode.peak_s)
        if point is None or point.beat is None or point.reference is None:
            document.text("The average beat at its peak is not in the recording.")
            return
        names = (
            f"Reference {self._time(point.reference.start_s)}",
            f"Peak {self._time(point.start_s)}",
        )
        values = {names[0]: findings.reference_point(point.reference), names[1]: point}
        self._values(_CHANGE_COLUMNS, values)
        if point.caution:
            document.text(point.caution, STRONG)
        self._comparison(episode, point)
        if np.isfinite(point.beat.system.eight_leads(point.beat.leads_uv)).any() and self._has_xyz:
            origin = lead_origin(findings.info.leads, LeadSet.TWELVE, point.beat.transform)
            caption = "Average beats, not normalised: peak black, reference grey"
            beats = figures.twelve_lead_beats(point.beat, point.reference)
            self._captioned(f"{caption} · {origin} · {STANDARD_SCALE}", 62, beats)
        self._last_ecg(episode.peak_s, point.beat)

    def _comparison(self, episode: Episode, point: TrendPoint) -> None:
        assert point.beat and point.reference
        settings, names = self._findings.plan.settings_at(point.start_s), ("Reference", "Peak")
        has_loops = point.beat.has_vector and point.reference.has_vector
        fitted = has_loops and settings.normalise and not point.caution
        margin_s = max(episode.duration_s / 2, 120.0)
        course = TrendPicture(
            LIGHT,
            replace(self._content, layout=((WATCHED, RAW_CHANGE), ("heart_rate_bpm",))),
            max(episode.start_s - margin_s, 0.0),
            min(episode.end_s + margin_s, self._findings.duration_s),
        )
        beats = BeatPicture(LIGHT, point, fitted, names)
        if not has_loops:
            height_mm = 46 if self._has_xyz else 68
            self._captioned("Course", 46, figures.side_by_side((1.0, course)))
            self._captioned("Average beats", height_mm, figures.side_by_side((1.0, beats)))
            return
        self._captioned(
            "Course, and average beats" + ", normalised" * fitted,
            46,
            figures.side_by_side((0.4, course), (0.6, beats)),
        )
        options = Options(stage=Stage.FITTED if fitted else Stage.ORIGINAL, names=names)
        loops = ProjectionsPicture(LIGHT, build_scene(point, options, LIGHT))
        if source_leads(point.beat.system):
            pictures = (0.58, loops), (0.42, BullsEyePicture(LIGHT, point))
            self._captioned("Loops, and ST change by region", 50, figures.side_by_side(*pictures))
        else:
            self._captioned("Loops", 50, figures.side_by_side((1.0, loops)))

    def _ecg(self, time_s: float, lead_set: LeadSet, height_mm: float) -> None:
        findings = self._findings
        origin = lead_origin(
            findings.info.leads, lead_set, findings.plan.settings_at(time_s).transform
        )
        caption = f"ECG around {self._time(time_s)} · {origin} · {FILTER_TEXT} · {STANDARD_SCALE}"
        caption += " · simultaneous" * (len(lead_names(findings.info.leads, lead_set)) > 3)
        self._captioned(caption, height_mm, figures.ecg(findings, time_s, lead_set))

    def _last_ecg(self, time_s: float, beat: AverageBeat | None) -> None:
        """It takes the rest of the page, unless that leaves it too low to read."""
        height_mm = max(self.document.room / MM - 6, 36)
        if self._has_xyz and beat and beat.leads_off:  # X, Y and Z might all be blank
            caption = f"ECG around {self._time(time_s)} · {FILTER_TEXT} · {STANDARD_SCALE}"
            self._captioned(caption, height_mm, figures.rhythm(self._findings, time_s))
        elif self._has_xyz:
            self._ecg(time_s, LeadSet.XYZ, height_mm)
        else:
            wanted_mm = _LEAD_MM * len(self._findings.system.leads)
            self._ecg(time_s, LeadSet.RECORDED, min(wanted_mm, height_mm))

    def _captioned(
        self, caption: str, height_mm: float, figure: Figure, style: Style = SMALL
    ) -> None:
        self.document.space(1.2 * MM)
        self.document.keep_together(height_mm * MM + style.line_height)
        self.document.text(caption, style)
        self.document.figure(height_mm * MM, figure)

    def _values(self, further: dict[str, str], rows: dict[str, TrendPoint]) -> None:
        """The intervals and ST levels, and what these leads give of the further columns."""
        system = self._findings.system
        levels = {f.key: f.title for f in st_levels(system)}
        wanted = _INTERVAL_COLUMNS | levels | further
        columns = {key: name for key, name in wanted.items() if MEASURES[key].is_offered(system)}
        titles = [f"{name}\n{MEASURES[key].unit}" for key, name in columns.items()]
        cells = [[name, *(_cell(point, key) for key in columns)] for name, point in rows.items()]
        shares = [min(max(len(name), 5), 15) + 2 for name in columns.values()]
        self.document.space(1 * MM)
        corner = "* normalised" * any("*" in further.get(key, "") for key in columns)
        self.document.table((24, *shares), cells, (corner, *titles))

    def _lasted(self, start_s: float, end_s: float) -> str:
        """What runs into the end of the signal may have lasted much longer."""
        unfinished = end_s >= self._findings.analysed_until_s
        return duration_text(end_s - start_s) + ", not ended" * unfinished

    def _listed(self, entry: Entry) -> bool:
        """An edit that this analysis does not reflect is none of its business."""
        if entry.topic is Topic.EDIT and entry.edit_index is not None:
            return self._findings.edits[entry.edit_index] in self._findings.plan.edits
        return entry.episode is None or entry.episode.verdict is not Verdict.UNREVIEWED

    def _row(self, entry: Entry) -> tuple[str, str, str]:
        text = entry.text
        if entry.episode:
            text = f"Episode {entry.episode.number} {entry.episode.verdict}"
        elif entry.topic in _LASTING or entry.kind is EventKind.CONDUCTION_CHANGE:
            text = f"{text} (for {duration_text(entry.duration_s)})"
        by_reviewer = entry.episode is not None or entry.edit_index is not None
        return self._time(entry.start_s), text, str(entry.signature or "not recorded" * by_reviewer)


def _cell(point: TrendPoint, key: str) -> str:
    value = value_of(point.values, key)
    return "–" if value is None else MEASURES[key].text(value)
