"""Messages above the views. None of them blocks the window."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from .rows import Rows, button, column, link, row
from .text import Label, tip

SIGNS = {"good": "✓ ", "bad": "✗ ", "warning": "⚠ ", "": ""}
_LONGEST = 700  # characters; the tooltip has the rest


@dataclass(frozen=True)
class Notice:
    title: str
    text: str = ""
    tone: str = ""
    actions: tuple[tuple[str, Callable[[], object]], ...] = ()


class Notices(Rows):
    """At most one notice on each topic."""

    def __init__(self) -> None:
        super().__init__(lambda key: self._banner(*key), spacing=0)
        self.shown: dict[str, Notice] = {}
        self.hide()

    def post(self, topic: str, notice: Notice | None) -> None:
        if notice:
            self.shown[topic] = notice
        else:
            self.shown.pop(topic, None)
        self.show_keys(list(self.shown.items()))

    def _banner(self, topic: str, notice: Notice) -> QFrame:
        def act(action: Callable[[], object]) -> None:
            self.post(topic, None)
            action()

        title = Label(SIGNS[notice.tone] + notice.title, notice.tone, bold=True, wrap=True)
        text = Label(wrap=True)
        text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        words = column(title, text, spacing=1)
        buttons = [button(label, "", partial(act, action)) for label, action in notice.actions]
        dismiss = link("✕", "Dismiss", partial(self.post, topic, None), "faint")
        layout = row(words, *buttons, dismiss, margins=(12, 5, 6, 5), grow=words)
        banner = QFrame()
        banner.setObjectName("notice")
        banner.setProperty("tone", notice.tone)
        banner.setLayout(layout)
        text.say(notice.text[:_LONGEST] + "…" * (len(notice.text) > _LONGEST))
        text.setToolTip(tip(notice.text) if len(notice.text) > _LONGEST else "")
        return banner
