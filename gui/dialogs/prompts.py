"""The questions that must be answered before the window goes on."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

DESIGNS = {".toml": "Lockscape design"}


def ask_open_path(parent: QWidget, title: str, folder: Path, kinds: str) -> Path | None:
    """`kinds` is a filter such as "Designs (*.toml)"."""
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder), f"{kinds};;All files (*)")
    return Path(name) if name else None


def ask_save_path(parent: QWidget, title: str, start: Path, kinds: Mapping[str, str]) -> Path | None:
    """`kinds` describes each suffix; a name that is typed without one of them gets the chosen kind's."""
    suffixes = {f"{label} (*{suffix})": suffix for suffix, label in kinds.items()}
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(start), ";;".join(suffixes))
    if not name or Path(name).suffix.lower() in kinds:
        return Path(name) if name else None
    path = Path(name + suffixes.get(chosen, next(iter(kinds))))
    return path if not path.exists() or confirm(parent, f"{path.name} exists. Replace it?") else None


def confirm(parent: QWidget, question: str) -> bool:
    button = QMessageBox.StandardButton
    return _ask(parent, question, button.Yes | button.No) == button.Yes


def ask_about_unsaved(parent: QWidget, name: str) -> Literal["save", "discard", "cancel"]:
    button = QMessageBox.StandardButton
    answer = _ask(parent, f"Save the changes to “{name[:120]}”?", button.Save | button.Discard | button.Cancel)
    return "save" if answer == button.Save else "discard" if answer == button.Discard else "cancel"


def file_stem(*words: str) -> str:
    """A file name, without a suffix, from any text."""
    return re.sub(r"\W+", "-", " ".join(words).lower())[:80].strip("-") or "design"


def _ask(parent: QWidget, question: str, buttons: QMessageBox.StandardButton) -> int:
    box = QMessageBox(QMessageBox.Icon.Question, "Lockscape", question, buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    answer = box.exec()
    box.deleteLater()
    return answer
