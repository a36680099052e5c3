"""Finds out whether a 3D view can be had, before a window depends on it."""

import os
from functools import cache

from PySide6.QtGui import QOffscreenSurface, QOpenGLContext
from PySide6.QtOpenGL import QOpenGLFramebufferObject


def opengl_problem() -> str:
    """Why there can be no 3D view; empty when there can."""
    if os.environ.get("VCGMON_NO_OPENGL"):
        return "OpenGL is switched off by VCGMON_NO_OPENGL"
    return _driver_problem()


@cache
def _driver_problem() -> str:
    context, surface = QOpenGLContext(), QOffscreenSurface()
    if not context.create():
        return "this display has no working OpenGL driver"
    surface.create()
    if not context.makeCurrent(surface):
        return "the OpenGL driver cannot draw on this display"
    try:
        if context.format().majorVersion() < 2:
            return "the graphics driver is older than OpenGL 2"
        if not QOpenGLFramebufferObject.hasOpenGLFramebufferBlit():
            return "the graphics driver cannot copy between frame buffers"
        from vcgmon.views.loop.renderer import Renderer

        Renderer()
    except Exception as error:  # PyOpenGL fails to load in many ways, and none may stop monitoring
        return f"PyOpenGL could not start ({str(error)[:80]})"
    finally:
        context.doneCurrent()
    return ""
