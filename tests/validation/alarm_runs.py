"""Runs the engine over a public recording, and the alarm logic over what the engine gave."""

from dataclasses import replace

from tests.validation import rhythm_records
from vcgcore import Engine
from vcgcore.alarms.history import AlarmHistory


def engine_outputs(data, database, name):
    """All that the alarms read. The beats and averages are left out, as they fill the memory."""
    record = rhythm_records.read(data, database, name)
    engine = Engine(record.rate_hz, record.leads)
    outputs = engine.push(record.signal_uv), engine.finish()
    return [replace(out, beats=(), points=tuple(map(_bare, out.points))) for out in outputs]


def _bare(point):
    return replace(point, beat=None, reference=None)


def raised_alarms(outputs):
    """The rows of alarms.csv."""
    history = AlarmHistory()
    for output in outputs:
        history.add(output)
    return history.close()
