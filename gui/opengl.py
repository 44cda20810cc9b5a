"""Whether OpenGL can be used. Without a real screen it may crash the process, even after a good probe."""

from functools import cache
from importlib import import_module

from PySide6.QtGui import QGuiApplication, QOpenGLContext

_SCREENS = ("xcb", "wayland", "windows", "cocoa")


@cache
def why_no_opengl() -> str:
    """The reason, or nothing if it works."""
    if not QGuiApplication.platformName().startswith(_SCREENS):
        return f"the display is of the kind '{QGuiApplication.platformName()}'"
    context = QOpenGLContext()
    if not context.create() or (context.format().majorVersion(), context.format().minorVersion()) < (2, 1):
        return "this display has no OpenGL 2.1"
    try:
        import_module("pyqtgraph.opengl")
    except Exception as error:  # PyOpenGL reports a missing library in many ways
        return f"OpenGL could not be loaded ({error})"
    return ""
