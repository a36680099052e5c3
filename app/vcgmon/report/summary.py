"""The findings in words, for the report's first page and the desk."""

import re
from collections import Counter

import numpy as np

from vcgcore.measures.catalogue import MEASURES
from vcgcore.recording import Recording
from vcgcore.results import EventKind
from vcgcore.review.edits import Verdict
from vcgcore.review.findings import ARRHYTHMIAS, Episode, Findings
from vcgcore.review.strip import LeadSet, lead_origin
from vcgcore.settings import ChangeSettings, Settings
from vcgcore.stream import DeviceKind, Patient
from vcgmon.views.key_figures import LARGE_CHANGE_RULE, st_levels
from vcgmon.views.measure_text import label, value_text
from vcgmon.views.time_axis import TimeAxis, duration_text
from vcgmon.views.trends.content import EVENT_NAMES

RHYTHMS_SOUGHT = (
    "Of arrhythmias, only asystole and ventricular fibrillation and tachycardia are looked for."
)
FIRST_RELEASE = "This analysis is by the first release, which looked for no arrhythmia."


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def moment_text(findings: Findings, time_s: float) -> str:
    """With the date, if the recording runs past midnight."""
    axis = TimeAxis(findings.info.start_time)
    first, last = axis.clock(0), axis.clock(findings.duration_s)
    return axis.text(time_s, date=bool(first and last and first.date() != last.date()))


def patient_text(patient: Patient) -> str:
    bed = f"Bed {patient.bed}" if patient.bed[:1].isdigit() else patient.bed
    return " · ".join(filter(None, (patient.name, patient.identifier, bed)))


def is_simulated(findings: Findings) -> bool:
    file = findings.file
    played = isinstance(file, Recording) and file.kind is DeviceKind.SIMULATED
    return played or "simulated" in findings.info.source.lower()


def title(findings: Findings) -> str:
    return "Vectorcardiographic ST report" if findings.system.has_xyz else "ST monitoring report"


def place_text(episode: Episode) -> str:
    """The region and the artery, as far as they can be told."""
    details = episode.event.details
    return ", ".join(str(details[key]) for key in ("region", "artery") if details.get(key))


def rate_text(text: str) -> str:
    """The rate in an arrhythmia's text, if it gives one."""
    return next(iter(re.findall(r"\d+ bpm", text)), "")


def headline(findings: Findings) -> str:
    """A line each, the gravest first. Few episodes are no good news if the reference is ill."""
    counts = Counter(event.kind for event in findings.arrhythmias)
    parts = [f"{EVENT_NAMES[kind]} ×{counts[kind]}" for kind in ARRHYTHMIAS if counts[kind]]
    parts.append(_episodes(findings))
    if findings.finding_in(findings.first_reference):
        parts.append("ST is abnormal in the reference")
    return "\n".join(parts)


def _episodes(findings: Findings) -> str:
    """Never a bare "no episode" where none could have been found."""
    standing, settings = findings.standing_episodes, findings.plan.settings
    if standing:
        total_s = sum(episode.duration_s for episode in standing)
        burden = sum(episode.burden_uv_min for episode in standing)
        return (
            f"{counted(len(standing), 'ischaemic episode')}, {duration_text(total_s)} in all; "
            f"total burden {burden:.0f} µV·min"
        )
    if findings.episodes:
        return f"No ischaemic episode stands: {len(findings.episodes)} rejected in review"
    if not findings.measured_s:
        return "ST was never measurable, so nothing can be said about ischaemia"
    if findings.measured_s < settings.ischaemia_duration_s + settings.interval_s:
        return f"Too little signal to look for episodes: {duration_text(findings.measured_s)}"
    return f"No ischaemic episode in the {duration_text(findings.measured_s)} that were measured"


def recording_facts(findings: Findings) -> list[tuple[str, str]]:
    info, patient = findings.info, findings.info.patient
    age = "" if patient.age_years is None else f"{patient.age_years} years"
    person = " · ".join(filter(None, (patient_text(patient), patient.sex, age)))
    axis = TimeAxis(info.start_time)
    length = duration_text(findings.duration_s - findings.from_s)
    since = f" from {axis.text(findings.from_s)}" * bool(findings.from_s)
    period = f"{length}{since}; no clock time, so times are from the start"
    if (first := axis.clock(findings.from_s)) and (last := axis.clock(findings.duration_s)):
        ends = (f"{clock.day} {clock:%b %Y %H:%M:%S %Z}".strip() for clock in (first, last))
        period = f"{' to '.join(ends)} ({length})"
    if findings.is_running:
        period += "; still recording"
    system = findings.system
    leads = f"lead{'s' * (len(system.leads) > 1)} {', '.join(system.leads)}"
    if system.has_xyz:
        leads = lead_origin(info.leads, LeadSet.XYZ, findings.plan.settings.transform)
    source = (findings.path.name, info.source, f"{info.rate_hz:g} Hz", leads)
    return [
        ("Patient", person or "Not given"),
        ("Period", period),
        ("Signal", " · ".join(filter(None, source))),
        *(("Warning", warning) for warning in info.warnings),
    ]


def result_facts(findings: Findings) -> list[tuple[str, str]]:
    facts = {
        "Verdicts": _verdicts(findings),
        "Largest": _largest(findings),
        "ST resolution": _resolution(findings),
        "Reference": _reference(findings),
        "Coverage": _coverage(findings),
        "Heart rate": _heart_rate(findings),
        "Other events": _other_events(findings),
        "Analysis": _analysis(findings),
    }
    return [(name, text) for name, text in facts.items() if text]


def _verdicts(findings: Findings) -> str:
    counts = Counter(episode.verdict for episode in findings.episodes)
    order = (Verdict.CONFIRMED, Verdict.UNREVIEWED, Verdict.REJECTED)
    text = ", ".join(f"{counts[verdict]} {verdict}" for verdict in order if counts[verdict])
    return text + " (left out of the totals)" * bool(counts[Verdict.REJECTED])


def _largest(findings: Findings) -> str:
    if not findings.standing_episodes:
        return ""
    episode = max(findings.standing_episodes, key=lambda episode: episode.peak_uv)
    details = episode.event.details
    text = (
        f"Episode {episode.number}: {episode.peak_uv:.0f} µV at "
        f"{moment_text(findings, episode.peak_s)}, {details['direction']}"
    )
    return text + f"; {place_text(episode)} (estimate)" * bool(place_text(episode))


def _resolution(findings: Findings) -> str:
    resolution_pct = findings.table.column("st_resolution_pct")
    known = np.flatnonzero(np.isfinite(resolution_pct))
    if not known.size:
        return ""
    last_s = findings.table.end_s[known[-1]]
    marks = [
        f"{moment_text(findings, event.start_s)}: {event.text}"
        for event in findings.events
        if event.kind is EventKind.ST_RESOLUTION
    ]
    last = f"{resolution_pct[known[-1]]:z.0f} % of the peak at {moment_text(findings, last_s)}"
    return "\n".join([last, *marks[:4]])


def _reference(findings: Findings) -> str:
    """A patient who is ill from the first beat has no episode, and the reader must not miss it."""
    if (beat := findings.first_reference) is None:
        return ""
    values, parts = findings.reference_point(beat).values, [moment_text(findings, beat.start_s)]
    levels = [figure.key for figure in st_levels(beat.system)]
    for key in (*levels, "st_criteria", "injury_region"):
        if key in values:
            name, value = label(MEASURES[key], beat.system), value_text(MEASURES[key], values[key])
            parts.append(f"{name}: {value}" + " (model estimate)" * (key == "injury_region"))
    ill = [
        f"{moment_text(findings, reference.start_s)}: {finding}."
        for reference in findings.references()
        if (finding := findings.finding_in(reference))
    ]
    caveat = "ST deviation that is already in the reference makes no episode."
    return "\n".join([" · ".join(parts), *ill, caveat])


def _coverage(findings: Findings) -> str:
    share_pct = int(100 * findings.measured_s / (findings.duration_s - findings.from_s) + 1e-6)
    text = f"ST change was measured for {duration_text(findings.measured_s)} ({share_pct} %)"
    if excluded := findings.excluded:
        text += f"; stretches excluded in review: {len(excluded)}"
    unanalysed_s = findings.duration_s - findings.analysed_until_s
    if unanalysed_s > 2 * findings.plan.settings_at(findings.duration_s).interval_s:
        text += f"; the last {duration_text(unanalysed_s)} are not in this analysis"
    return text


def _heart_rate(findings: Findings) -> str:
    rates = findings.table.column("heart_rate_bpm")
    rates = rates[np.isfinite(rates)]
    if rates.size < 2:
        return f"{rates[0]:.0f} bpm" if rates.size else ""
    return f"median {np.median(rates):.0f} bpm; {rates.min():.0f} to {rates.max():.0f} by interval"


def _other_events(findings: Findings) -> str:
    counts = Counter(event.kind for event in findings.events)
    names = {
        EventKind.CONDUCTION_CHANGE: "conduction change",
        EventKind.POSTURE: "posture change",
        EventKind.LEAD_OFF: "lead-off period",
        EventKind.SIGNAL_LOSS: "signal gap",
        EventKind.NOISE: "noisy period",
    }
    parts = [counted(counts[kind], name) for kind, name in names.items() if counts[kind]]
    if counts[EventKind.REFERENCE] > 1:
        parts.append(counted(counts[EventKind.REFERENCE] - 1, "new reference"))
    return ", ".join(parts + [counted(len(findings.alarms), "alarm")] * bool(findings.alarms))


def _analysis(findings: Findings) -> str:
    rule = _rule(findings.plan.settings, findings)
    lines = [f"{findings.title}. {rule}"]
    for command in findings.plan.commands:
        if isinstance(command, ChangeSettings):
            before, rule = rule, _rule(command.settings, findings)
            if rule != before:
                lines.append(f"From {moment_text(findings, command.at_s)}: {rule}")
    return "\n".join(lines if findings.is_of_first_release else [*lines, LARGE_CHANGE_RULE])


def _rule(settings: Settings, findings: Findings) -> str:
    system = findings.system
    against = "the reference"
    if settings.admitted_with_st_elevation:
        against = "the lowest level so far (admitted with ST elevation)"
    run = f" Ventricular tachycardia is {settings.vt_beats} beats above {settings.vt_rate_bpm} bpm."
    where = "" if system.has_xyz else " in any lead"
    return (
        f"{settings.interval_s:g} s averages, ST at J+{settings.st_point_ms} ms. An episode is "
        f"{'a normalised' if settings.normalise else 'a raw'} ST change from {against} of "
        f"{settings.threshold_uv(system):g} µV or more{where} for "
        f"{duration_text(settings.ischaemia_duration_s)}.{run * (not findings.is_of_first_release)}"
    )
