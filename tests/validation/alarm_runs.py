"""Runs the engine over a public recording, and the alarm logic over what the engine gave."""

from dataclasses import replace

import numpy as np

from tests.validation import rhythm_records
from vcgcore import Engine
from vcgcore.alarms.history import AlarmHistory


def engine_outputs(data, database, name):
    record = rhythm_records.read(data, database, name)
    return outputs_of(record.signal_uv, record.rate_hz, record.leads)


def outputs_of(signal_uv, rate_hz, leads):
    """All that the alarms read. The beats and averages are left out, as they fill the memory."""
    engine = Engine(rate_hz, leads)
    outputs = engine.push(signal_uv), engine.finish()
    return [replace(out, beats=(), points=tuple(map(_bare, out.points))) for out in outputs]


def _bare(point):
    return replace(point, beat=None, reference=None)


def history_of(outputs):
    history = AlarmHistory()
    for output in outputs:
        history.add(output)
    return history


def raised_alarms(outputs):
    """The rows of alarms.csv."""
    return history_of(outputs).close()


def with_losses(signal_uv, rate_hz, from_s, lost_s, every_s):
    """As through a link that loses `lost_s` of every `every_s`."""
    since_s = np.arange(len(signal_uv)) / rate_hz - from_s
    return np.where(((since_s >= 0) & (since_s % every_s < lost_s))[:, None], np.nan, signal_uv)
