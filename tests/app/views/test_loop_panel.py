"""The loop view on the screen, judged by its pixels."""

import os
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtWidgets import QWidget

from tests.app.views.examples import beat, point
from tests.app.views.pixels import HEART, LEFT_BUTTON, TORSO, drag, mask, middle, rgb, wheel
from tests.windows import not_on_windows
from vcgcore.results import Wave
from vcgmon.toolkit.theme import DARK, LIGHT
from vcgmon.views import LoopPanel, grab_image
from vcgmon.views.comparison import Stage
from vcgmon.views.loop.camera import HOME, PRESETS, Camera

QRS_INK, T_INK = DARK.series[:2]


def figure(panel, camera):
    panel.view.set_camera(camera)
    return panel.grab_image().copy(panel.view.gl_window.body_place()[0].toRect())


def test_the_figure_is_not_mirrored(loop_panel):
    panel = loop_panel()
    front = figure(panel, PRESETS["Frontal"].camera)
    heart_x, torso_x = middle(mask(front, HEART))[0], middle(mask(front, TORSO))[0]
    assert heart_x > torso_x + 4, "facing the patient, their left is on our right"
    widths = mask(front, TORSO)[:, 20:-20].sum(axis=1)
    widths = widths[widths > 0]
    assert widths[:10].max() < 0.6 * widths[-20:].max(), "the head is at the top"
    from_left = figure(panel, PRESETS["Sagittal"].camera)
    from_right = figure(panel, Camera(-90, 0))
    assert middle(mask(from_left, HEART))[0] < middle(mask(from_left, TORSO))[0]
    assert mask(from_left, HEART).sum() > 1.5 * mask(from_right, HEART).sum()
    assert not mask(figure(panel, Camera(180, 0)), HEART).any()


@pytest.mark.parametrize("mode", ["Loops", "Planes"])
def test_each_axis_points_the_classic_way_in_each_plane(loop_panel, mode):
    """QRS and T leave the origin along and against one axis: QRS lies where that axis points."""
    panel = loop_panel(size=(700, 380))
    panel.mode_box.setCurrentText(mode)
    right, down, up = (1, 0), (0, 1), (0, -1)
    expected = {
        "Frontal": {0: right, 1: down},
        "Horizontal": {0: right, 2: up},
        "Sagittal": {2: right, 1: down},
    }
    for number, (preset, headings) in enumerate(expected.items()):
        panel.set_preset(preset)
        for axis, heading in headings.items():
            along = 1000 * np.eye(3)[axis]
            panel.show_point(point(beat(qrs=along, across=(40, 40, 40), t=-along)))
            if mode == "Loops":
                box = panel.view.gl_window.exhibit_places()[0][0]
            else:
                frames = panel.view.picture().frames(
                    panel.view.rect().toRectF(), panel.fontMetrics()
                )
                box = frames[number][0]
            image = panel.grab_image().copy(box.toRect())
            offset = middle(mask(image, QRS_INK)) - middle(mask(image, T_INK))
            assert offset @ heading > 0.8 * np.linalg.norm(offset) > 30, (preset, axis)


def test_the_scale_bar_is_true(loop_panel, written):
    panel = loop_panel()
    panel.set_preset("Frontal")
    panel.layer_actions["direction"].trigger()
    panel.show_point(point(beat(qrs=(0, 1000, 0), across=(200, 0, 0))))
    size_mv = next(float(t.split()[0]) for t in written(panel.grab_image) if t.endswith(" mV"))
    image = panel.grab_image()
    rows = np.flatnonzero(mask(image, QRS_INK)[25:].sum(axis=1))
    loop_px = np.ptp(np.split(rows, np.flatnonzero(np.diff(rows) > 3) + 1)[0])
    foot = (np.abs(rgb(image) - rgb(image)[0, 0]).sum(axis=2) > 90)[-20:, :-4]
    line = foot[foot[:, -25:].sum(axis=1).argmax()]
    end = np.flatnonzero(line)[-1]
    bar_px = end - np.flatnonzero(~line[:end])[-1]
    assert loop_px / bar_px * size_mv == pytest.approx(1.0, rel=0.08)


@not_on_windows("Wine does not put the 3D view on the screen")
def test_the_screen_and_a_grab_both_show_two_3d_views(qtbot, loop_panel):
    for panel in loop_panel(), loop_panel(LIGHT):
        panel.show_point(point(beat()))
        panel.raise_()
        ink = panel.view.theme.series[0]

        def shows_both(image, ink=ink):
            return mask(image, HEART).sum() > 30 and mask(image, ink).sum() > 300

        assert shows_both(grab_image(panel))
        assert not shows_both(panel.grab().toImage())
        qtbot.waitUntil(
            lambda p=panel, ok=shows_both: ok(p.screen().grabWindow(p.winId()).toImage()),
            timeout=30_000,
        )
        assert not any(w.inherits("QOpenGLWidget") for w in panel.findChildren(QWidget))


def test_mouse_wheel_and_keys_turn_and_zoom(qtbot, loop_panel):
    panel = loop_panel()
    view = panel.view
    panel.show_point(point(beat()))
    qtbot.keyClick(view, Qt.Key.Key_F)
    assert panel.preset_box.currentText() == "Frontal"
    before_x, _ = middle(mask(figure(panel, view.camera), HEART))
    drag(view, QPoint(300, 200), QPoint(240, 200))
    assert view.camera == Camera(30, 0)
    assert middle(mask(figure(panel, view.camera), HEART))[0] < before_x - 3, "it follows the hand"
    assert panel.preset_box.currentIndex() == -1
    for _ in range(12):
        qtbot.keyClick(view, Qt.Key.Key_Down)
    assert view.camera.elevation_deg == 90
    small = mask(panel.grab_image(), T_INK).sum()
    wheel(view, QPointF(300, 200), 4)
    assert mask(panel.grab_image(), T_INK).sum() > 1.4 * small
    qtbot.mouseDClick(view, LEFT_BUTTON)
    assert view.camera == HOME


@pytest.mark.parametrize("fault", ["an error", "no more frames"])
def test_a_3d_view_that_stops_drawing_says_so_and_turns_flat(qtbot, loop_panel, monkeypatch, fault):
    panel = loop_panel()
    panel.show_point(point(beat()))
    window = panel.view.gl_window
    qtbot.waitUntil(window.isExposed)
    if fault == "an error":
        monkeypatch.setattr(window, "_render", lambda _: 1 / 0)
    else:  # as when the context is lost, and cannot be made again
        window._renderer = None
    panel.show_point(point(beat(qrs=(0, 1000, 0))))
    qtbot.waitUntil(panel.notice.isVisible, timeout=30_000)
    assert panel.notice.text().startswith("No 3D view: ") and not panel.view.is_3d
    assert mask(panel.grab().toImage(), QRS_INK).sum() > 100


def test_toggles_take_things_away(qtbot, loop_panel, written):
    panel = loop_panel()
    panel.set_preset("Frontal")
    panel.show_point(point(beat(st_uv=(-200, -200, 0)), beat()))
    names = {"P", "QRS", "T", "ST", "Reference", "Current", "X left", "Y feet", "L", "R"}
    assert names <= set(written(panel.grab_image))
    qtbot.mouseClick(panel.wave_buttons[Wave.T], LEFT_BUTTON)
    panel.layer_actions["st_vector"].trigger()
    panel.layer_actions["reference"].trigger()
    assert names - set(written(panel.grab_image)) == {"T", "ST", "Reference"}
    assert mask(panel.grab_image(), T_INK).sum() < 10
    plain = rgb(panel.grab_image())
    panel.layer_actions["principal_planes"].trigger()
    assert (rgb(panel.grab_image()) != plain).any(axis=2).sum() > 3000


def test_choosing_a_loop_to_normalise_shows_its_fit(loop_panel):
    panel = loop_panel()
    panel.show_point(point(beat(), beat()))
    panel.fit_actions[Wave.T].trigger()
    assert (panel.view.options.fitted_on, panel.view.options.stage) == (Wave.T, Stage.FITTED)
    assert panel.view.scene.note.startswith("T fit")


def test_phase_diagrams_stand_side_by_side(loop_panel, written):
    panel = loop_panel()
    panel.show_point(point(beat(), beat()))
    panel.set_names("A <b>", "B")
    panel.mode_box.setCurrentText("Phase")
    assert {"A <b>", "B"} <= set(written(panel.grab_image))
    image = panel.grab_image()
    places = panel.view.gl_window.exhibit_places()
    counts = [mask(image.copy(box.toRect()), QRS_INK).sum() for box, _ in places]
    assert len(counts) == 2
    assert min(counts) > 50


def test_a_gap_leaves_no_stale_loop(loop_panel, written):
    panel = loop_panel()
    panel.show_point(point(beat(), beat()))
    assert mask(panel.grab_image(), QRS_INK).sum() > 300
    panel.hide()
    panel.show_point(point(None, beat(), gap_reason="too noisy"))
    panel.show()
    assert mask(panel.grab_image(), QRS_INK).sum() < 10
    assert "No average beat: too noisy" in written(panel.grab_image)


def test_without_opengl_the_planes_are_shown_with_the_reason(qtbot, shown, monkeypatch, written):
    monkeypatch.setenv("VCGMON_NO_OPENGL", "1")
    panel = shown(LoopPanel(DARK), 480, 300)
    panel.show_point(point(beat(), beat()))
    qtbot.waitUntil(panel.notice.isVisible)
    assert "VCGMON_NO_OPENGL" in panel.notice.text()
    assert (panel.width(), panel.height()) == (480, 300)
    for mode in "Loops", "Phase":
        panel.mode_box.setCurrentText(mode)
        assert {"Frontal", "Horizontal", "Left sagittal"} <= set(written(panel.grab_image))
        assert mask(panel.grab_image(), QRS_INK).sum() > 50


@pytest.mark.skipif(sys.platform != "linux", reason="turns OpenGL off in Qt's X11 plugin")
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"QT_XCB_GL_INTEGRATION": "none"}, b"no working OpenGL driver"),
        ({"PYTHONPATH": "."}, b"PyOpenGL could not start (no library)"),
    ],
)
@not_on_windows("the faults are made for X11")
def test_a_missing_driver_or_library_is_noticed(tmp_path, fault, reason):
    (tmp_path / "OpenGL.py").write_text("raise OSError('no library')")
    script = (
        "from PySide6.QtWidgets import QApplication; app = QApplication([]);"
        "from vcgmon.views.loop.availability import opengl_problem; print(opengl_problem())"
    )
    environment = os.environ | {"QT_QPA_PLATFORM": "xcb"} | fault
    result = subprocess.run(
        [sys.executable, "-P", "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert reason in result.stdout


def test_python_exits_cleanly_while_a_3d_view_awaits_deletion():
    script = """
from PySide6.QtWidgets import QApplication
from vcgmon.toolkit.theme import DARK
from vcgmon.views import LoopPanel
app, panel = QApplication([]), LoopPanel(DARK)
panel.show()
while panel.view.image_3d() is None:
    app.processEvents()
panel.close()
panel.deleteLater()
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == 0


@not_on_windows("its sizes are those of the fonts on Linux")
def test_every_control_fits_a_small_screen(loop_panel):
    panel = loop_panel(size=(480, 300))
    assert (panel.width(), panel.height()) == (480, 300)
    assert panel.view.height() > 250
    for control in (*panel.wave_buttons.values(), panel.more_button, panel.preset_box):
        assert control.width() >= control.sizeHint().width() >= 28
