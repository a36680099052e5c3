"""What the report says, in order."""

import math
from dataclasses import replace
from functools import partial

from vcgcore.leads.names import TWELVE_LEADS, XYZ
from vcgcore.measures.catalogue import MEASURES
from vcgcore.results import EventKind, TrendPoint
from vcgcore.review.findings import Episode, Findings
from vcgcore.review.strip import FILTER_TEXT, LeadSet, lead_origin
from vcgcore.review.timeline import Entry, Topic, timeline
from vcgmon import NO_ARRHYTHMIA_ANALYSIS, NOT_CERTIFIED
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
from vcgmon.theme import LIGHT
from vcgmon.views.beat_picture import BeatPicture
from vcgmon.views.bullseye import BullsEyePicture
from vcgmon.views.comparison import Stage
from vcgmon.views.loop.projections import ProjectionsPicture
from vcgmon.views.loop.scene import Options, build_scene
from vcgmon.views.time_axis import duration_text
from vcgmon.views.trends.content import TrendContent
from vcgmon.views.trends.picture import TrendPicture

_FACT_SHARES = (1, 5.6)
_DAY_S = 86400.0
_TRENDS_HEIGHTS = (100 * MM, 85 * MM, 70 * MM)  # a lower one is taken to keep to one page
_LISTED_TURNS = 20
_PAPER = "25 mm/s, 10 mm/mV"
_BEAT_COLUMNS = {
    "heart_rate_bpm": "Rate",
    "qrs_duration_ms": "QRS",
    "qt_ms": "QT",
    "qtc_ms": "QTc",
    "st_vm_uv": "ST-VM",
}
_CHANGE_COLUMNS = {
    "stc_vm_uv": "STC-VM",
    "stc_vm_ms_uv": "STC-VM*",
    "qrs_vd_ms_uvs": "QRS-VD*",
    "turn_angle_deg": "Loop turn",
}
_REFERENCE_COLUMNS = {
    "pr_ms": "PR",
    "qrst_angle_area_deg": "QRS-T angle",
    "svg_magnitude_mvms": "Ventr. gradient",
}
_TERMS = (
    "ST-VM is the length of the ST vector, STC-VM its change from the reference, and QRS-VD the "
    "change in QRS area. Normalised values are taken after the loop has been turned and scaled "
    "to fit the reference, which removes most of the effect of body position."
)


class Sections:
    def __init__(self, findings: Findings) -> None:
        self.document = Document()
        self._findings = findings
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
        document.text("Vectorcardiographic ST report", TITLE)
        if summary.is_simulated(findings):
            document.text("SIMULATED PATIENT: this is no one's ECG.", STRONG)
        document.text(f"{NOT_CERTIFIED} {NO_ARRHYTHMIA_ANALYSIS}", SMALL)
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
        self._trend_figure("Trends", 0.0, findings.duration_s, height)
        self.document.text(_TERMS, SMALL)

    def _daily_trends(self, height: float) -> None:
        """Over several days, one picture is too coarse to show an episode's shape."""
        duration_s = self._findings.duration_s
        if duration_s > 1.25 * _DAY_S:
            for day in range(math.ceil(duration_s / _DAY_S - 0.01)):
                title = f"Day {day + 1}, from {self._time(day * _DAY_S)}"
                self._trend_figure(title, day * _DAY_S, (day + 1) * _DAY_S, height)

    def _trend_figure(self, title: str, start_s: float, end_s: float, height: float) -> None:
        layout = figures.first_layout(self._findings)
        picture = TrendPicture(LIGHT, replace(self._content, layout=layout), start_s, end_s)
        self.document.heading(title, keep_with=height + 3 * SMALL.line_height)
        self.document.figure(height, figures.side_by_side((1.0, picture)))

    def _episode_table(self) -> None:
        if not (episodes := self._findings.episodes):
            return
        self.document.heading("Episodes")
        titles = ("No.", "Onset", "Duration", "Peak (µV)", "Burden (µV·min)", "ST change")
        rows = [
            (
                str(episode.number),
                self._time(episode.start_s),
                self._lasted(episode),
                f"{episode.peak_uv:.0f}",
                f"{episode.burden_uv_min:.0f}",
                str(episode.event.details["direction"]),
                summary.region_text(episode),
                episode.verdict.capitalize(),
            )
            for episode in episodes
        ]
        self.document.table(
            (1, 3.2, 2.7, 1.4, 1.9, 4, 3, 2.7),
            rows,
            (*titles, "Region (model estimate)", "Verdict"),
            (*[TEXT] * 7, STRONG),
        )
        self.document.space(1 * MM)
        self.document.text(
            "Burden is the area under the ST change during the episode. The region is estimated "
            "from one model thorax and is not clinically validated; depression in one wall mirrors "
            "elevation in the opposite one. X, Y and Z alone give only the direction.",
            SMALL,
        )

    def _lists(self) -> None:
        entries = timeline(self._findings, self._time)
        # Days of turning in bed would bury the rest. The summary counts them, the trends show them.
        if sum(entry.kind is EventKind.POSTURE for entry in entries) > _LISTED_TURNS:
            entries = [entry for entry in entries if entry.kind is not EventKind.POSTURE]
        for title, topics in (
            ("Notes", (Topic.NOTE,)),
            ("Edits made in review", (Topic.EDIT,)),
            ("Other events", (Topic.EVENT, Topic.SIGNAL)),
            ("Alarms at the bedside", (Topic.ALARM,)),
        ):
            if rows := [self._row(entry) for entry in entries if self._listed(entry, topics)]:
                self.document.heading(title, keep_with=12 * MM)
                self.document.table((1.1, 5.5), rows, ("Time", "Description"))

    def reference(self) -> None:
        findings, document = self._findings, self.document
        document.new_page()
        time_s = findings.duration_s / 2
        if beat := findings.first_reference:
            point, time_s = findings.reference_point(beat), (beat.start_s + beat.end_s) / 2
            document.heading(f"Reference at {self._time(beat.start_s)}, from {beat.n_beats} beats")
            self._values(_BEAT_COLUMNS | _REFERENCE_COLUMNS, {"Average beat": point})
            scene = build_scene(point, Options(names=("", "Reference")), LIGHT)
            self._captioned(
                "Loops", 52, figures.side_by_side((1, ProjectionsPicture(LIGHT, scene)))
            )
        else:
            document.heading("No average was good enough for a reference")
        self._ecg(time_s, LeadSet.TWELVE, len(TWELVE_LEADS), 119)
        self._ecg(time_s, LeadSet.XYZ, len(XYZ), self._rest_of_page_mm)

    def episode(self, episode: Episode) -> None:
        findings, document = self._findings, self.document
        document.new_page()
        document.heading(f"Episode {episode.number}: {episode.verdict}")
        region = episode.event.details.get("region")
        document.text(
            f"From {self._time(episode.start_s)}, for {self._lasted(episode)}. "
            f"{episode.event.text}. Burden {episode.burden_uv_min:.0f} µV·min."
            + f" Region (model estimate): {region}."
            * bool(region)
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
        self._values(_BEAT_COLUMNS | _CHANGE_COLUMNS, values)
        if point.caution:
            document.text(point.caution, STRONG)
        self._comparison(episode, point)
        origin = lead_origin(findings.info.leads, LeadSet.TWELVE, point.beat.transform)
        caption = f"Average beats, not normalised: peak black, reference grey · {origin} · {_PAPER}"
        self._captioned(caption, 62, figures.twelve_lead_beats(point.beat, point.reference))
        self._ecg(episode.peak_s, LeadSet.XYZ, len(XYZ), self._rest_of_page_mm)

    def _comparison(self, episode: Episode, point: TrendPoint) -> None:
        settings, names = self._findings.plan.settings_at(point.start_s), ("Reference", "Peak")
        fitted = settings.normalise and not point.caution
        margin_s = max(episode.duration_s / 2, 120.0)
        course = TrendPicture(
            LIGHT,
            replace(self._content, layout=(("st_change_uv",), ("heart_rate_bpm",))),
            max(episode.start_s - margin_s, 0.0),
            min(episode.end_s + margin_s, self._findings.duration_s),
        )
        beats = BeatPicture(LIGHT, point, fitted, names)
        self._captioned(
            "Course, and average beats" + ", normalised" * fitted,
            46,
            figures.side_by_side((0.4, course), (0.6, beats)),
        )
        options = Options(stage=Stage.FITTED if fitted else Stage.ORIGINAL, names=names)
        loops = ProjectionsPicture(LIGHT, build_scene(point, options, LIGHT))
        if "region" in episode.event.details:
            pictures = (0.58, loops), (0.42, BullsEyePicture(LIGHT, point))
            self._captioned("Loops, and ST change by region", 50, figures.side_by_side(*pictures))
        else:
            self._captioned("Loops", 50, figures.side_by_side((1.0, loops)))

    def _ecg(self, time_s: float, lead_set: LeadSet, n_leads: int, height_mm: float) -> None:
        findings = self._findings
        origin = lead_origin(
            findings.info.leads, lead_set, findings.plan.settings_at(time_s).transform
        )
        caption = f"ECG around {self._time(time_s)} · {origin} · {FILTER_TEXT} · {_PAPER}"
        caption += " · simultaneous" * (lead_set is LeadSet.TWELVE)
        self._captioned(caption, height_mm, figures.ecg(findings, time_s, lead_set, n_leads))

    @property
    def _rest_of_page_mm(self) -> float:
        """For a last strip and its caption, unless that leaves it too low to read."""
        return max(self.document.room / MM - 6, 36)

    def _captioned(self, caption: str, height_mm: float, figure: Figure) -> None:
        self.document.space(1.2 * MM)
        self.document.keep_together(height_mm * MM + SMALL.line_height)
        self.document.text(caption, SMALL)
        self.document.figure(height_mm * MM, figure)

    def _values(self, columns: dict[str, str], rows: dict[str, TrendPoint]) -> None:
        titles = [f"{name}\n{MEASURES[key].unit}" for key, name in columns.items()]
        cells = [
            [name, *(MEASURES[k].text(p.values[k]) if k in p.values else "–" for k in columns)]
            for name, p in rows.items()
        ]
        shares = [max(len(name), 5) + 2 for name in columns.values()]
        self.document.space(1 * MM)
        corner = "* normalised" * any("*" in name for name in columns.values())
        self.document.table((24, *shares), cells, (corner, *titles))

    def _lasted(self, episode: Episode) -> str:
        """An episode that runs into the end of the signal may have lasted much longer."""
        unfinished = episode.end_s >= self._findings.analysed_until_s
        return duration_text(episode.duration_s) + ", not ended" * unfinished

    def _listed(self, entry: Entry, topics: tuple[Topic, ...]) -> bool:
        """An edit that this analysis does not reflect is none of its business."""
        if entry.topic is Topic.EDIT and entry.edit_index is not None:
            edit = self._findings.edits[entry.edit_index]
            return entry.topic in topics and edit in self._findings.plan.edits
        return entry.topic in topics

    def _row(self, entry: Entry) -> tuple[str, str]:
        text = entry.text
        if entry.topic is Topic.SIGNAL or entry.kind is EventKind.CONDUCTION_CHANGE:
            text = f"{text} (for {duration_text(entry.duration_s)})"
        return self._time(entry.start_s), text
