"""The loop view with its controls."""

from dataclasses import replace
from functools import partial

from PySide6.QtGui import QAction, QActionGroup, QImage
from PySide6.QtWidgets import QMenu, QToolButton, QVBoxLayout, QWidget

from vcgcore.results import TrendPoint, Wave
from vcgmon.toolkit.theme import Theme, plain_label, with_role
from vcgmon.views.comparison import NAMES, Stage
from vcgmon.views.controls import choice, control_row, tool_button
from vcgmon.views.loop.camera import HOME, PRESETS
from vcgmon.views.loop.scene import Mode, Options
from vcgmon.views.loop.view import LoopView, grab_image

_MODES = {
    Mode.LOOPS: "The loops in 3D. Drag to turn them, scroll to zoom, double-click to go back.",
    Mode.SPEED: "The loops, coloured by the speed of tracing",
    Mode.PHASE: "Goussev's 3D phase diagram, reference beside current",
    Mode.PLANES: "The frontal, horizontal and left sagittal projections",
}
_STAGES = {
    Stage.ORIGINAL: "The loops as measured",
    Stage.PARALLEL: "The current loop, tilted until its plane is parallel to the reference's",
    Stage.FITTED: "The current loop, tilted, turned and scaled to fit the reference",
}
_LAYERS = {
    "reference": "Reference",
    "direction": "Direction of tracing",
    "st_vector": "ST vector",
    "principal_planes": "Principal planes",
}


class LoopPanel(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        with_role(self, "card")
        self.view = LoopView(theme)
        self._names = NAMES
        self.mode_box = choice("Picture", {mode.value: tip for mode, tip in _MODES.items()})
        self.preset_box = choice(
            "Point of view",
            {name: f"From {preset.seen_from} ({name[0]})" for name, preset in PRESETS.items()},
        )
        self.preset_box.setPlaceholderText("Free")
        self.stage_box = choice("Normalisation", {s.value: tip for s, tip in _STAGES.items()})
        self.wave_buttons = {
            wave: tool_button(wave, f"Show the {wave} loop", checked=True) for wave in Wave
        }
        self.layer_actions: dict[str, QAction] = {}
        self.fit_actions: dict[Wave, QAction] = {}
        self.more_button = tool_button("More", "What is drawn, which loop is normalised, and zoom")
        self.more_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.more_button.setMenu(self._build_menu())
        self.notice = plain_label("", "muted", wrap=True)
        self.notice.setContentsMargins(6, 0, 6, 2)
        self.notice.hide()

        layout = QVBoxLayout(self)
        layout.setContentsMargins(1, 1, 1, 3)
        layout.setSpacing(0)
        boxes = (self.mode_box, self.preset_box, self.stage_box)
        self._controls = QWidget()
        self._controls.setLayout(
            control_row(*boxes, None, *self.wave_buttons.values(), self.more_button)
        )
        layout.addWidget(self._controls)
        self._controls.show()
        layout.addWidget(self.view, 1)
        layout.addWidget(self.notice)

        self.mode_box.currentIndexChanged.connect(self._apply)
        self.stage_box.currentIndexChanged.connect(self._apply)
        self.preset_box.textActivated.connect(self.set_preset)
        for button in self.wave_buttons.values():
            button.toggled.connect(self._apply)
        self.view.camera_changed.connect(self._show_preset)
        self.view.opengl_checked.connect(self._show_opengl)

    def show_point(self, point: TrendPoint | None) -> None:
        self.view.show_point(point)

    def set_names(self, reference: str = NAMES[0], current: str = NAMES[1]) -> None:
        self._names = (reference, current)
        self._apply()

    def show_controls(self, shown: bool) -> None:
        """Without them the loops are the measured ones, as nothing could undo another choice."""
        self._controls.setVisible(shown)
        self._apply()

    def set_preset(self, name: str) -> None:
        self.view.set_camera(PRESETS[name].camera)

    def grab_image(self) -> QImage:
        """The picture without its controls."""
        return grab_image(self.view)

    def _build_menu(self) -> QMenu:
        menu = QMenu(self)
        for option, text in _LAYERS.items():
            self.layer_actions[option] = self._add_check(menu, text, getattr(Options(), option))
        menu.addSeparator()
        group = QActionGroup(menu)
        for wave in Wave:
            action = self._add_check(menu, f"Normalise on the {wave} loop", wave is Wave.QRS)
            action.triggered.connect(partial(self._show_fit, wave))
            self.fit_actions[wave] = group.addAction(action)
        menu.addSeparator()
        menu.addAction("Zoom in\t+", partial(self.view.zoom, 2))
        menu.addAction("Zoom out\t−", partial(self.view.zoom, -2))
        return menu

    def _add_check(self, menu: QMenu, text: str, checked: bool) -> QAction:
        action = menu.addAction(text)
        action.setCheckable(True)
        action.setChecked(checked)
        action.triggered.connect(self._apply)
        return action

    def _show_fit(self, wave: Wave) -> None:
        """Whoever picks a loop to normalise wants to see the result."""
        self.wave_buttons[wave].setChecked(True)
        if self.stage_box.currentText() == Stage.ORIGINAL:
            self.stage_box.setCurrentText(Stage.FITTED)

    def _apply(self) -> None:
        options = Options(
            mode=Mode(self.mode_box.currentText()),
            stage=Stage(self.stage_box.currentText()),
            fitted_on=next(wave for wave, action in self.fit_actions.items() if action.isChecked()),
            waves=tuple(wave for wave, button in self.wave_buttons.items() if button.isChecked()),
            names=self._names,
            **{option: action.isChecked() for option, action in self.layer_actions.items()},
        )
        if self._controls.isHidden():
            options = Options(names=self._names)
        enters_phase = options.mode is Mode.PHASE and self.view.options.mode is not Mode.PHASE
        if enters_phase and self.view.camera == HOME:
            self.set_preset("Right oblique")  # from the left, the QRS's vectors point at the viewer
        self.view.set_options(options)
        self.stage_box.setEnabled(options.mode is not Mode.PHASE)
        self.preset_box.setEnabled(options.mode is not Mode.PLANES)

    def _show_preset(self) -> None:
        camera = replace(self.view.camera, zoom=1.0)
        name = next((name for name, preset in PRESETS.items() if preset.camera == camera), "")
        self.preset_box.setCurrentIndex(self.preset_box.findText(name))

    def _show_opengl(self, problem: str) -> None:
        if problem:
            self.notice.setText(f"No 3D view: {problem}. These are the flat projections.")
            self.notice.show()
            self.preset_box.hide()
            self.mode_box.removeItem(self.mode_box.findText(Mode.PLANES))
