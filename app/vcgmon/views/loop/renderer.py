"""Draws meshes through PyOpenGL, with the part of OpenGL 2 that every driver has."""

import ctypes

import numpy as np
import OpenGL
from PySide6.QtCore import QSize
from PySide6.QtGui import QMatrix4x4, QOpenGLContext
from PySide6.QtOpenGL import (
    QOpenGLFramebufferObject,
    QOpenGLFramebufferObjectFormat,
    QOpenGLShader,
    QOpenGLShaderProgram,
)

from vcgmon.views.loop.camera import Frame
from vcgmon.views.loop.meshes import ATTRIBUTES, Mesh
from vcgmon.views.loop.scene import rgb

OpenGL.ERROR_CHECKING = False  # read on the next import; it asks the driver after every call
# `OpenGL.GL` would wrap every function up to version 4.6, which takes half a second.
from OpenGL.raw.GL.VERSION import GL_1_1 as GL  # noqa: E402
from OpenGL.raw.GL.VERSION import GL_1_3, GL_1_4, GL_1_5, GL_2_0  # noqa: E402

_DEPTH_PX = 1e5
_CAPABILITIES = (GL.GL_DEPTH_TEST, GL.GL_CULL_FACE, GL.GL_SCISSOR_TEST)
_FATAL_ERRORS = {0x505: "no memory left", 0x506: "an unusable buffer", 0x507: "a lost context"}
_BUFFER_KINDS = (GL_1_5.GL_ARRAY_BUFFER, GL_1_5.GL_ELEMENT_ARRAY_BUFFER)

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


def _program() -> QOpenGLShaderProgram:
    program = QOpenGLShaderProgram()
    for location, (name, _) in enumerate(ATTRIBUTES):
        program.bindAttributeLocation(name, location)
    if not (
        program.addShaderFromSourceCode(QOpenGLShader.ShaderTypeBit.Vertex, _VERTEX_SHADER)
        and program.addShaderFromSourceCode(QOpenGLShader.ShaderTypeBit.Fragment, _FRAGMENT_SHADER)
        and program.link()
    ):
        raise RuntimeError("the driver refused the shaders")
    return program


class _Buffers:
    """Vertices and triangles on the graphics card. They are freed with their context."""

    def __init__(self) -> None:
        self._mesh: Mesh | None = None
        self._names = (ctypes.c_uint * len(_BUFFER_KINDS))()
        GL_1_5.glGenBuffers(len(self._names), self._names)

    def bind(self, mesh: Mesh) -> None:
        for kind, name in zip(_BUFFER_KINDS, self._names, strict=True):
            GL_1_5.glBindBuffer(kind, name)
        if mesh is not self._mesh:
            self._mesh = mesh
            arrays = (
                mesh.vertices.astype(np.float32).tobytes(),
                mesh.triangles.astype(np.uint16).tobytes(),
            )
            for kind, array in zip(_BUFFER_KINDS, arrays, strict=True):
                GL_1_5.glBufferData(kind, len(array), array, GL_1_5.GL_STATIC_DRAW)


class Renderer:
    """Belongs to the context that is current when it is made. Each view has its own."""

    def __init__(self) -> None:
        self._program = _program()
        self._buffers = {"body": _Buffers()}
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
        pixels = size * pixel_ratio
        self._size, self._pixel_ratio = size, pixel_ratio
        GL.glViewport(0, 0, pixels.width(), pixels.height())
        GL.glDisable(GL.GL_SCISSOR_TEST)
        GL.glDepthMask(True)
        GL.glDepthFunc(GL.GL_LESS)
        red, green, blue = rgb(background).tolist()
        GL.glClearColor(red, green, blue, 1.0)
        GL.glClear(GL.GL_COLOR_BUFFER_BIT | GL.GL_DEPTH_BUFFER_BIT)
        GL_1_4.glBlendFuncSeparate(GL.GL_SRC_ALPHA, GL.GL_ONE_MINUS_SRC_ALPHA, GL.GL_ONE, GL.GL_ONE)
        for capability in _CAPABILITIES:
            GL.glEnable(capability)
        if not QOpenGLContext.currentContext().isOpenGLES():
            GL.glEnable(GL_1_3.GL_MULTISAMPLE)  # QPainter turns it off
        self._program.bind()

    def clip(self, left: float, top: float, right: float, bottom: float) -> None:
        box = (left, self._size.height() - bottom, max(right - left, 0), max(bottom - top, 0))
        GL.glScissor(*(round(value * self._pixel_ratio) for value in box))

    def draw(self, slot: str, mesh: Mesh, frame: Frame, *, see_through: bool = False) -> None:
        """`slot` names the buffers that keep the mesh until another takes its place."""
        if not len(mesh.triangles):
            return
        if slot not in self._buffers:
            self._buffers[slot] = _Buffers()
        self._buffers[slot].bind(mesh)
        offset, stride = 0, 4 * mesh.vertices.shape[1]
        for location, (_, size) in enumerate(ATTRIBUTES):
            GL_2_0.glEnableVertexAttribArray(location)
            # PyOpenGL's glVertexAttribPointer fails where Qt uses EGL and PyOpenGL expects GLX.
            self._program.setAttributeBuffer(location, int(GL.GL_FLOAT), offset, size, stride)
            offset += 4 * size
        self._place(frame)
        (GL.glEnable if see_through else GL.glDisable)(GL.GL_BLEND)
        GL.glDepthMask(not see_through)
        GL.glDrawElements(GL.GL_TRIANGLES, mesh.triangles.size, GL.GL_UNSIGNED_SHORT, None)

    def end(self) -> None:
        """Leave OpenGL as QPainter expects to find it."""
        for location in range(len(ATTRIBUTES)):
            GL_2_0.glDisableVertexAttribArray(location)
        for kind in _BUFFER_KINDS:
            GL_1_5.glBindBuffer(kind, 0)
        for capability in _CAPABILITIES:
            GL.glDisable(capability)
        self._program.release()
        if (error := GL.glGetError()) in _FATAL_ERRORS:
            raise RuntimeError(f"OpenGL reports {_FATAL_ERRORS[error]}")

    def _place(self, frame: Frame) -> None:
        uniform, (x, y) = self._program.uniformLocation, frame.middle_px
        rotation, to_screen = np.eye(4), QMatrix4x4()
        rotation[:3, :3] = frame.rotation.T  # OpenGL reads matrices by column
        width, height = self._size.width(), self._size.height()
        to_screen.ortho(-x, width - x, y - height, y, -_DEPTH_PX, _DEPTH_PX)
        for name, matrix in (("rotation", rotation.ravel()), ("to_screen", to_screen.data())):
            GL_2_0.glUniformMatrix4fv(uniform(name), 1, False, np.array(matrix, np.float32))
        GL_2_0.glUniform3f(uniform("centre"), *frame.centre.tolist())
        GL_2_0.glUniform1f(uniform("px_per_unit"), frame.px_per_unit)
