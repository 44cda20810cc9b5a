"""Checks made before Qt starts, since Qt itself aborts when it finds no display or misses a library."""

import ctypes
import os
import sys
from pathlib import Path

from ..engine.core.errors import InputError

ICONS = Path(__file__).parent.parent / "resources" / "icons"
_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 "
    "libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xkb1"
)
INSTALL_ADVICE = f"On Debian or Ubuntu, run: sudo apt install {_PACKAGES}"
DISPLAY_ADVICE = (
    "Start Lockscape from a desktop or over 'ssh -X', or work without the window: "
    "'lockscape pick carrier-loop' needs no display, and 'lockscape --help' lists the other commands."
)


def check_display() -> None:
    """Raise an InputError that says what to do, if the window cannot open."""
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    wayland = not platform and os.environ.get("WAYLAND_DISPLAY")
    needs_x = sys.platform.startswith("linux") and platform in ("", "xcb") and not wayland
    if needs_x and not os.environ.get("DISPLAY"):
        raise InputError(f"there is no display for the window. {DISPLAY_ADVICE}")
    try:
        from PySide6 import QtCore, QtWidgets  # noqa: F401

        plugins = Path(QtCore.QLibraryInfo.path(QtCore.QLibraryInfo.LibraryPath.PluginsPath))
        if needs_x and (plugin := plugins / "platforms" / "libqxcb.so").exists():
            ctypes.CDLL(str(plugin))
        answers = not needs_x or _x_server_answers()
    except (ImportError, OSError) as error:
        raise InputError(f"the window needs a system library that is missing ({error}). {INSTALL_ADVICE}") from None
    if not answers:
        raise InputError(f"the display '{os.environ['DISPLAY']}' does not answer. {DISPLAY_ADVICE}")


_connections: list[int] = []  # left open: an X server resets when its last client leaves, and refuses the next


def _x_server_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    _connections.append(xcb.xcb_connect(None, None))
    return not xcb.xcb_connection_has_error(ctypes.c_void_p(_connections[-1]))
