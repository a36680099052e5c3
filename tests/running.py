"""Runs the engine over an array, for tests."""

from typing import NamedTuple

import numpy as np

from vcgcore.engine import Engine


class Result(NamedTuple):
    beats: list
    points: list
    events: list  # the last word on each

    def column(self, key):
        return np.array([point.values.get(key, np.nan) for point in self.points])

    def of_kind(self, kind):
        return [event for event in self.events if event.kind == kind]

    @property
    def kinds(self):
        return [event.kind for event in self.events if event.kind != "reference"]


def collect(outputs):
    events = {event.key: event for output in outputs for event in output.events}
    return Result(
        [beat for output in outputs for beat in output.beats],
        [point for output in outputs for point in output.points],
        sorted(events.values(), key=lambda event: (event.start_s, event.kind)),
    )


def run(samples_uv, settings=None, rate_hz=500, leads="XYZ", commands=()):
    engine = Engine(rate_hz, leads, settings)
    for command in commands:
        engine.apply(command)
    return collect([engine.push(samples_uv), engine.finish()])
