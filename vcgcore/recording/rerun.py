"""Runs the engine as a live session did: the same gaps, commands and restarts."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from vcgcore.engine import Engine
from vcgcore.recording.reader import Recording
from vcgcore.recording.writer import joined
from vcgcore.results import Event, EventKind, Output
from vcgcore.settings import ChangeSettings, Command, NewReference, Resume, Settings
from vcgcore.stream import Block, Gap, StreamInfo

_BATCH_VALUES = 2**20
_LOOK_AHEAD_S = 4.5  # enough for the engine to close an interval, but not the next one too
_GAP_ANALYSED_S = 300.0  # longer than any interval
_CARRIED_BY_FORMAT_1 = (EventKind.ISCHAEMIA,)
_CARRIED_OVER = (
    EventKind.ISCHAEMIA,
    EventKind.ST_DEVIATION,
    EventKind.CONDUCTION_CHANGE,
    EventKind.NOISE,
    EventKind.QTC_HIGH,
)


def _settings_at(time_s: float, first: Settings, commands: Iterable[Command]) -> Settings:
    changes = [c for c in commands if isinstance(c, ChangeSettings) and c.at_s <= time_s]
    return sorted(changes, key=lambda change: change.at_s)[-1].settings if changes else first


def start_engine(
    info: StreamInfo,
    settings: Settings,
    commands: Sequence[Command],
    resume: Resume | None,
    engine_type: type[Engine] = Engine,
) -> Engine:
    """An engine at the stream's start or at a restart, given the commands that still matter."""
    if resume is None:
        engine = engine_type(info.rate_hz, info.leads, settings)
    else:
        settings = _settings_at(resume.at_s, settings, commands)
        start = round(resume.at_s * info.rate_hz)
        engine = engine_type(info.rate_hz, info.leads, settings, start_sample=start)
        engine.apply(resume)
    for command in commands:
        if isinstance(command, Resume):
            continue
        if resume and command.at_s <= resume.at_s:
            if isinstance(command, ChangeSettings):
                continue
            if isinstance(command, NewReference):
                if resume.reference and resume.reference.end_s > command.at_s:
                    continue  # it has been carried out
                command = NewReference(resume.at_s)
        engine.apply(command)
    return engine


def shortened(gap: Gap, rate_hz: float) -> Gap:
    """The part of a gap that a live engine goes through before it restarts at the gap's end.

    Filling a night's gap with empty intervals would keep the patient waiting for a minute.
    """
    analysed = round(_GAP_ANALYSED_S * rate_hz)
    return Gap(analysed, gap.reason) if gap.n_samples > 2 * analysed else gap


def ended_by_restart(events: Iterable[Event], resume: Resume) -> Output:
    """Close the events that the old engine left open, but for those that its memory carries on."""
    carried = _CARRIED_BY_FORMAT_1 if isinstance(resume.memory, Mapping) else _CARRIED_OVER
    lasting = [e for e in events if e.end_s is None and e.kind not in carried]
    return Output(events=tuple(replace(e, end_s=max(resume.at_s, e.start_s)) for e in lasting))


def feed(engine: Engine, info: StreamInfo, items: Iterable[Block | Gap]) -> Iterator[Output]:
    """Push a stretch of the stream, with neighbouring blocks joined for speed."""
    blocks: list[Block] = []
    size = 0
    for item in items:
        if isinstance(item, Block):
            blocks.append(item)
            size += item.values.size
        if blocks and (isinstance(item, Gap) or size >= _BATCH_VALUES):
            yield engine.push(info.leads_uv(joined(blocks)))
            blocks, size = [], 0
        if isinstance(item, Gap):
            yield engine.skip(item.n_samples, item.reason)
    if blocks:
        yield engine.push(info.leads_uv(joined(blocks)))


def analyse_recording(
    recording: Recording,
    settings: Settings | None = None,
    commands: Sequence[Command] | None = None,
    progress: Callable[[float], None] | None = None,
    engine_type: type[Engine] = Engine,
) -> Iterator[Output]:
    """Analyse the raw samples again. With the defaults, it gives the trends that were shown live.

    A logged Resume brings back the reference of that time, so leave those out of `commands` when
    the settings or the reference are to differ. `progress` is told the share done.
    """
    settings = settings or recording.settings()
    commands = recording.commands() if commands is None else commands
    info, n_samples = recording.info, recording.n_samples
    resumes = [command for command in commands if isinstance(command, Resume)]
    for resume, next_resume in zip([None, *resumes], [*resumes, None], strict=True):
        engine = start_engine(
            info, settings, commands, resume, Engine if next_resume else engine_type
        )
        start = round(resume.at_s * info.rate_hz) if resume else 0
        if next_resume:
            outputs = _until_restart(engine, recording, start, next_resume)
        else:
            outputs = feed(engine, info, recording.stream(start, n_samples))
        for output in outputs:
            yield output
            if progress:
                progress(min(1.0, engine.time_s * info.rate_hz / max(1, n_samples)))
    yield engine.finish()


def _until_restart(
    engine: Engine, recording: Recording, start: int, resume: Resume
) -> Iterator[Output]:
    """The old engine had read a little past the point where the new one began."""
    info, at_s = recording.info, resume.at_s
    end_s = at_s + 1 / info.rate_hz
    events: dict[object, Event] = {}
    restart, stop = (round(t * info.rate_hz) for t in (at_s, at_s + _LOOK_AHEAD_S))
    for first, gap in recording.gaps(start, restart)[-1:]:
        if first + gap.n_samples == restart and (part := shortened(gap, info.rate_hz)) != gap:
            stop = first + part.n_samples
    for output in feed(engine, info, recording.stream(start, stop)):
        known = tuple(event for event in output.events if event.detected_s <= end_s)
        events |= {event.key: event for event in known}
        yield Output(
            tuple(beat for beat in output.beats if beat.time_s < at_s),
            tuple(point for point in output.points if point.end_s <= end_s),
            known,
            tuple(status for status in output.statuses if status.time_s < at_s),
        )
    yield ended_by_restart(events.values(), resume)
