"""A text's image on the graphics card.

PsychoPy's ImageStim would do, but takes four times the memory and leaves a display list behind.
"""

import ctypes
import weakref
from typing import Any

from PIL import Image

from paradigms.script.scene import Point


class TextTexture:
    """Drawn as PsychoPy's stimuli are: at `pos` in pixels, and `ori` degrees clockwise."""

    def __init__(self, native: Any, coverage: Image.Image) -> None:
        from pyglet import gl

        self.pos: Point = (0.0, 0.0)
        self.ori = 0.0
        self.rgba = (1.0, 1.0, 1.0, 1.0)
        self._gl = gl
        self._native = native
        most_px = gl.GLint()
        gl.glGetIntegerv(gl.GL_MAX_TEXTURE_SIZE, ctypes.byref(most_px))
        width_px, height_px = self._size_px = [min(side, most_px.value) for side in coverage.size]
        left_px = (coverage.width - width_px) // 2
        top_px = (coverage.height - height_px) // 2
        pixels = coverage.crop((left_px, top_px, left_px + width_px, top_px + height_px)).tobytes()
        self._id = gl.GLuint()
        gl.glGenTextures(1, ctypes.byref(self._id))
        weakref.finalize(self, gl.current_context.delete_texture, self._id.value).atexit = False
        target = gl.GL_TEXTURE_2D
        gl.glActiveTexture(gl.GL_TEXTURE0)
        gl.glBindTexture(target, self._id)
        gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
        for name in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
            gl.glTexParameteri(target, name, gl.GL_LINEAR)
        alpha = gl.GL_ALPHA
        gl.glTexImage2D(target, 0, alpha, *self._size_px, 0, alpha, gl.GL_UNSIGNED_BYTE, pixels)
        gl.glBindTexture(target, 0)

    def draw(self) -> None:
        gl = self._gl
        width_px, height_px = self._size_px
        # On whole pixels, or the letters would blur.
        x_px, y_px = (
            round(at + side / 2) - side / 2
            for at, side in zip(self.pos, self._native.clientSize, strict=True)
        )
        gl.glPushMatrix()
        self._native.setScale("pix")
        gl.glTranslatef(x_px, y_px, 0)
        gl.glRotatef(-self.ori, 0, 0, 1)
        gl.glUseProgram(0)
        gl.glActiveTexture(gl.GL_TEXTURE1)  # PsychoPy's masks.
        gl.glDisable(gl.GL_TEXTURE_2D)
        gl.glActiveTexture(gl.GL_TEXTURE0)
        gl.glEnable(gl.GL_TEXTURE_2D)
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._id)
        gl.glColor4f(*self.rgba)
        gl.glBegin(gl.GL_QUADS)
        for across, down in ((0, 0), (0, 1), (1, 1), (1, 0)):
            gl.glTexCoord2f(across, down)
            gl.glVertex2f((across - 0.5) * width_px, (0.5 - down) * height_px)
        gl.glEnd()
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)
        gl.glDisable(gl.GL_TEXTURE_2D)
        gl.glPopMatrix()
