"""A read-only table of plain text, which copies as tab-separated rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QFrame, QHeaderView, QTableWidget, QTableWidgetItem

from ..theme import Theme
from .text import ems, varied


@dataclass(frozen=True)
class Cell:
    text: str = ""
    tone: str = "ink"
    tooltip: str = ""  # from `tip`
    bold: bool = False


class Table(QTableWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self._rows: Sequence[Sequence[Cell]] = ()
        self._theme: Theme | None = None
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(ems(self, 1.4))
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)

    def show_rows(self, headings: Sequence[str], rows: Sequence[Sequence[Cell]], theme: Theme) -> None:
        """Only the rows that changed are touched. A row of one cell is a heading across the table."""
        same = theme is self._theme and len(headings) == self.columnCount()
        old, self._rows, self._theme = self._rows if same else (), rows, theme
        self.setColumnCount(len(headings))
        self.setHorizontalHeaderLabels(list(headings))
        self.setRowCount(len(rows))
        if list(map(len, old)) != list(map(len, rows)):
            self.clearSpans()
            for place, cells in enumerate(rows):
                if len(cells) == 1 < len(headings):
                    self.setSpan(place, 0, 1, len(headings))
        for place, cells in enumerate(rows):
            if place >= len(old) or cells != old[place]:
                for across in range(len(headings)):
                    self.setItem(place, across, self._item(cells[across] if across < len(cells) else Cell(), theme))

    def texts(self) -> list[list[str]]:
        return [[cell.text for cell in cells] for cells in self._rows]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            texts, chosen = self.texts(), sorted({index.row() for index in self.selectedIndexes()})
            QGuiApplication.clipboard().setText("\n".join("\t".join(texts[place]) for place in chosen))
        else:
            super().keyPressEvent(event)

    def _item(self, cell: Cell, theme: Theme) -> QTableWidgetItem:
        item = QTableWidgetItem(cell.text)
        item.setForeground(theme.colour(cell.tone))
        item.setToolTip(cell.tooltip)
        if cell.bold:
            item.setFont(varied(self.font(), bold=True))
        return item
