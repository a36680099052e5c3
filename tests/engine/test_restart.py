"""A restart goes on from the stored state, as if nothing had happened."""

from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests import synthetic
from tests.events.test_beat_shapes import injured, left_block
from tests.running import collect, run
from vcgcore import Engine, Settings
from vcgcore.engine.trending import TrendBuilder
from vcgcore.settings import ChangeSettings, NewReference, Resume, ShiftJPoint

RATE_HZ = 250


def eventful(at_s):
    """A block that comes twice, an episode across it, and elevation at the end."""
    shape = left_block if 130 < at_s < 230 or 400 < at_s < 470 else {}
    return injured(shape) if 190 < at_s < 330 or at_s > 520 else shape


def resolving(at_s):
    share = np.interp(at_s, [40, 300, 420, 440], [1, 0, 0, 0.5])
    return {"st_uv": synthetic.RESTING_ST_UV + share * np.array([60, 120, -380])}


STORIES = {
    "X, Y, Z": (eventful, "XYZ", Settings(), ()),
    "two leads": (eventful, ("MLII", "V1"), Settings(), (NewReference(365),)),
    "admitted": (
        resolving,
        "XYZ",
        Settings(admitted_with_st_elevation=True),
        (
            ShiftJPoint(155, 10),
            ChangeSettings(255, Settings(admitted_with_st_elevation=True, st_point_ms=80)),
        ),
    ),
}


@cache
def story(name):
    """The intervals of a story, and the points and events of an unbroken run over them."""
    shape, leads, chosen, commands = STORIES[name]
    xyz_uv = synthetic.signal(600, shape=shape, rate_hz=RATE_HZ)
    xyz_uv = synthetic.turn(xyz_uv, 62, rate_hz=RATE_HZ)
    xyz_uv[: 20 * RATE_HZ] += np.random.default_rng(0).normal(0, 150, (20 * RATE_HZ, 3))
    xyz_uv[270 * RATE_HZ : 310 * RATE_HZ, 2] = np.nan
    with patch.object(TrendBuilder, "build", autospec=True, return_value=([], [])) as build:
        run(xyz_uv[:, 3 - len(leads) :], chosen, RATE_HZ, leads, commands)
    slots = [slot for call in build.call_args_list for slot in call.args[1]]
    return slots, *TrendBuilder(None, 0.0).build(slots)


def last_words(events):
    return {event.key: event for event in events}


def test_the_stories_hold_what_a_restart_could_lose():
    kinds = {event.kind for name in STORIES for event in story(name)[2]}
    assert kinds >= {"reference", "posture", "conduction_change", "ischaemia", "st_resolution"}


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from(list(STORIES)), st.sets(st.integers(1, 59), min_size=1))
@example("X, Y, Z", set(range(1, 60)))
@example("two leads", set(range(1, 60)))
@example("admitted", set(range(1, 60)))
def test_restarts_at_any_intervals_change_no_event_and_no_st_change(name, cuts):
    slots, points, events = story(name)
    resume, found_points, found_events = None, [], []
    for first, stop in zip([0, *sorted(cuts)], [*sorted(cuts), 60], strict=True):
        more_points, more_events = TrendBuilder(resume, slots[first].j_shift_ms).build(
            slots[first:stop]
        )
        found_points += more_points
        found_events += more_events
        last = more_points[-1]
        resume = Resume(last.end_s, last.reference, bytes(last.memory))
    assert last_words(found_events) == last_words(events)
    assert [p.values.get("st_change_uv") for p in found_points] == [
        p.values.get("st_change_uv") for p in points
    ]


def resumed(xyz_uv, at_s, memory=lambda point: bytes(point.memory)):
    last = run(xyz_uv[: (at_s + 3) * 500]).points[at_s // 10 - 1]
    engine = Engine(500, "XYZ", start_sample=at_s * 500)
    engine.apply(Resume(at_s, last.reference, memory(last)))
    return collect([engine.push(xyz_uv[at_s * 500 :]), engine.finish()])


def test_a_restart_during_a_block_does_not_zero_the_infarct_behind_it():
    ill = {"st_uv": synthetic.RESTING_ST_UV + np.array([0, 120, 0])}
    shape = lambda t: {} if t < 50 else left_block if t < 250 else ill  # noqa: E731
    result = resumed(synthetic.signal(340, shape=shape), 200)
    assert result.column("st_change_uv")[-1] == pytest.approx(120, abs=10)
    assert [episode.start_s for episode in result.of_kind("ischaemia")] == [250]
    assert not result.of_kind("reference")


@pytest.fixture(scope="module")
def ischaemic():
    return synthetic.signal(180, shape=synthetic.st_course([29, 31], [0, 1], [120, 90, 0]))


def test_the_named_numbers_of_the_first_recording_format_carry_an_episode_on(ischaemic):
    numbers = {"start_s": 30, "high_until_s": 100, "above_s": 70, "detected_s": 90, "peak_s": 55}
    numbers |= {"peak_uv": 190, "x_uv": 152, "y_uv": 114, "z_uv": 0, "burden_uv_min": 175}
    memory = {f"rise.{name}": float(value) for name, value in numbers.items()}
    (episode,) = resumed(ischaemic, 100, lambda _: memory).of_kind("ischaemia")
    assert (episode.start_s, episode.detected_s, episode.end_s) == (30, 90, 180)
    assert episode.details["peak_uv"] == 190
    assert episode.details["burden_uv_min"] == pytest.approx(375, abs=10)


@pytest.mark.parametrize("stored", [b"", b"\x01\x93rubbish", b"\x7ffrom a later release"])
def test_a_state_that_cannot_be_read_still_leaves_the_reference(ischaemic, stored):
    result = resumed(ischaemic, 100, lambda _: stored)
    assert [episode.start_s for episode in result.of_kind("ischaemia")] == [100]
