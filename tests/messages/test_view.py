import random
from collections import deque

import numpy as np
import pytest
from msgspec import structs

from tests.bed.rig import recorded_trends, wait_for
from vcgcore.bed import answers
from vcgcore.bed.bed import Viewer
from vcgcore.messages import commands, news, publisher
from vcgcore.messages.codec import decode_message, decode_order, encode
from vcgcore.messages.playout import Playout
from vcgcore.messages.snapshot import Phase, SweepChunk
from vcgcore.messages.view import BedView


class Clock:
    now_s = 0.0

    def __call__(self):
        return self.now_s


def folded(messages, clock=None):
    view = BedView(lambda _: None, clock=clock or Clock())
    for message in messages:
        view.receive(decode_message(message) if isinstance(message, bytes) else message)
    return view


def assert_same(seen, own):
    for name in (
        "stay",
        "settings",
        "limits",
        "events",
        "notes",
        "alarms",
        "alarm_log",
        "numerics",
    ):
        assert getattr(seen, name) == getattr(own, name), name
    np.testing.assert_allclose(seen.point.beat.leads_uv, own.point.beat.leads_uv, atol=0.07)


def test_a_viewer_that_hears_everything_knows_what_the_bed_knows(told):
    bed, data = told
    view = folded(data)
    seen = view.snapshot()
    assert_same(seen, bed.snapshot)
    assert seen.alarms.alarms and seen.numerics.values and seen.patient.name == "Å?"
    assert view.caught_up and view.snapshot() is seen and view.sweep().stop == 150 * 250
    recorded = recorded_trends(bed.session, 14)
    np.testing.assert_array_equal(
        seen.trends.column("st_change_uv"), recorded.column("st_change_uv")
    )


def test_a_late_viewer_on_a_bad_link_fills_in_all_that_it_looks_at(told, monkeypatch):
    monkeypatch.setattr(answers, "_PAGE_ROWS", 4)
    monkeypatch.setattr(publisher, "_JOURNAL_PAGE", 2)
    bed, _ = told
    inbox, clock, chance = deque(), Clock(), random.Random(0)
    viewer = Viewer(lambda m: inbox.extend([encode(m)] * chance.choice((0, 1, 2))), near=False)
    view = BedView(
        lambda order: chance.random() < 0.3 or bed.obey(decode_order(encode(order)), viewer),
        lost_after_s=1e6,
        clock=clock,
    )

    def caught_up():
        clock.now_s += 1
        while inbox:
            view.receive(decode_message(inbox.popleft()))
        return view.snapshot() and view.caught_up

    bed.add_viewer(viewer)
    wait_for(caught_up)
    assert_same(view.snapshot(), bed.snapshot)
    earlier = view.snapshot().trends
    assert np.isnan(earlier.column("qt_ms")).all() and "qt_ms" in earlier.keys
    wait_for(caught_up)
    seen, recorded = view.snapshot().trends, recorded_trends(bed.session, 14)
    for key in ("st_change_uv", "qt_ms"):
        np.testing.assert_array_equal(seen.column(key), recorded.column(key))
    np.testing.assert_array_equal(seen.reference_s, recorded.reference_s)

    def answered():
        view.send(commands.AskMoment(35.0))
        view.send(commands.AskEcg(20.0, 4.0))
        return caught_up() and view.moment and view.ecg

    wait_for(answered)
    bed.remove_viewer(viewer)
    assert view.moment[1].start_s == 30 and view.ecg[1].samples_uv.shape == (1001, 3)


def test_silence_blanks_the_numbers_and_an_old_state_does_not_bring_them_back(told):
    clock = Clock()
    view = folded(told[1], clock)
    assert view.snapshot().numerics.values
    clock.now_s = 2.1
    view.receive(decode_message(told[1][-1]))
    lost = view.snapshot()
    assert (lost.phase, lost.numerics.values) == (Phase.LOST, {}) and lost.alarms.alarms


def test_a_missed_average_is_not_replaced_by_the_one_before(told):
    messages = list(map(decode_message, told[1]))
    messages.remove([message for message in messages if isinstance(message.news, news.Point)][-1])
    numerics = folded(messages).snapshot().numerics
    assert (list(numerics.values), numerics.reason) == (
        ["heart_rate_bpm"],
        "waiting for an average",
    )


def test_a_new_stay_inherits_nothing_even_from_a_late_message(told):
    messages = list(map(decode_message, told[1]))
    view = folded(messages)
    assert view.snapshot()
    early = [m for m in messages[:4] if not isinstance(m.news, news.Sweep)]
    view.receive(structs.replace(early[0], stay="next", run="next"))
    assert view.snapshot() is None
    for message in [*(structs.replace(m, stay="next", run="next") for m in early), *messages]:
        view.receive(message)
    now = view.snapshot()
    assert (now.stay, len(now.trends), now.events, now.notes) == ("next", 0, (), ())
    assert (now.point, now.alarms.alarms, view.sweep()) == (None, (), None)


def test_batches_of_samples_come_out_evenly():
    playout = Playout(smooth_s=0.4)
    playout.add(SweepChunk(0, 250.0, ("X",), np.arange(100.0)[:, None]), now_s=0.0)
    assert [playout.since(0, at_s).stop for at_s in (0.1, 0.2)] == [25, 50]
    playout.add(SweepChunk(100, 250.0, ("X",), np.arange(100.0, 150)[:, None]), now_s=0.2)
    assert playout.since(50, 9.0).samples_uv[:, 0] == pytest.approx(np.arange(50, 150))
