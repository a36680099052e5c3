"""Draws meshes with the part of OpenGL 2 that every driver has, through Qt's own bindings."""

import os
from functools import cache
from typing import cast

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtGui import QMatrix4x4, QOffscreenSurface, QOpenGLContext, QVector3D
from PySide6.QtOpenGL import (
    QOpenGLBuffer,
    QOpenGLFramebufferObject,
    QOpenGLFramebufferObjectFormat,
    QOpenGLShader,
    QOpenGLShaderProgram,
)
from shiboken6 import VoidPtr

from vcgcore.errors import VcgError
from vcgmon.views.loop.camera import Frame
from vcgmon.views.loop.meshes import ATTRIBUTES, Mesh
from vcgmon.views.loop.scene import rgb

_GL_TRIANGLES, _GL_UNSIGNED_SHORT, _GL_FLOAT = 0x0004, 0x1403, 0x1406
_GL_CULL_FACE, _GL_DEPTH_TEST, _GL_BLEND, _GL_SCISSOR_TEST = 0x0B44, 0x0B71, 0x0BE2, 0x0C11
_GL_SRC_ALPHA, _GL_ONE_MINUS_SRC_ALPHA, _GL_ONE, _GL_LESS = 0x0302, 0x0303, 1, 0x0201
_GL_DEPTH_BUFFER_BIT, _GL_COLOR_BUFFER_BIT = 0x0100, 0x4000
_GL_MULTISAMPLE = 0x809D
_DEPTH_PX = 1e5

# Light is worked out per vertex: a software renderer pays for every operation on a pixel.
_VERTEX_SHADER = """
attribute highp vec3 point, offset, normal;
attribute highp vec4 colour;
uniform highp mat4 rotation, to_screen;
uniform highp vec3 centre;
uniform highp float px_per_unit;
varying lowp vec4 lit;
void main() {
    vec4 placed = rotation * vec4((point - centre) * px_per_unit + offset, 1.0);
    gl_Position = to_screen * placed;
    vec3 facing = (rotation * vec4(normal, 0.0)).xyz;
    float key = max(dot(facing, vec3(-0.42, 0.56, 0.71)), 0.0);
    float fill = max(dot(facing, vec3(0.75, -0.1, 0.65)), 0.0);
    float gloss = pow(max(dot(facing, vec3(-0.23, 0.30, 0.93)), 0.001), 24.0);
    vec3 shade = colour.rgb * (0.48 + 0.48 * key + 0.22 * fill) + 0.10 * gloss;
    lit = colour.a < 1.0 ? colour : vec4(shade, 1.0);
}
"""
_FRAGMENT_SHADER = "varying lowp vec4 lit; void main() { gl_FragColor = lit; }"


class OpenGLError(VcgError):
    """Why there is no 3D view."""


def _program() -> QOpenGLShaderProgram:
    program = QOpenGLShaderProgram()
    for location, (name, _) in enumerate(ATTRIBUTES):
        program.bindAttributeLocation(name, location)
    if not (
        program.addShaderFromSourceCode(QOpenGLShader.ShaderTypeBit.Vertex, _VERTEX_SHADER)
        and program.addShaderFromSourceCode(QOpenGLShader.ShaderTypeBit.Fragment, _FRAGMENT_SHADER)
        and program.link()
    ):
        raise OpenGLError("the graphics driver refused the shaders")
    return program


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
        _program()
    except OpenGLError as error:
        return str(error)
    finally:
        context.doneCurrent()
    return ""


def opengl_problem() -> str:
    """Why a 3D view cannot be had; empty when it can."""
    if os.environ.get("VCGMON_NO_OPENGL"):
        return "OpenGL is switched off by VCGMON_NO_OPENGL"
    return _driver_problem()


class _Buffers:
    def __init__(self) -> None:
        self.mesh: Mesh | None = None
        self.vertices = QOpenGLBuffer(QOpenGLBuffer.Type.VertexBuffer)
        self.triangles = QOpenGLBuffer(QOpenGLBuffer.Type.IndexBuffer)
        self.vertices.create()
        self.triangles.create()

    def bind(self, mesh: Mesh) -> None:
        self.vertices.bind()
        self.triangles.bind()
        if mesh is not self.mesh:
            self.mesh = mesh
            for buffer, data in (
                (self.vertices, mesh.vertices.astype(np.float32).tobytes()),
                (self.triangles, mesh.triangles.astype(np.uint16).tobytes()),
            ):
                buffer.allocate(data, len(data))


class Renderer:
    """Belongs to the context that is current when it is made. Each view has its own."""

    def __init__(self) -> None:
        self._gl = QOpenGLContext.currentContext().functions()
        self._program = _program()
        self._buffers: dict[str, _Buffers] = {}
        self._smoothed: QOpenGLFramebufferObject | None = None
        self._size = QSize()
        self._pixel_ratio = 1.0

    def smoothing_target(self, pixels: QSize) -> QOpenGLFramebufferObject:
        """A buffer off screen, where edges can be smoothed whatever the display offers."""
        if self._smoothed is None or self._smoothed.size() != pixels:
            layout = QOpenGLFramebufferObjectFormat()
            layout.setAttachment(QOpenGLFramebufferObject.Attachment.Depth)
            layout.setSamples(4)
            self._smoothed = QOpenGLFramebufferObject(pixels, layout)
        return self._smoothed

    def begin(self, size: QSize, pixel_ratio: float, background: str) -> None:
        gl, pixels = self._gl, size * pixel_ratio
        self._size, self._pixel_ratio = size, pixel_ratio
        gl.glViewport(0, 0, pixels.width(), pixels.height())
        gl.glDisable(_GL_SCISSOR_TEST)
        gl.glDepthMask(True)
        gl.glDepthFunc(_GL_LESS)
        gl.glClearDepthf(1.0)
        red, green, blue = rgb(background)
        gl.glClearColor(red, green, blue, 1.0)
        gl.glClear(_GL_COLOR_BUFFER_BIT | _GL_DEPTH_BUFFER_BIT)
        gl.glBlendFuncSeparate(_GL_SRC_ALPHA, _GL_ONE_MINUS_SRC_ALPHA, _GL_ONE, _GL_ONE)
        for capability in (_GL_DEPTH_TEST, _GL_CULL_FACE, _GL_SCISSOR_TEST):
            gl.glEnable(capability)
        if not QOpenGLContext.currentContext().isOpenGLES():
            gl.glEnable(_GL_MULTISAMPLE)  # QPainter turns it off
        self._program.bind()

    def clip(self, left: float, top: float, right: float, bottom: float) -> None:
        box = (left, self._size.height() - bottom, max(right - left, 0), max(bottom - top, 0))
        self._gl.glScissor(*(round(value * self._pixel_ratio) for value in box))

    def draw(self, slot: str, mesh: Mesh, frame: Frame, *, see_through: bool = False) -> None:
        """`slot` names the buffers that keep the mesh until another takes its place."""
        if not len(mesh.triangles):
            return
        gl, program = self._gl, self._program
        if slot not in self._buffers:
            self._buffers[slot] = _Buffers()
        buffers = self._buffers[slot]
        buffers.bind(mesh)
        offset = 0
        for location, (_, size) in enumerate(ATTRIBUTES):
            program.enableAttributeArray(location)
            program.setAttributeBuffer(
                location, _GL_FLOAT, offset, size, 4 * mesh.vertices.shape[1]
            )
            offset += 4 * size
        self._place(frame)
        (gl.glEnable if see_through else gl.glDisable)(_GL_BLEND)
        gl.glDepthMask(not see_through)
        start = cast(int, VoidPtr(0))  # the stubs ask for an int, which the binding refuses
        gl.glDrawElements(_GL_TRIANGLES, mesh.triangles.size, _GL_UNSIGNED_SHORT, start)
        buffers.vertices.release()
        buffers.triangles.release()

    def end(self) -> None:
        """Leave OpenGL as QPainter expects to find it."""
        for location in range(len(ATTRIBUTES)):
            self._program.disableAttributeArray(location)
        self._program.release()
        for capability in (_GL_DEPTH_TEST, _GL_CULL_FACE, _GL_SCISSOR_TEST):
            self._gl.glDisable(capability)

    def _place(self, frame: Frame) -> None:
        program, (x, y) = self._program, frame.middle_px
        rotation, to_screen = np.eye(4), QMatrix4x4()
        rotation[:3, :3] = frame.rotation
        to_screen.ortho(
            -x, self._size.width() - x, y - self._size.height(), y, -_DEPTH_PX, _DEPTH_PX
        )
        program.setUniformValue(program.uniformLocation("rotation"), QMatrix4x4(*rotation.ravel()))
        program.setUniformValue(program.uniformLocation("to_screen"), to_screen)
        program.setUniformValue(program.uniformLocation("centre"), QVector3D(*frame.centre))
        self._gl.glUniform1f(program.uniformLocation("px_per_unit"), frame.px_per_unit)
