"""Whose recording it is and what stands in it, in the few words that head the desk and a report."""

from collections import Counter

from vcgcore.recording import Recording
from vcgcore.results import EventKind
from vcgcore.review.findings import Findings
from vcgcore.review.kinds import CLINICAL, GRAVE, NAMES
from vcgcore.review.strip import LeadSet, lead_origin
from vcgcore.review.verdicts import Finding
from vcgcore.review.verdicts.finding import size_texts
from vcgcore.stream import DeviceKind, Patient
from vcgmon.views.time_axis import TimeAxis, duration_text
from vcgmon.views.trends.content import SHORT_EVENT_NAMES

_TENTHS_BELOW_S = 10.0


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def percent_text(share_pct: float) -> str:
    """Something is never shown as nothing, nor most as all."""
    if 0 < share_pct < 0.1:
        return "under 0.1 %"
    if 99.9 < share_pct < 100:
        return "over 99.9 %"
    return f"{share_pct:.1f} %".replace(".0 ", " ")


def length_text(length_s: float) -> str:
    """A pause of 2.6 s must not read as 3 s."""
    return f"{length_s:.1f} s" if length_s < _TENTHS_BELOW_S else duration_text(length_s)


def moment_text(findings: Findings, time_s: float) -> str:
    """With the date, if the recording runs past midnight."""
    axis = TimeAxis(findings.info.start_time)
    first, last = axis.clock(0), axis.clock(max(findings.duration_s, findings.analysis.until_s))
    return axis.text(time_s, date=bool(first and last and first.date() != last.date()))


def patient_text(patient: Patient) -> str:
    bed = f"Bed {patient.bed}" if patient.bed[:1].isdigit() else patient.bed
    return " · ".join(filter(None, (patient.name, patient.identifier, bed)))


def who_text(findings: Findings) -> str:
    """For a loose page or picture. The identifier leads, so that a long name cannot push it off."""
    patient = findings.info.patient
    who = " · ".join(filter(None, (patient.identifier, patient.name))) or findings.path.name
    return "SIMULATED · " * is_simulated(findings) + who


def is_simulated(findings: Findings) -> bool:
    file = findings.file
    played = isinstance(file, Recording) and file.kind is DeviceKind.SIMULATED
    return played or "simulated" in findings.info.source.lower()


def title(findings: Findings) -> str:
    return f"{'Vectorcardiographic' if findings.system.has_xyz else 'ECG'} monitoring report"


def episode_name(episode: Finding) -> str:
    name = "Episode" if episode.kind is EventKind.ISCHAEMIA else NAMES[episode.kind]
    return f"{name} {episode.number}"


def place_text(episode: Finding) -> str:
    """The region and the artery, as far as they can be told."""
    details = episode.event.details
    return ", ".join(str(details[key]) for key in ("region", "artery") if details.get(key))


def size_text(finding: Finding) -> str:
    """How long and how bad. What runs into the end of the signal may have lasted much longer."""
    lasted = length_text(finding.size("length_s") or finding.duration_s)
    lasted += ", not ended" * (finding.event.end_s is None)
    return " · ".join([lasted, *size_texts(finding.event.details)])


def old_analysis_text(findings: Findings) -> str:
    """What an analysis by an earlier release did not look for; else empty."""
    if findings.is_of_first_release:
        return "This analysis is by the first release, which looked for no arrhythmia."
    if findings.lacks_everyday_rhythms:
        return (
            "This analysis is by an earlier release. Of arrhythmias, it looked only for asystole "
            "and ventricular fibrillation and tachycardia."
        )
    return ""


def headline(findings: Findings) -> str:
    """The gravest first. Few episodes are no good news if the reference is ill."""
    counts = Counter(finding.kind for finding in findings.standing)
    named = {
        kind: f"{SHORT_EVENT_NAMES[kind]} ×{counts[kind]}" for kind in CLINICAL if counts[kind]
    }
    if burden_pct := findings.totals.af_burden_pct:
        named[EventKind.ATRIAL_FIBRILLATION] += f" ({percent_text(burden_pct)})"
    named.pop(EventKind.ISCHAEMIA, None)
    grave = [named.pop(k) for k in GRAVE if k in named]
    lines = (
        " · ".join(grave),
        ischaemia_text(findings),
        "ST is abnormal in the reference" * bool(findings.finding_in(findings.first_reference)),
        " · ".join(named.values()),
    )
    return "\n".join(filter(None, lines))


def ischaemia_text(findings: Findings) -> str:
    """Never a bare "no episode" where none could have been found."""
    settings, watched_s = findings.plan.settings, findings.totals.st_watched_s
    if tally := findings.totals.by_kind.get(EventKind.ISCHAEMIA):
        burden = sum(findings.burden_uv_min(e) for e in findings.episodes if e.stands)
        return (
            f"{counted(len(tally.events), 'ischaemic episode')}, {duration_text(tally.total_s)} in "
            f"all; total burden {burden:.0f} µV·min"
        )
    if count := sum(finding.found.kind is EventKind.ISCHAEMIA for finding in findings.judged):
        return f"No ischaemic episode stands: {count} set aside in review"
    if not watched_s:
        return "ST was never measurable, so nothing can be said about ischaemia"
    if watched_s < settings.ischaemia_duration_s + settings.interval_s:
        return f"Too little signal to look for episodes: {duration_text(watched_s)}"
    return f"No ischaemic episode in the {duration_text(watched_s)} that were measured"


def recording_facts(findings: Findings) -> list[tuple[str, str]]:
    info, patient = findings.info, findings.info.patient
    person = (
        patient_text(patient),
        patient.birth_date and f"born {patient.birth_date}",
        patient.sex,
        "" if patient.age_years is None else f"{patient.age_years} years",
        "pacemaker" * patient.pacemaker,
        "known atrial fibrillation" * patient.known_af,
    )
    axis = TimeAxis(info.start_time)
    length = duration_text(findings.duration_s - findings.from_s)
    since = f" from {axis.text(findings.from_s)}" * bool(findings.from_s)
    period = f"{length}{since}; no clock time, so times are from the start"
    if (first := axis.clock(findings.from_s)) and (last := axis.clock(findings.duration_s)):
        ends = (f"{clock.day} {clock:%b %Y %H:%M:%S %Z}".strip() for clock in (first, last))
        period = f"{' to '.join(ends)} ({length})"
    whole_s = findings.file.n_samples / info.rate_hz
    if findings.is_running:
        period += "; still recording"
    elif findings.duration_s - findings.from_s < whole_s - 1:
        period += f"; part of a recording of {duration_text(whole_s)}"
    system = findings.system
    leads = f"lead{'s' * (len(system.leads) > 1)} {', '.join(system.leads)}"
    if system.has_xyz:
        leads = lead_origin(info.leads, LeadSet.XYZ, findings.plan.settings.transform)
    source = (findings.path.name, info.source, f"{info.rate_hz:g} Hz", leads)
    return [
        ("Patient", " · ".join(filter(None, person)) or "Not given"),
        ("Period", period),
        ("Signal", " · ".join(filter(None, source))),
        *(("Warning", warning) for warning in info.warnings),
    ]
