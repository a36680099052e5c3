"""The report's evidence: strips of the rhythms, and pages for each ST episode and the reference."""

from dataclasses import replace
from functools import partial

import numpy as np

from vcgcore.measures.catalogue import MEASURES
from vcgcore.results import AverageBeat, EventKind, TrendPoint
from vcgcore.review.callipers import readings
from vcgcore.review.ecg_page import page_of
from vcgcore.review.findings import Findings
from vcgcore.review.kinds import CLINICAL, GRAVE, NAMES, ST_EPISODES
from vcgcore.review.reanalysis import Progress
from vcgcore.review.strip import FILTER_TEXT, LeadSet, lead_names, lead_origin
from vcgcore.review.timeline import extremes
from vcgcore.review.verdicts import Finding
from vcgcore.thorax.aimed import source_leads
from vcgmon.paper.ecg_sheet import ecg_sheet
from vcgmon.paper.typeset import MM, SMALL, STRONG
from vcgmon.report import figures, summary
from vcgmon.report.answers import severity
from vcgmon.report.document import Document
from vcgmon.toolkit.theme import LIGHT
from vcgmon.views.beat_picture import BeatPicture
from vcgmon.views.bullseye import BullsEyePicture
from vcgmon.views.comparison import Stage
from vcgmon.views.ecg_paper import STANDARD_SCALE
from vcgmon.views.key_figures import RAW_CHANGE, WATCHED, st_levels, value_of
from vcgmon.views.loop.projections import ProjectionsPicture
from vcgmon.views.loop.scene import Options, build_scene
from vcgmon.views.time_axis import duration_text
from vcgmon.views.trends.picture import TrendPicture

# How many of a kind are shown, the worst first. Every ischaemic episode has its pages.
_MOST_SHOWN = dict.fromkeys(CLINICAL, 3) | dict.fromkeys(GRAVE, 12)
_LEAD_IN_S = 2.0
_LEAD_MM = 40  # of a strip's height, at most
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


class Evidence:
    def __init__(self, document: Document, findings: Findings) -> None:
        self.document, self._findings = document, findings
        self._has_xyz = findings.system.has_xyz
        self._content = figures.trend_content(findings)
        self._time = partial(summary.moment_text, findings)

    def add(self, progress: Progress) -> None:
        """The reference comes last, so that the first ECG that a reader meets is an episode's."""
        self._saved_strips()
        self._rhythm_strips()
        episodes = [episode for episode in self._findings.episodes if episode.stands]
        episodes += self._worst(EventKind.ST_DEVIATION)
        for done, episode in enumerate(episodes):
            progress(done / len(episodes))
            self._episode(episode)
        self._reference()

    def _worst(self, *kinds: EventKind) -> list[Finding]:
        """Kind by kind, the worst first."""
        ranked = sorted(self._findings.standing, key=severity, reverse=True)
        return [
            f for kind in kinds for f in [f for f in ranked if f.kind is kind][: _MOST_SHOWN[kind]]
        ]

    def _saved_strips(self) -> None:
        findings, document = self._findings, self.document
        for index, saved in enumerate(findings.saved_strips):
            height_mm, figure, strip = figures.saved_strip(findings, saved)
            if not index:
                document.heading("Strips chosen by the reviewer", keep_with=(height_mm + 8) * MM)
            caption = " · ".join(filter(None, (self._time(strip.start_s), saved.text)))
            document.captioned(caption, height_mm, figure, STRONG)
            for number, text in enumerate(readings(saved.callipers, findings.beat_table, strip), 1):
                document.text(f"{number}. {text}")
            by = f" · saved by {saved.signature}" * bool(saved.signature)
            document.text(f"{strip.caption} · {STANDARD_SCALE}{by}", SMALL)

    def _rhythm_strips(self) -> None:
        """The onset of each finding; of the worst, where one kind would fill many pages."""
        findings, document = self._findings, self.document
        kinds = [kind for kind in CLINICAL if kind not in ST_EPISODES]
        strips = []
        for finding in (shown := self._worst(*kinds)):
            count = len(findings.totals.by_kind[finding.kind].events)
            name = NAMES[finding.kind] + f" (one of {count})" * (count > 1)
            parts = self._time(finding.start_s), name, summary.size_text(finding), finding.status
            caption, start_s = " · ".join(parts), finding.start_s - _LEAD_IN_S
            if finding.kind is EventKind.ATRIAL_FIBRILLATION:  # its onset is known only roughly
                caption += " · the middle of it"
                start_s = (
                    min(finding.start_s + finding.duration_s / 2, findings.duration_s)
                    - figures.LINE_S / 2
                )
            strips.append((caption, max(start_s, findings.from_s)))
        strips += [
            (f"{self._time(entry.start_s)} · {entry.text}", entry.start_s - figures.LINE_S / 2)
            for entry in extremes(findings)
        ]
        for index, (caption, start_s) in enumerate(strips):
            height_mm, figure = figures.rhythm(findings, start_s)
            if not index:
                document.heading("Rhythm strips", keep_with=(height_mm + 16) * MM)
                has_more = len(shown) < sum(f.kind in kinds for f in findings.standing)
                text = f"{FILTER_TEXT} · {STANDARD_SCALE}"
                document.text(
                    text + " · of each kind, only the longest are shown" * has_more, SMALL
                )
            document.captioned(caption, height_mm, figure, STRONG)

    def _caution(self) -> None:
        if caution := self._findings.info.st_caution:
            self.document.text(f"{caution}.", STRONG)

    def _reference(self) -> None:
        findings, document = self._findings, self.document
        document.new_page()
        time_s = (findings.from_s + findings.duration_s) / 2
        if beat := findings.first_reference:
            point, time_s = findings.reference_point(beat), (beat.start_s + beat.end_s) / 2
            document.heading(
                f"Reference at {self._time(beat.start_s)}: the baseline, not an episode"
            )
            text = f"Changes are measured from this average of {beat.n_beats} beats."
            document.text(f"{text} Do not hand this page on as the ECG of an event.", STRONG)
            self._caution()
            if finding := findings.finding_in(beat):
                document.text(f"{finding}.", STRONG)
            self._values(_REFERENCE_COLUMNS, {"Average beat": point})
            names = ("", "Reference")
            if beat.has_vector:
                loops = ProjectionsPicture(LIGHT, build_scene(point, Options(names=names), LIGHT))
                self.document.captioned("Loops", 44, figures.side_by_side((1, loops)))
            else:
                beats = figures.side_by_side((1, BeatPicture(LIGHT, point, names=names)))
                self.document.captioned("Average beat", 47 if self._has_xyz else 80, beats)
        else:
            document.heading("No average was good enough for a reference")
        name = "REFERENCE ECG" if beat else "ECG"
        if self._has_xyz:
            self._ecg(name, time_s, LeadSet.TWELVE, min(119, document.room / MM - 50))
        self._last_ecg(name, time_s, beat)

    def _episode(self, episode: Finding) -> None:
        """With twelve leads, its own running ECG follows on a page that can be handed on alone."""
        findings, document = self._findings, self.document
        name = summary.episode_name(episode)
        document.new_page()
        document.heading(f"{name}: {episode.status}")
        place, burden = summary.place_text(episode), episode.size("burden_uv_min")
        document.text(
            f"From {self._time(episode.start_s)}, for {duration_text(episode.duration_s)}"
            + ", not ended" * (episode.event.end_s is None)
            + f". {episode.event.text.rstrip('.')}."
            + (f" Burden {burden:.0f} µV·min." if burden else "")
            + f" Estimated place: {place}." * bool(place)
            + f" {episode.verdict.capitalize()} by {episode.signature}." * bool(episode.signature)
        )
        self._caution()
        self._peak(episode)
        if self._has_xyz and episode.focus_s <= findings.file.n_samples / findings.info.rate_hz:
            sheet = ecg_sheet(page_of(findings, episode.focus_s))
            document.insert(replace(sheet, title=f"{name} at its peak"))

    def _peak(self, episode: Finding) -> None:
        findings, document = self._findings, self.document
        point = findings.point_at(episode.focus_s)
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
            self.document.captioned(f"{caption} · {origin} · {STANDARD_SCALE}", 62, beats)
        self._last_ecg("ECG", episode.focus_s, point.beat)

    def _comparison(self, episode: Finding, point: TrendPoint) -> None:
        assert point.beat and point.reference
        settings, names = self._findings.plan.settings_at(point.start_s), ("Reference", "Peak")
        has_loops = point.beat.has_vector and point.reference.has_vector
        fitted = has_loops and settings.normalise and "stc_vm_ms_uv" in point.values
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
            self.document.captioned("Course", 46, figures.side_by_side((1.0, course)))
            self.document.captioned("Average beats", height_mm, figures.side_by_side((1.0, beats)))
            return
        self.document.captioned(
            "Course, and average beats" + ", normalised" * fitted,
            46,
            figures.side_by_side((0.4, course), (0.6, beats)),
        )
        options = Options(stage=Stage.FITTED if fitted else Stage.ORIGINAL, names=names)
        loops = ProjectionsPicture(LIGHT, build_scene(point, options, LIGHT))
        if source_leads(point.beat.system):
            pictures = (0.58, loops), (0.42, BullsEyePicture(LIGHT, point))
            self.document.captioned(
                "Loops, and ST change by region", 50, figures.side_by_side(*pictures)
            )
        else:
            self.document.captioned("Loops", 50, figures.side_by_side((1.0, loops)))

    def _ecg(self, name: str, time_s: float, lead_set: LeadSet, height_mm: float) -> None:
        findings = self._findings
        origin = lead_origin(
            findings.info.leads, lead_set, findings.plan.settings_at(time_s).transform
        )
        caption = (
            f"{name} around {self._time(time_s)} · {origin} · {FILTER_TEXT} · {STANDARD_SCALE}"
        )
        caption += " · simultaneous" * (len(lead_names(findings.info.leads, lead_set)) > 3)
        self.document.captioned(caption, height_mm, figures.ecg(findings, time_s, lead_set))

    def _last_ecg(self, name: str, time_s: float, beat: AverageBeat | None) -> None:
        """It takes the rest of the page, unless that leaves it too low to read."""
        height_mm = max(self.document.room / MM - 9, 36)
        if self._has_xyz and beat and beat.leads_off:  # X, Y and Z might all be blank
            caption = f"{name} around {self._time(time_s)} · {FILTER_TEXT} · {STANDARD_SCALE}"
            self.document.captioned(
                caption, *figures.rhythm(self._findings, time_s - _LEAD_IN_S, height_mm)
            )
        elif self._has_xyz:
            self._ecg(name, time_s, LeadSet.XYZ, height_mm)
        else:
            wanted_mm = _LEAD_MM * len(self._findings.system.leads)
            self._ecg(name, time_s, LeadSet.RECORDED, min(wanted_mm, height_mm))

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


def _cell(point: TrendPoint, key: str) -> str:
    value = value_of(point.values, key)
    return "–" if value is None else MEASURES[key].text(value)
