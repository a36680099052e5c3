import pytest
from PySide6.QtGui import QPainter

from vcgmon.toolkit.theme import DARK, apply_theme
from vcgmon.views import LoopPanel


@pytest.fixture
def qtbot(qtbot, monkeypatch):
    """It holds widgets weakly, so the collector could take one while it is being closed."""
    kept, add = [], qtbot.addWidget
    monkeypatch.setattr(qtbot, "addWidget", lambda w, **how: (kept.append(w), add(w, **how)))
    return qtbot


@pytest.fixture
def shown(qtbot):
    """Puts a widget on the screen."""

    def show(widget, width, height, theme=DARK):
        qtbot.addWidget(widget)
        apply_theme(widget, theme)
        widget.resize(width, height)
        with qtbot.waitExposed(widget, timeout=30_000):
            widget.show()
        return widget

    return show


@pytest.fixture
def loop_panel(qtbot, shown):
    """Makes a loop panel whose 3D view has started."""

    def make(theme=DARK, size=(640, 420)):
        panel = shown(LoopPanel(theme), *size, theme)
        qtbot.waitUntil(lambda: panel.view.image_3d() is not None, timeout=60_000)
        return panel

    return make


@pytest.fixture
def written(monkeypatch):
    """Gives all the text that is drawn during a call."""
    texts, draw_text = [], QPainter.drawText
    monkeypatch.setattr(QPainter, "drawText", lambda *a: (texts.append(a[-1]), draw_text(*a)))

    def during(draw):
        texts.clear()
        draw()
        return list(texts)

    return during
