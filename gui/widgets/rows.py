"""Layout helpers."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QBoxLayout,
    QDialog,
    QFrame,
    QHBoxLayout,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from .text import menu_text, tip

Part = QWidget | QLayout | None  # None is a stretch
Margins = tuple[int, int, int, int]


def _filled(layout: QBoxLayout, parts: Sequence[Part], spacing: int, margins: Margins, grow: Part) -> QBoxLayout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(*margins)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(part, int(part is grow))
    return layout


def row(*parts: Part, spacing: int = 6, margins: Margins = (0, 0, 0, 0), grow: Part = None) -> QBoxLayout:
    """`grow` is the part that takes the spare room."""
    return _filled(QHBoxLayout(), parts, spacing, margins, grow)


def column(*parts: Part, spacing: int = 4, margins: Margins = (0, 0, 0, 0), grow: Part = None) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, spacing, margins, grow)


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def rule() -> QFrame:
    line = QFrame()
    line.setObjectName("rule")
    line.setFixedHeight(1)
    return line


class _Snug(QScrollArea):
    """As high as its content, up to a share of its parent."""

    share = 1.0

    def sizeHint(self) -> QSize:
        content, parent = self.widget(), self.parentWidget()
        if content is None or parent is None:
            return super().sizeHint()
        height = max(content.heightForWidth(self.viewport().width()), content.minimumSizeHint().height())
        return QSize(0, min(height, round(self.share * parent.height())))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.LayoutRequest, QEvent.Type.Resize):
            self.updateGeometry()
        return super().eventFilter(watched, event)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, 0)


def snug(content: QWidget, share: float) -> QScrollArea:
    """The content at its own height, and scrolling once that passes a share of the room."""
    area = _Snug()
    area.share = share
    return _holding(area, content)


def scrolling(content: QWidget, on_paper: bool = False) -> QScrollArea:
    content.setObjectName("paper" if on_paper else "")
    return _holding(QScrollArea(), content)


def _holding(area: QScrollArea, content: QWidget) -> QScrollArea:
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def button(text: str, explanation: str, action: Callable[[], object]) -> QPushButton:
    made = QPushButton(menu_text(text))
    made.setToolTip(tip(explanation))
    made.clicked.connect(lambda: action())
    return made


def link(text: str, explanation: str, action: Callable[[], object] | None = None, tone: str = "accent") -> QToolButton:
    """A flat button."""
    made = QToolButton()
    made.setText(menu_text(text))
    made.setToolTip(tip(explanation))
    made.setAccessibleName(explanation)
    made.setProperty("tone", tone)
    if action:
        made.clicked.connect(lambda: action())
    return made


def menu_link(text: str, explanation: str, fill: Callable[[QMenu], None]) -> QToolButton:
    """A flat button whose menu is filled each time that it opens."""
    made = link(text, explanation)
    made.setMenu(refilled(QMenu(made), fill))
    made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return made


def refilled(menu: QMenu, fill: Callable[[QMenu], None]) -> QMenu:
    def refill() -> None:
        for child in menu.findChildren(QMenu):
            child.deleteLater()
        menu.clear()
        fill(menu)

    menu.setToolTipsVisible(True)
    menu.aboutToShow.connect(refill)
    return menu


def add_item(menu: QMenu, text: str, action: Callable[[], object], explanation: str = "") -> QAction:
    item = menu.addAction(menu_text(text))
    item.setToolTip(tip(explanation))
    item.triggered.connect(lambda: action())
    return item


def show_dialog(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()


def discard(widget: QWidget) -> None:
    widget.hide()
    widget.deleteLater()


class Rows(QWidget):
    """A line of widgets, one for each key. Those whose key stays are kept, with their focus and their state."""

    def __init__(self, make: Callable[[Any], QWidget], spacing: int = 3, across: bool = False) -> None:
        super().__init__()
        self._make = make
        self._layout = (row if across else column)(spacing=spacing)
        self.setLayout(self._layout)
        self.widgets: dict[Any, Any] = {}

    def show_keys(self, keys: Sequence[Hashable]) -> None:
        if list(keys) != list(self.widgets):
            old, self.widgets = self.widgets, {}
            for widget in old.values():
                self._layout.removeWidget(widget)
            for key in keys:
                self.widgets[key] = old.pop(key) if key in old else self._make(key)
                self._layout.addWidget(self.widgets[key])
                self.widgets[key].show()
            for widget in old.values():
                discard(widget)
        self.setVisible(bool(keys))
