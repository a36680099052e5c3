"""The 3D picture, in a native window of its own.

A QOpenGLWidget would make Qt compose the whole application window through OpenGL, which under
software rendering costs a full copy for each frame of the sweep.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
from PySide6.QtCore import QCoreApplication, QEvent, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QFont,
    QFontMetrics,
    QImage,
    QPainter,
    QResizeEvent,
    QSurfaceFormat,
    QWindow,
)
from PySide6.QtOpenGL import QOpenGLFramebufferObject, QOpenGLWindow

from vcgcore.arrays import Floats, magnitude
from vcgmon.toolkit import redraws
from vcgmon.toolkit.night import NIGHT_SHADE
from vcgmon.toolkit.theme import Theme
from vcgmon.views import painting
from vcgmon.views.loop import captions, meshes
from vcgmon.views.loop.camera import Camera, Frame
from vcgmon.views.loop.meshes import Mesh
from vcgmon.views.loop.renderer import Renderer
from vcgmon.views.loop.scene import Scene
from vcgmon.views.painting import BOTTOM, CENTRE, RIGHT, TOP

_SETTLE_MS = 150
_FINE_PIXEL_RATIO = 2  # pixels this small need no smoothing
_TORSO_PX = (72, 124)  # the least and the most that its corner measures across
_LEFT_SHOULDER = np.array([0.76, 0.1, 0.0])  # in the torso's half heights
_BEFORE_CHEST = np.array([0.0, 0.0, -0.36])


@dataclass(frozen=True, eq=False)
class _Shapes:
    """A scene's meshes for one size and zoom. Turning the view does not change them."""

    key: tuple[object, ...]
    axis_ends: Floats
    axes: Mesh
    solid: list[Mesh]
    clear: list[Mesh]


class LoopWindow(QOpenGLWindow):
    """Only draws: input passes through it to the widget behind."""

    failed = Signal(str)  # why the window shows nothing, or an old picture

    def __init__(self, theme: Theme, scene: Scene, camera: Camera, parent: QWindow | None) -> None:
        # Without a parent Python would own the window, and at exit could delete it before its
        # container, which crashes Qt.
        super().__init__(QOpenGLWindow.UpdateBehavior.NoPartialUpdate, parent)
        surface = QSurfaceFormat()
        surface.setDepthBufferSize(24)
        surface.setSwapInterval(0)  # waiting for the display would stall the sweep
        self.setFormat(surface)
        self.setFlag(Qt.WindowType.WindowTransparentForInput)
        self._theme, self._scene, self._camera = theme, scene, camera
        self._is_rough = self._is_due = self.dimmed = False
        self._settling = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settling.timeout.connect(self._settle)
        self._renderer: Renderer | None = None
        self._shapes: _Shapes | None = None

    def show_scene(self, scene: Scene, camera: Camera) -> None:
        is_new, self._scene, self._camera = scene is not self._scene, scene, camera
        self._settling.start()
        if is_new and redraws.are_paced():
            self._await_turn()
        else:
            self._is_due = True
            self.update()

    def body_place(self) -> tuple[QRectF, Frame]:
        """The torso has the top right corner, where the round picture leaves room."""
        side = float(np.clip(0.24 * min(self.width(), self.height()), *_TORSO_PX))
        box = QRectF(self.width() - side - 2, 2, side, side)
        middle_px = (box.center().x(), box.center().y())
        return box, Frame(self._camera.rotation, np.zeros(3), middle_px, 0.44 * side)

    def exhibit_places(self) -> list[tuple[QRectF, Frame]]:
        scene, zoom = self._scene, self._camera.zoom
        area = captions.picture_area(self._area, QFontMetrics(QFont()), scene.note)
        places = []
        for number in range(len(scene.exhibits)):
            width = area.width() / len(scene.exhibits)
            box = QRectF(area.left() + number * width, area.top(), width, area.height())
            px_per_unit = max(min(width - 16, box.height()), 2) / 2 / scene.radius * zoom
            middle_px = (box.center().x(), box.center().y())
            # Zooming closes in on the origin, where the P loop and the ST vector are.
            centre = scene.centre / zoom
            places.append((box, Frame(self._camera.rotation, centre, middle_px, px_per_unit)))
        return places

    @property
    def _area(self) -> QRectF:
        """For the scene. Several exhibits fill their corners, so they stop short of the torso."""
        is_round = len(self._scene.exhibits) <= 1 and not self._scene.by_speed
        return QRectF(
            0, 0, self.width() if is_round else self.body_place()[0].left(), self.height()
        )

    def initializeGL(self) -> None:
        with self._reporting_failure():
            self._renderer = Renderer()

    @contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # drivers fail in many ways, and none may leave a stale picture
            logging.getLogger(__name__).exception("the 3D view failed")
            self.failed.emit(f"drawing failed ({str(error)[:80]})")

    def resizeGL(self, width: int, height: int) -> None:
        self._settling.start()

    def paintGL(self) -> None:
        if self._renderer is None:
            return
        # Smooth edges double the cost of a frame in software, so they wait until nothing changes.
        self._is_rough, self._is_due = self._settling.isActive(), False
        with self._reporting_failure(), QPainter(self) as painter:
            painter.beginNativePainting()
            if self._is_rough or self.devicePixelRatio() >= _FINE_PIXEL_RATIO:
                self._render(self._renderer)
            else:
                self._render_smoothed(self._renderer)
                self._blit_smoothed(self._renderer)
            painter.endNativePainting()
            self._write(painter)
        if self._is_rough:
            self._settling.start()

    def image(self) -> QImage | None:
        """The picture as it is now, even where the window is covered."""
        if self._renderer is None:
            return None
        self.makeCurrent()
        target = self._render_smoothed(self._renderer)
        image = target.toImage().convertToFormat(QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(self.devicePixelRatio())
        with QPainter(image) as painter:
            self._write(painter)
        return image

    def rehearsal(self) -> list[Callable[[], None]]:
        """Steps that compile every shader before the window is shown, each worth a frame."""

        def make_context() -> None:
            self.create()
            self.resizeEvent(QResizeEvent(self.size(), self.size()))

        def draw(step: Callable[[Renderer], object]) -> None:
            self.makeCurrent()
            if self._renderer:
                with self._reporting_failure():
                    step(self._renderer)
                    self.context().functions().glFlush()

        def write() -> None:
            self.makeCurrent()
            with QPainter(self) as painter:
                self._write(painter)

        draws = (self._render, self._render_smoothed, self._blit_smoothed)
        return [make_context, *(partial(draw, step) for step in draws), write]

    def _settle(self) -> None:
        if self._is_due or (self._is_rough and self.devicePixelRatio() < _FINE_PIXEL_RATIO):
            self._await_turn()

    def _await_turn(self) -> None:
        self._is_due = True
        redraws.take(self, self._draw_if_due)

    def _draw_if_due(self) -> None:
        """Within this turn: an update would come later, perhaps together with the next."""
        if self._is_due:
            QCoreApplication.sendEvent(self, QEvent(QEvent.Type.UpdateRequest))
        if self._is_due and self.isExposed():
            self.failed.emit("the graphics driver has stopped drawing")

    def _blit_smoothed(self, renderer: Renderer) -> None:
        window = cast(QOpenGLFramebufferObject, None)  # the stubs do not allow for it
        QOpenGLFramebufferObject.blitFramebuffer(window, self._smoothing_target(renderer))

    def _smoothing_target(self, renderer: Renderer) -> QOpenGLFramebufferObject:
        return renderer.smoothing_target(self.size() * self.devicePixelRatio())

    def _render_smoothed(self, renderer: Renderer) -> QOpenGLFramebufferObject:
        target = self._smoothing_target(renderer)
        target.bind()
        self._render(renderer)
        target.release()
        return target

    def _write(self, painter: QPainter) -> None:
        self._write_on_body(painter)
        self._write_on_exhibits(painter, self.exhibit_places())
        if self.dimmed:
            painter.fillRect(0, 0, self.width(), self.height(), NIGHT_SHADE)

    def _render(self, renderer: Renderer) -> None:
        renderer.begin(self.size(), self.devicePixelRatio(), self._theme.panel)
        box, frame = self.body_place()
        renderer.clip(box.left(), box.top(), box.right(), box.bottom())
        renderer.draw("body", meshes.body(), frame)
        for number, (box, frame) in enumerate(self.exhibit_places()):
            shapes = self._shapes_for(frame)
            renderer.clip(box.left(), box.top(), box.right(), box.bottom())
            renderer.draw("axes", shapes.axes, frame)
            renderer.draw(f"solid {number}", shapes.solid[number], frame)
            renderer.draw(f"clear {number}", shapes.clear[number], frame, see_through=True)
        renderer.end()

    def _shapes_for(self, frame: Frame) -> _Shapes:
        scene = self._scene
        key = (scene, frame.px_per_unit, self._camera.zoom)
        if self._shapes is None or self._shapes.key != key:
            radius = scene.radius / self._camera.zoom
            weight = float(np.clip((radius * frame.px_per_unit / 130) ** 0.5, 0.9, 2.0))
            # Each axis runs through the origin as far as the ball that is always in view.
            centre = frame.centre
            half = np.sqrt(np.maximum(radius**2 - centre @ centre + centre**2, 0))
            ends = np.c_[centre - half, np.maximum(centre + half, 0.25 * radius)]
            step = captions.tick_step(frame)
            self._shapes = _Shapes(
                key,
                ends,
                meshes.axes(tuple(map(tuple, ends)), step, self._theme.axes, weight),
                [meshes.solid_parts(e, weight, frame.px_per_unit) for e in scene.exhibits],
                [meshes.clear_parts(exhibit) for exhibit in scene.exhibits],
            )
        return self._shapes

    def _write_on_body(self, painter: QPainter) -> None:
        box, frame = self.body_place()
        labels = captions.Labels(painter, box.adjusted(-8, 0, 2, 0), self._theme, (), frame)
        places = {"L": _LEFT_SHOULDER, "R": _LEFT_SHOULDER * (-1, 1, 1), "Front": _BEFORE_CHEST}
        for name, place in places.items():
            away_px = frame.project(place) - frame.middle_px
            # A side is named only while it is seen in outline, and not end on.
            if magnitude(away_px) > 0.75 * magnitude(place) * frame.px_per_unit:
                labels.add(name, self._theme.muted, frame.project(place), away_px)
        seen = _side_seen(frame.rotation[2])
        painting.write(painter, box.right() - 2, box.bottom(), seen, self._theme.muted, RIGHT, TOP)

    def _write_on_exhibits(self, painter: QPainter, places: list[tuple[QRectF, Frame]]) -> None:
        scene, theme = self._scene, self._theme
        if not places:
            painting.write_message(painter, self._area, scene.note, theme)
            return
        for exhibit, (box, frame) in zip(scene.exhibits, places, strict=True):
            title = painting.elided(painter, exhibit.title, box.width())
            painting.write(painter, box.center().x(), box.top(), title, theme.text, CENTRE, BOTTOM)
            labels = captions.Labels(painter, box, theme, (exhibit,), frame)
            origin_px = frame.project(np.zeros(3))
            tips_px = frame.project(np.diag(self._shapes_for(frame).axis_ends[:, 1]))
            for name, ink, tip_px in zip(captions.AXIS_NAMES, theme.axes, tips_px, strict=True):
                if magnitude(tip_px - origin_px) > 6:
                    labels.add(name, ink, tip_px, tip_px - origin_px)
            labels.name_waves()
        captions.draw_captions(painter, self._area, scene, places[0][1], theme, dashed=False)


def _side_seen(towards_viewer: Floats) -> str:
    axis = int(np.abs(towards_viewer).argmax())
    sides = (("the right", "the left"), ("above", "below"), ("the front", "behind"))
    return f"From {sides[axis][int(towards_viewer[axis] > 0)]}"
