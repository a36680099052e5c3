"""Runs the engine over a whole signal as a plan asks."""

from collections.abc import Callable, Iterator

from vcgcore.analysis import analyze_file, require_beats
from vcgcore.engine import Engine
from vcgcore.errors import InputError
from vcgcore.recording import Recording
from vcgcore.recording.rerun import analyse_recording
from vcgcore.results import AverageBeat, Event, EventKind, Output
from vcgcore.review.plan import Plan
from vcgcore.settings import Command, Exclude, NewReference, Resume
from vcgcore.stream import SignalFile

# Told the share done. It may raise, which cancels the work.
Progress = Callable[[float], None]

_RUN_IN_S = 30.0  # for the engine to learn the beats before the reference is taken
_SEARCH_STEP_S = 30.0
_SEARCH_S = 900.0


def analyse(file: SignalFile, plan: Plan, progress: Progress) -> Iterator[Output]:
    """Raises InputError if the signal holds no ECG, or no reference where the plan wants one."""
    commands: tuple[Command, ...] = plan.commands
    if plan.reference_at_s is not None:
        reference = _find_reference(file, plan, plan.reference_at_s, progress)
        commands = (Resume(0.0, reference), *commands)
        yield Output(events=(_announcement(reference),))
    duration_s = file.n_samples / file.info.rate_hz
    if isinstance(file, Recording):
        yield from analyse_recording(file, plan.settings, commands, progress)
        return
    done_s = 0.0
    for output in require_beats(analyze_file(file, plan.settings, commands), duration_s):
        done_s = output.points[-1].end_s if output.points else done_s
        progress(done_s / duration_s)
        yield output


def _find_reference(file: SignalFile, plan: Plan, at_s: float, progress: Progress) -> AverageBeat:
    """The first good average from `at_s`, with its J point as detected."""
    info, settings = file.info, plan.settings_at(at_s)
    run_in = min(-(-_RUN_IN_S // settings.interval_s), at_s // settings.interval_s)
    first = round((at_s - run_in * settings.interval_s) * info.rate_hz)
    middle_s = at_s + settings.interval_s / 2
    engine = Engine(info.rate_hz, info.leads, settings, start_sample=first)
    engine.apply(NewReference(middle_s))
    for command in plan.commands:
        if isinstance(command, Exclude):
            engine.apply(command)
    stop = min(file.n_samples, round((at_s + _SEARCH_S) * info.rate_hz))
    step = round(_SEARCH_STEP_S * info.rate_hz)
    for start in range(first, stop + step, step):
        progress(0.0)
        output = engine.push(file.read_uv(start, start + step)) if start < stop else engine.finish()
        for point in output.points:
            if point.reference and point.reference.end_s > at_s + 1 / info.rate_hz:
                return point.reference
    raise InputError("there is no average good enough for a reference at the chosen moment")


def _announcement(reference: AverageBeat) -> Event:
    return Event(
        kind=EventKind.REFERENCE,
        start_s=reference.start_s,
        end_s=reference.end_s,
        detected_s=reference.end_s,
        text=f"Reference chosen in review, from {reference.n_beats} beats",
    )
