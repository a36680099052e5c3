"""Whole files and arrays: their trends, and their one average beat."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from vcgcore.arrays import Floats
from vcgcore.beats.pooling import Pool, add_to_its_pool
from vcgcore.engine import Engine, check_rate
from vcgcore.engine.streaming import LONGEST_STEP_S
from vcgcore.errors import InputError
from vcgcore.measures.batch import Batch
from vcgcore.measures.catalogue import MEASURES, RELATIVE_KEYS, evaluate
from vcgcore.results import AverageBeat, BeatLabel, EventKind, Output, TrendPoint
from vcgcore.settings import Command, Settings
from vcgcore.stream import SignalFile, blocks_uv

SHORTEST_S = 4.0
_WHOLE_INTERVAL_S = 30.0  # a resting ECG fits in one; a longer input is joined from such averages
_SHORTEST_INTERVAL_S, _BROKEN_SHARE = 5.0, 0.3
_KEPT_GAP_S = 1.0
_NO_SIGNAL = "the signal is flat or missing in every lead"


def analyze_file(
    file: SignalFile,
    settings: Settings | None = None,
    commands: Iterable[Command] = (),
    engine_type: type[Engine] = Engine,
) -> Iterator[Output]:
    """Run the engine over a file, in bounded memory."""
    settings = (settings or Settings()).for_stream(file.info)
    engine = engine_type(file.info.rate_hz, file.info.leads, settings)
    for command in commands:
        engine.apply(command)
    for block in blocks_uv(file, LONGEST_STEP_S):
        yield engine.push(block)
    yield engine.finish()


def _shows_a_heart(output: Output) -> bool:
    """Or may hide one: fibrillation and heavy noise are findings, not bad input."""
    return (
        any(beat.label is not BeatLabel.NOISE for beat in output.beats)
        or any(event.kind is EventKind.VENTRICULAR_FIBRILLATION for event in output.events)
        or any(status.rhythm_unreadable_s >= SHORTEST_S for status in output.statuses)
    )


def _require_length(duration_s: float) -> None:
    if duration_s < SHORTEST_S:
        raise InputError(
            f"too short: {duration_s:.1f} s of signal, and {SHORTEST_S:g} s are needed"
        )


def require_beats(outputs: Iterable[Output], duration_s: float) -> Iterator[Output]:
    """Pass outputs on, and raise InputError with the cause if there was no ECG in them."""
    _require_length(duration_s)
    lost_s, any_point, any_beat = 0.0, False, False
    for output in outputs:
        any_point = any_point or bool(output.points)
        any_beat = any_beat or _shows_a_heart(output)
        lost_s += sum(
            event.end_s - event.start_s
            for event in output.events
            if event.kind is EventKind.SIGNAL_LOSS and event.end_s is not None
        )
        yield output
    if not any_beat and lost_s > duration_s / 3:
        raise InputError(_NO_SIGNAL)
    if not any_beat:
        raise InputError("no heartbeats found: the signal is flat or noise, or its unit is wrong")
    if not any_point:
        raise InputError(f"too short: {duration_s:.1f} s of signal hold too few beats to average")


def whole_point(
    blocks: Iterable[Floats],
    n_samples: int,
    rate_hz: float,
    leads: Sequence[str],
    settings: Settings | None = None,
) -> TrendPoint:
    """The whole input as one interval, with no reference. InputError if it has no average."""
    check_rate(rate_hz)
    duration_s = n_samples / rate_hz
    _require_length(duration_s)
    shortened = _gaps_shortened(blocks, round(_KEPT_GAP_S * rate_hz))
    first = next(shortened)
    # In a broken signal, short intervals save the sound stretches from being refused with the rest.
    is_broken = first.size and np.isnan(first).all(axis=-1).mean() > _BROKEN_SHARE
    wanted_s = _SHORTEST_INTERVAL_S if is_broken else _WHOLE_INTERVAL_S
    interval_s = max(_SHORTEST_INTERVAL_S, duration_s / max(1, round(duration_s / wanted_s)))
    settings = replace(settings or Settings(), interval_s=interval_s)
    engine = Engine(rate_hz, leads, settings)

    def outputs() -> Iterator[Output]:
        yield from map(engine.push, chain([first], shortened))
        yield engine.finish()

    pools: list[Pool] = []
    reasons: Counter[str] = Counter()
    supplied: dict[str, list[float]] = {"heart_rate_bpm": [], "signal_quality_pct": []}
    for output in require_beats(outputs(), duration_s):
        for point in output.points:
            for key in supplied.keys() & point.values.keys():
                supplied[key].append(point.values[key])
            if point.beat:
                add_to_its_pool(pools, point.beat)
            else:
                reasons[point.gap_reason] += 1
    if not pools:
        reason = reasons.most_common(1)[0][0]
        raise InputError(f"no average beat: {reason[0].lower()}{reason[1:]}")
    beat = max(pools, key=lambda pool: pool.n_beats).average((0.0, duration_s), settings)
    values = evaluate(Batch([beat], settings=settings))[0]
    values = {key: value for key, value in values.items() if key not in RELATIVE_KEYS}
    values |= {key: sum(found) / len(found) for key, found in supplied.items() if found}
    return TrendPoint(start_s=0.0, end_s=duration_s, values=values, beat=beat)


def _gaps_shortened(blocks: Iterable[Floats], longest: int) -> Iterator[Floats]:
    """So that an interval is not refused for the time that holds no samples at all."""
    n_missing, any_known = 0, False
    for block in blocks:
        missing = np.isnan(block).all(axis=-1) if block.ndim == 2 else np.zeros(len(block), bool)
        rows = np.arange(len(block))
        run = rows - np.maximum.accumulate(np.where(missing, -1 - n_missing, rows))
        n_missing, any_known = int(run[-1:].sum()), any_known or not missing.all()
        yield block[run <= longest] if missing.any() else block
    if not any_known:
        raise InputError(_NO_SIGNAL)


def _array_point(
    samples_uv: ArrayLike, rate_hz: float, leads: Sequence[str], settings: Settings | None
) -> TrendPoint:
    samples = np.asarray(samples_uv, dtype=float)
    return whole_point([samples], len(samples), rate_hz, leads, settings)


def average_beat(
    samples_uv: ArrayLike, rate_hz: float, leads: Sequence[str], settings: Settings | None = None
) -> AverageBeat:
    """The average dominant beat of (samples, leads) in microvolts."""
    beat = _array_point(samples_uv, rate_hz, leads, settings).beat
    assert beat is not None
    return beat


def named_values(point: TrendPoint) -> dict[str, float | str | None]:
    """Every measure by key: a number, a category's name, or None where it is missing."""
    named: dict[str, float | str | None] = dict.fromkeys(MEASURES)
    for key, value in point.values.items():
        named[key] = MEASURES[key].text(value) if MEASURES[key].categories else value
    return named


def measure(
    samples_uv: ArrayLike, rate_hz: float, leads: Sequence[str], settings: Settings | None = None
) -> dict[str, float | str | None]:
    """Every measure of the average beat of (samples, leads) in microvolts.

    Those that compare with a reference are None, like any other that cannot be taken.
    """
    return named_values(_array_point(samples_uv, rate_hz, leads, settings))
