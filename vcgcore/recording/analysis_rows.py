"""An analysis as table rows: the engine's settings, commands and output, there and back."""

import base64
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any, get_args

import numpy as np

from vcgcore.arrays import frozen
from vcgcore.recording import coding
from vcgcore.recording.database import Statement
from vcgcore.recording.records import LIVE, from_fields, to_json
from vcgcore.results import AverageBeat, Beat, Boundaries, Event, Output, TrendPoint
from vcgcore.settings import ChangeSettings, Command, Resume, Settings

# Averages are kept to draw them, so an eighth of a microvolt will do. References stay exact.
AVERAGE_STEP_UV = 0.125
_MISSING_STEPS = -(2**31 - 1)
# Only the newest memory of the live engine is kept, since a restart needs no other.
READ_MEMORY = "SELECT value FROM meta WHERE key = 'memory'"
_WRITE_MEMORY = "INSERT OR REPLACE INTO meta VALUES ('memory', ?)"
_COMMANDS = {kind.__name__: kind for kind in get_args(Command)}


def _beat_details(beat: AverageBeat, step_uv: float) -> str:
    details = {f.name: getattr(beat, f.name) for f in fields(beat) if f.name != "leads_uv"}
    return to_json(details | {"boundaries": asdict(beat.boundaries), "step_uv": step_uv})


def exact_beat(beat: AverageBeat) -> tuple[str, bytes]:
    return _beat_details(beat, 0.0), coding.encode_samples(beat.leads_uv)


def compact_beat(beat: AverageBeat) -> tuple[str, bytes]:
    steps = np.rint(beat.leads_uv.astype(float) / AVERAGE_STEP_UV)
    steps[np.isnan(steps)] = _MISSING_STEPS
    return _beat_details(beat, AVERAGE_STEP_UV), coding.encode_samples(steps)


def beat_from_row(details: str, samples: bytes) -> AverageBeat:
    stored = json.loads(details)
    leads_uv = coding.decode_samples(samples)
    if stored["step_uv"]:
        leads_uv = np.where(leads_uv == _MISSING_STEPS, np.nan, leads_uv * stored["step_uv"])
    stored |= {
        "leads": tuple(stored["leads"]),
        "leads_uv": frozen(leads_uv.astype(np.float32)),
        "boundaries": from_fields(Boundaries, stored["boundaries"]),
    }
    return from_fields(AverageBeat, stored)


def command_from_row(kind: str, details: str) -> Command:
    stored = json.loads(details)
    if kind == ChangeSettings.__name__:
        stored["settings"] = from_fields(Settings, stored["settings"])
    elif kind == Resume.__name__:
        if stored["reference"]:
            beat_details, samples = stored["reference"]
            stored["reference"] = beat_from_row(beat_details, base64.b64decode(samples))
        if isinstance(stored["memory"], str):
            stored["memory"] = coding.decode_memory(base64.b64decode(stored["memory"]))
    command: Command = from_fields(_COMMANDS[kind], stored)
    return command


def _command_details(command: Command) -> dict[str, Any]:
    if not isinstance(command, Resume):
        return asdict(command)
    reference = None
    if command.reference:
        details, samples = exact_beat(command.reference)
        reference = [details, base64.b64encode(samples).decode()]
    memory: object = (
        dict(command.memory)
        if isinstance(command.memory, Mapping)
        else base64.b64encode(coding.encode_memory(command.memory)).decode()
    )
    return {"at_s": command.at_s, "reference": reference, "memory": memory}


class AnalysisRows:
    """Turns the results of one analysis, in order, into statements.

    A trend point's values are stored in the order of the analysis's list of measure keys. That
    list only grows, so a later release can add measures, even to a resumed recording.
    """

    def __init__(self, analysis: int, keys: Sequence[str] = ()) -> None:
        self._analysis = analysis
        self._keys = dict.fromkeys(keys)
        self._reference: AverageBeat | None = None
        self._beats: list[Beat] = []

    def command(self, command: Command) -> Statement:
        if isinstance(command, Resume):
            self._beats.clear()  # the new engine finds them again
        return (
            "INSERT INTO commands (analysis, kind, details) VALUES (?, ?, ?)",
            (self._analysis, type(command).__name__, to_json(_command_details(command))),
        )

    def output(self, output: Output) -> Iterator[Statement]:
        self._beats += output.beats
        for point in output.points:
            yield from self._point(point)
            yield from self.beats_before(point.end_s)
        yield from map(self._event, output.events)
        memory = output.points[-1].memory if output.points else {}
        if self._analysis == LIVE and not isinstance(memory, Mapping):
            yield _WRITE_MEMORY, (coding.encode_memory(memory),)

    def beats_before(self, time_s: float) -> Iterator[Statement]:
        """Beats wait for their interval's trend point, as a restart begins where the trends end."""
        if due := [beat for beat in self._beats if beat.time_s < time_s]:
            self._beats = [beat for beat in self._beats if beat.time_s >= time_s]
            last_s = float(max(beat.time_s for beat in due))
            yield self._insert("beats", last_s, coding.encode_beats(due))

    def _point(self, point: TrendPoint) -> Iterator[Statement]:
        if not point.values.keys() <= self._keys.keys():
            self._keys |= dict.fromkeys(point.values)
            yield (
                "UPDATE analyses SET measures = ? WHERE id = ?",
                (to_json(list(self._keys)), self._analysis),
            )
        reference = point.reference
        if reference and reference is not self._reference:
            self._reference = reference
            # By first use, not by its own start: a change of settings gives it other marks.
            yield self._insert("reference_beats", float(point.start_s), *exact_beat(reference))
        values = [point.values.get(key, np.nan) for key in self._keys] if point.values else []
        yield self._insert(
            "trends",
            float(point.start_s),
            float(point.end_s),
            float(reference.start_s) if reference else None,
            point.gap_reason,
            point.caution,
            coding.encode_values(values),
        )
        beat = compact_beat(point.beat) if point.beat else (None, None)
        numbers = dict(point.memory) if isinstance(point.memory, Mapping) else {}
        yield self._insert("averages", float(point.start_s), to_json(numbers), *beat)

    def _event(self, event: Event) -> Statement:
        return self._insert(
            "events",
            event.kind.value,
            float(event.start_s),
            None if event.end_s is None else float(event.end_s),
            float(event.detected_s),
            event.text,
            to_json(dict(event.details)),
            on_conflict="REPLACE",
        )

    def _insert(self, table: str, *row: object, on_conflict: str = "IGNORE") -> Statement:
        marks = ", ?" * len(row)
        return f"INSERT OR {on_conflict} INTO {table} VALUES (?{marks})", (self._analysis, *row)
