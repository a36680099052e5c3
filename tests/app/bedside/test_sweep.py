import numpy as np
import pytest
from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QImage

from tests.app.views.pixels import mask, middle
from vcgmon.bedside.sweep.canvas import Sweep, Traces
from vcgmon.bedside.sweep.excerpts import Excerpts
from vcgmon.bedside.sweep.lanes import fit_lanes
from vcgmon.toolkit.theme import DARK

RED = Traces(("X",), (0,), ("#ff0000",), rows=1)


@pytest.fixture
def show(qtbot):
    def shown(samples_uv, rate_hz=500):
        sweep = Sweep(DARK, rate_hz, 1, RED)
        qtbot.addWidget(sweep)
        sweep.resize(700, 200)
        with qtbot.waitExposed(sweep):
            sweep.show()
        for block in np.array_split(samples_uv[:, None], 97):
            sweep.append(block)
        for _ in range(10):
            sweep.append(samples_uv[:0, None])
        return sweep

    return shown


def trace_pixels(sweep):
    """The rows and columns that the trace covers, right of its label."""
    image = sweep.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.array(image.constBits()).reshape(image.height(), image.width(), 4).astype(int)
    red = pixels[..., 0] - pixels[..., 1] > 60
    red[:, :66] = False
    return np.nonzero(red)


@pytest.mark.parametrize("rate_hz", [200, 360, 2000])
def test_a_second_is_25_mm_and_a_millivolt_10_mm(show, rate_hz):
    samples_uv = np.zeros(round(4.5 * rate_hz))
    samples_uv[rate_hz::rate_hz] = 1000  # one sample wide, so thinning out must not lose it
    sweep = show(samples_uv, rate_hz)
    rows, columns = trace_pixels(sweep)
    assert np.ptp(rows) / sweep.px_per_mm == pytest.approx(10, abs=0.6)
    peaks = np.unique(columns[rows < rows.min() + 10])
    peaks = peaks[np.diff(peaks, prepend=0) > 5]
    assert np.diff(peaks) / sweep.px_per_mm == pytest.approx([25] * 3, abs=0.4)


def test_the_gain_falls_until_a_tall_signal_fits_unless_it_is_fixed(show):
    sweep = show(6000 * np.sin(np.arange(2000) / 40))
    assert sweep.gain_mm_mv == 2.5
    rows, _ = trace_pixels(sweep)
    assert rows.min() > 0 and rows.max() < sweep.height() - 1
    sweep.set_gain(20.0)
    assert sweep.gain_mm_mv == 20


def test_a_lead_that_is_off_is_not_drawn_as_a_flat_line(show):
    samples_uv = np.zeros(1500)
    samples_uv[500:1000] = np.nan
    sweep = show(samples_uv)
    gap_px = np.diff(np.unique(trace_pixels(sweep)[1])).max()
    assert gap_px / sweep.px_per_mm == pytest.approx(25, abs=1)


def test_a_new_pass_erases_the_old_one(show):
    sweep = show(np.concatenate([500 * np.sin(np.arange(1000) / 9), np.zeros(3500)]))
    assert np.ptp(trace_pixels(sweep)[0]) <= 2


def test_a_frame_repaints_only_a_narrow_strip(show, qtbot):
    sweep = show(np.zeros(500))
    widths = []

    class Watcher(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:
                widths.append(event.rect().width())
            return False

    sweep.installEventFilter(Watcher(sweep))
    qtbot.waitUntil(lambda: bool(widths))
    widths.clear()
    sweep.append(np.zeros((17, 1)))
    qtbot.waitUntil(lambda: bool(widths))
    assert widths[0] < 40


def test_a_fast_replay_is_drawn_at_true_pace_with_a_break_at_every_jump():
    excerpts, stream = Excerpts(100, 1), np.arange(30_000.0)[:, None]
    drawn = np.concatenate([excerpts.take(block, 0.1) for block in np.split(stream, 100)])[:, 0]
    assert len(drawn) == pytest.approx(10 * 100, abs=20)
    steps = np.diff(drawn)
    assert set(steps[np.isfinite(steps)]) == {1}
    assert np.nanmax(drawn) > 20_000


@pytest.mark.parametrize("fixed_gain", [None, 20.0])
def test_traces_keep_to_their_lanes_which_are_as_tall_as_they_need(fixed_gain):
    extremes_uv = np.array([[-200.0, -2600, -300], [600, 400, 1500]])
    lanes = fit_lanes(extremes_uv, 3, (0, 240), 3.78, fixed_gain)
    low_px, high_px = lanes.ys(extremes_uv)
    assert (low_px[:-1] < high_px[1:]).all() and high_px[0] >= 0 and low_px[-1] <= 240
    if fixed_gain is None:  # in equal lanes the second trace would have needed less gain
        assert lanes.gain_mm_mv == 10
        assert low_px - high_px == pytest.approx(np.ptp(extremes_uv, axis=0) * lanes.px_per_uv)


def test_a_beats_letter_comes_late_and_stands_over_that_beat(show):
    sweep, samples_uv = show(np.zeros(0)), np.zeros((1500, 1))
    samples_uv[700] = 1000
    sweep.append(samples_uv, 100 + np.arange(1500) / 500)
    sweep.mark_beat(101.4, "V")
    sweep.append(samples_uv[:0])
    image = sweep.grab().toImage()
    letter_x, letter_y = middle(mask(image, DARK.arrhythmia))
    rows, columns = np.nonzero(mask(image, "#ff0000"))
    assert letter_x == pytest.approx(columns[rows.argmin()], abs=3) and letter_y < rows.min()
