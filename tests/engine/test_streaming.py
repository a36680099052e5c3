import gc
import subprocess
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import synthetic
from tests.running import collect, run
from vcgcore import Engine, Settings, VcgError
from vcgcore.engine.second_core import TwoCoreEngine
from vcgcore.leads.names import EIGHT_LEADS, FRANK_ELECTRODES
from vcgcore.leads.transforms import DOWER, FRANK, KORS
from vcgcore.settings import NewReference


def troubled(rate_hz):
    """Hum, offsets, a turn, an ST shift, an ectopic beat, a flat lead and a dropout."""
    course = synthetic.st_course([30, 40], [0, 1], [100, 80, 0])
    shape = lambda at_s: synthetic.ventricular if 21 < at_s < 21.8 else course(at_s)  # noqa: E731
    xyz_uv = synthetic.turn(synthetic.signal(75, shape=shape, rate_hz=rate_hz), 15, rate_hz=rate_hz)
    xyz_uv += 200 * np.sin(2 * np.pi * 50.1 * np.arange(len(xyz_uv)) / rate_hz)[:, None] + 3e5
    xyz_uv[44 * rate_hz : 51 * rate_hz, 1] = 0
    xyz_uv[60 * rate_hz : 61 * rate_hz] = np.nan
    return xyz_uv


def in_blocks(xyz_uv, rate_hz, sizes, **arguments):
    engine = Engine(rate_hz, "XYZ", **arguments)
    edges = np.cumsum(np.resize(sizes, len(xyz_uv)))
    blocks = np.split(xyz_uv, edges[edges < len(xyz_uv)])
    return collect([*map(engine.push, blocks), engine.finish()])


@pytest.mark.parametrize("rate_hz", [128, 250, 360, 500, 1000])
@settings(max_examples=2)
@given(sizes=st.lists(st.integers(0, 4000), min_size=1, max_size=30))
def test_the_results_do_not_depend_on_the_blocks(rate_hz, sizes):
    xyz_uv, quick = troubled(rate_hz), Settings(ischaemia_duration_s=10)
    whole = run(xyz_uv, quick, rate_hz)
    cut = in_blocks(xyz_uv, rate_hz, [*sizes, 1, 997], settings=quick)
    assert {"ischaemia", "lead_off", "signal_loss"} <= set(whole.kinds)
    assert "ventricular" in {beat.origin for beat in whole.beats}
    assert [(*b, b.origin, b.shape) for b in cut.beats] == [
        (*b, b.origin, b.shape) for b in whole.beats
    ]
    assert [dict(p.values) for p in cut.points] == [dict(p.values) for p in whole.points]
    assert [p.gap_reason for p in cut.points] == [p.gap_reason for p in whole.points]
    assert cut.events == whole.events


@pytest.mark.parametrize("rate_hz", [200, 256, 499.7, 977, 2000])
def test_every_rate_gives_the_same_answer(rate_hz):
    expected = run(synthetic.signal(20, noise_uv=1))
    result = run(synthetic.signal(20, rate_hz=rate_hz, noise_uv=1) - 3e5, rate_hz=rate_hz)
    times_s = [[beat.time_s for beat in each.beats] for each in (result, expected)]
    assert times_s[0] == pytest.approx(times_s[1], abs=0.005)
    for key, tolerance in {"st_z_uv": 3, "qrs_duration_ms": 6, "qt_ms": 8}.items():
        assert result.column(key) == pytest.approx(expected.column(key), abs=tolerance)


def test_a_point_comes_within_two_seconds_of_its_end():
    engine, lags_s = Engine(250, "XYZ"), []
    for block in np.split(synthetic.signal(90, rate_hz=250), 90 * 50):
        lags_s += [engine.time_s - point.end_s for point in engine.push(block).points]
    assert len(lags_s) == 8
    assert max(lags_s) < 2


def test_memory_stays_flat():
    block = synthetic.signal(120, synthetic.regular(120, 60))
    engine, sizes = Engine(500, "XYZ"), []
    tracemalloc.start()
    for _ in range(7):
        engine.push(block)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[3] < 50_000


def test_a_gap_is_marked_and_nothing_crosses_it():
    xyz_uv, engine = synthetic.signal(60), Engine(500, "XYZ")
    outputs = [engine.push(xyz_uv[:11_500]), engine.skip(8000, "cable unplugged")]
    result = collect([*outputs, engine.push(xyz_uv[19_500:] + 2e5), engine.finish()])
    (loss,) = result.of_kind("signal_loss")
    assert (loss.start_s, loss.end_s) == pytest.approx((23, 39), abs=0.05)
    assert [p.gap_reason for p in result.points[2:4]] == ["No signal: cable unplugged"] * 2
    assert "heart_rate_bpm" not in result.points[3].values
    assert not [beat for beat in result.beats if 23 < beat.time_s < 39]
    assert result.column("stc_vm_uv")[4:] == pytest.approx(0, abs=5)
    assert np.nanmax(np.abs(result.column("heart_rate_bpm") - 70)) < 1


def test_a_lost_packet_every_few_seconds_costs_only_its_beats():
    xyz_uv = synthetic.signal(60)
    xyz_uv[1300::1700] = np.nan
    result = run(xyz_uv)
    assert result.kinds == []
    assert result.column("stc_vm_uv") == pytest.approx(0, abs=6)
    assert result.column("heart_rate_bpm") == pytest.approx(70, abs=1)


def test_franks_electrodes_give_xyz_whichever_is_the_common_one():
    xyz_uv = synthetic.signal(20)
    electrodes_uv = xyz_uv @ np.linalg.pinv(FRANK).T
    for common in (0, 5):
        result = run(electrodes_uv - electrodes_uv[:, [common]], leads=FRANK_ELECTRODES)
        assert result.column("st_z_uv") == pytest.approx(run(xyz_uv).column("st_z_uv"), abs=0.1)


@pytest.mark.parametrize(("name", "matrix"), [("kors", KORS), ("dower", np.linalg.pinv(DOWER))])
def test_twelve_leads_give_xyz_by_the_chosen_transform(name, matrix):
    result = run(synthetic.signal(20) @ DOWER.T, Settings(transform=name), leads=EIGHT_LEADS)
    st_uv = [result.points[0].values[f"st_{axis}_uv"] for axis in "xyz"]
    assert st_uv == pytest.approx(matrix @ DOWER @ synthetic.RESTING_ST_UV, abs=8)
    assert result.points[0].beat.system.xyz_derived


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), size_uv=st.sampled_from([1e-3, 3, 300, 1e6, 1e200]))
def test_rubbish_gives_no_st_value_and_no_crash(seed, size_uv):
    rng = np.random.default_rng(seed)
    samples_uv = rng.standard_t(2, (12_000, 3)) * size_uv
    for start in rng.integers(12_000, size=seed % 6):
        samples_uv[start : start + seed % 3000, : seed % 3 + 1] = [np.nan, np.inf, 0][seed % 5 % 3]
    assert np.isnan(run(samples_uv).column("st_vm_uv")).all()


@pytest.mark.parametrize(
    ("rate_hz", "leads", "cause"),
    [
        (80, "XYZ", "sampling rate must be 100 to 2000"),
        (500, [], "no usable leads"),
        (500, ["X", "vx", "Y", "Z"], "more than one channel is named X"),
    ],
)
def test_an_unusable_stream_is_refused(rate_hz, leads, cause):
    with pytest.raises(VcgError, match=cause):
        Engine(rate_hz, leads)


def test_a_block_of_the_wrong_shape_is_refused():
    with pytest.raises(VcgError, match=r"expected \(samples, 3\)"):
        Engine(500, "XYZ").push(np.zeros((3, 500)))


def test_the_stream_may_end_at_any_moment():
    xyz_uv = synthetic.signal(3, np.array([0.05, 0.3, 1.2, 2.1]))
    counts = [len(run(xyz_uv[:length]).beats) for length in range(0, 1500, 23)]
    assert counts[0] == 0
    assert counts[-1] >= 2


def test_two_cores_give_what_one_does():
    def outputs(engine):
        first, second = np.split(troubled(250), 2)
        pushed = [engine.push(first), engine.skip(500, "unplugged")]
        engine.apply(NewReference(50))
        return [*pushed, engine.push(second), engine.finish()]

    one, two = outputs(Engine(250, "XYZ")), outputs(TwoCoreEngine(250, "XYZ"))
    assert [s for o in two for s in o.statuses] == [s for o in one for s in o.statuses]
    one, two = collect(one), collect(two)
    assert [(*b, b.origin) for b in two.beats] == [(*b, b.origin) for b in one.beats]
    assert [dict(p.values) for p in two.points] == [dict(p.values) for p in one.points]
    assert two.events == one.events and "No signal: unplugged" in [e.text for e in two.events]


def test_the_second_process_is_never_lost_in_silence_nor_left_behind(monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    TwoCoreEngine(500, "XYZ")
    gc.collect()
    assert started[0].poll() is not None
    engine = TwoCoreEngine(500, "XYZ")
    started[1].kill()
    with pytest.raises(VcgError, match="second process ended"):
        engine.finish()
