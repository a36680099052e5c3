"""The loop picture as a widget: 3D or flat, and turned by mouse, wheel and keyboard."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QHideEvent,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QResizeEvent,
    QShowEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QWidget

from vcgcore.results import TrendPoint
from vcgmon.toolkit import redraws
from vcgmon.toolkit.theme import Theme
from vcgmon.views.loop.camera import HOME, PRESETS, Camera
from vcgmon.views.loop.projections import ProjectionsPicture
from vcgmon.views.loop.scene import Mode, Options, Scene, build_scene
from vcgmon.views.painting import Canvas

if TYPE_CHECKING:
    from vcgmon.views.loop.gl_window import LoopWindow

_DRAG_DEG_PER_PX = 0.5
_KEY_STEP_DEG = 10
_ZOOM_STEP = 1.25
_TURN_KEYS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
_ZOOM_KEYS: dict[int, int] = {Qt.Key.Key_Plus: 1, Qt.Key.Key_Equal: 1, Qt.Key.Key_Minus: -1}
_PRESET_KEYS: dict[int, str] = {ord(name[0]): name for name in PRESETS}


class LoopView(Canvas):
    """OpenGL starts just after the widget is first shown, so that it does not delay the window."""

    camera_changed = Signal()
    opengl_checked = Signal(str)  # why there is no 3D view; empty when there is one

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self.options = Options()
        self.camera = HOME
        self.gl_window: LoopWindow | None = None
        self._container: QWidget | None = None
        self._opengl_checked = False
        self._steps: Iterator[Callable[[], None]] = iter(())
        self._point: TrendPoint | None = None
        self._scene: Scene | None = None
        self._dragged_from: QPointF | None = None
        self.setMinimumSize(300, 140)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Loops")

    @property
    def scene(self) -> Scene:
        if self._scene is None:
            self._scene = build_scene(self._point, self.options, self.theme)
        return self._scene

    @property
    def is_3d(self) -> bool:
        return self.gl_window is not None and self.options.mode is not Mode.PLANES

    def show_point(self, point: TrendPoint | None) -> None:
        if point is not self._point:
            self._point, self._scene = point, None
            self._refresh()

    def set_options(self, options: Options) -> None:
        if options != self.options:
            self.options, self._scene = options, None
            self._refresh()

    def set_camera(self, camera: Camera) -> None:
        self.camera = camera
        self._refresh()
        self.camera_changed.emit()

    def set_dimmed(self, dimmed: bool) -> None:
        """For night mode, whose shade cannot cover a native window."""
        if self.gl_window and dimmed != self.gl_window.dimmed:
            self.gl_window.dimmed = dimmed
            self._refresh()

    def zoom(self, steps: float) -> None:
        self.set_camera(self.camera.zoomed(_ZOOM_STEP**steps))

    def picture(self) -> ProjectionsPicture:
        return ProjectionsPicture(self.theme, self.scene, self.camera.zoom)

    def paint(self, painter: QPainter, area: QRectF) -> None:
        if not self.is_3d:
            self.picture().paint(painter, area)

    def image_3d(self) -> QImage | None:
        """What OpenGL shows, which `QWidget.grab` cannot see."""
        return (
            self.gl_window.image() if self.gl_window and self.is_3d and self.isVisible() else None
        )

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        if self.gl_window and self._container:
            self._container.setVisible(self.is_3d)
            self.gl_window.show_scene(self.scene, self.camera)
        if self.is_3d:
            self.setCursor(Qt.CursorShape.OpenHandCursor)
        else:
            self.unsetCursor()
            self.update()

    def prepare(self) -> None:
        """Start OpenGL, beside a sweep in several turns. Until then the picture is flat."""
        if not self._opengl_checked:
            self._opengl_checked = True
            self._steps = self._start_opengl()
            self._take_step()  # not in a sweep's turn: PyOpenGL's import keeps its callers alive

    def _take_step(self) -> None:
        if step := next(self._steps, None):
            step()
            redraws.take(self, self._take_step)

    def _start_opengl(self) -> Iterator[Callable[[], None]]:
        from vcgmon.views.loop.availability import opengl_problem

        if not (problem := opengl_problem()):
            from vcgmon.views.loop.gl_window import LoopWindow

            window = LoopWindow(self.theme, self.scene, self.camera, self.window().windowHandle())
            window.failed.connect(self._give_up_3d, Qt.ConnectionType.QueuedConnection)
            self._container = QWidget.createWindowContainer(window, self)
            self._container.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self._container.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            self._container.setGeometry(self.rect())
            self._container.hide()
            if redraws.are_paced():
                yield from window.rehearsal()
            self.gl_window = window
            self._refresh()
        self.opengl_checked.emit(problem)

    def _give_up_3d(self, problem: str) -> None:
        """The flat projections take over, since the window would keep its last picture."""
        container, self._container, self.gl_window = self._container, None, None
        if container is not None:
            self._steps = iter(())
            container.hide()
            container.deleteLater()
            self._refresh()
            self.opengl_checked.emit(problem)

    def showEvent(self, event: QShowEvent) -> None:
        if not self._opengl_checked:
            QTimer.singleShot(0, self, self.prepare)
        redraws.take(self, self._refresh)

    def hideEvent(self, event: QHideEvent) -> None:
        """So that the 3D window comes back in its own turn, and not with the rest of the page."""
        if self._container:
            self._container.hide()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._container:
            self._container.setGeometry(self.rect())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = event.position() if self.is_3d else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged_from is not None:
            moved = (event.position() - self._dragged_from) * _DRAG_DEG_PER_PX
            self._dragged_from = event.position()
            self.set_camera(self.camera.turned(moved.x(), moved.y()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._dragged_from = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.set_camera(HOME)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(event.angleDelta().y() / 120)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if key in _TURN_KEYS and self.is_3d:
            right, down = _TURN_KEYS[key]
            self.set_camera(self.camera.turned(right * _KEY_STEP_DEG, down * _KEY_STEP_DEG))
        elif key in _ZOOM_KEYS:
            self.zoom(_ZOOM_KEYS[key])
        elif key in _PRESET_KEYS and event.modifiers() == Qt.KeyboardModifier.NoModifier:
            self.set_camera(PRESETS[_PRESET_KEYS[key]].camera)
        else:
            super().keyPressEvent(event)


def grab_image(widget: QWidget) -> QImage:
    """An image of any widget, with the 3D views inside it."""
    image = widget.grab().toImage()
    views = [widget] if isinstance(widget, LoopView) else widget.findChildren(LoopView)
    for view in views:
        if (inset := view.image_3d()) is not None:
            with QPainter(image) as painter:
                painter.drawImage(QRectF(view.mapTo(widget, QPointF()), view.size()), inset)
    return image
