"""A plot with its title, legend and caption, and the menu that copies and exports it."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QMenu, QWidget

from ...engine.core.jobs import Job
from ...engine.core.plots import Item, Plot
from ...engine.core.textfiles import write_atomically
from ...engine.reporting.tables import plot_csv
from ..dialogs import prompts
from ..workbench import Workbench
from .chart import Chart
from .legend import Legend
from .rows import add_item, column, menu_link, row
from .text import Clipped, Label

FORMATS = {".png": "PNG image", ".svg": "SVG drawing", ".csv": "CSV table"}
_CAPTION_SHARE = 0.14  # of the pane's height, at most


class PlotPane(QWidget):
    def __init__(self, bench: Workbench, titled: bool = True) -> None:
        super().__init__()
        self._bench, self._titled = bench, titled
        self.chart, self.legend = Chart(), Legend()
        self.title, self.caption = Clipped(bold=True), Clipped(tone="faint", scale=0.92)
        self.caption.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.position = Label(tone="faint", scale=0.92)
        self.more = menu_link("⋯", "Copy or export this plot", self._fill_menu)
        header = row(self.title if titled else self.legend, self.position, self.more)
        header.setStretch(0, 1)
        self.setLayout(column(header, *[self.legend] * titled, self.chart, self.caption, spacing=1))
        self.chart.setMinimumSize(120, 90)
        self.chart.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.chart.customContextMenuRequested.connect(self._pop_up)
        if titled:
            self.chart.hovered.connect(self._show_position)
        bench.preferences.changed.connect(self._redraw)

    @property
    def plot(self) -> Plot:
        return self.chart.plot

    def show_plot(self, plot: Plot) -> None:
        if plot.title != self.plot.title and self._titled:
            self.chart.zoom = None
        self.chart.show_plot(plot, self._bench.theme, self._bench.radians)
        self.chart.setAccessibleName(plot.title)
        self.title.say(plot.title)
        self.caption.say(plot.caption)
        self.legend.show_items(plot.items + self.chart.marks, self._bench.theme)
        self._fit_caption()

    def show_marks(self, marks: tuple[Item, ...]) -> None:
        self.chart.show_marks(marks)
        self.legend.show_items(self.plot.items + marks, self._bench.theme)

    def copy_image(self) -> None:
        QGuiApplication.clipboard().setPixmap(self.grab())
        self._bench.said.emit("The plot is on the clipboard.")

    def copy_data(self) -> None:
        QGuiApplication.clipboard().setText(plot_csv(self.chart.as_seen(), self._bench.radians))
        self._bench.said.emit("The plot's data is on the clipboard, as CSV.")

    def export(self, suffix: str) -> None:
        start = self._bench.folder / prompts.file_stem(self._bench.design.name, self.plot.title)
        if path := prompts.ask_save_path(self, "Export the plot", start, {suffix: FORMATS[suffix]}):
            plot, radians = self.chart.as_seen(), self._bench.radians
            self._bench.run(f"Writing {path.name}", lambda job: _write(plot, path, radians, job), self._bench.said.emit)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy_image()
        else:
            event.ignore()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_caption()

    def _fit_caption(self) -> None:
        """A map's caption changes as it sharpens, so it keeps one height and the map stays still."""
        most = max(int(self.height() * _CAPTION_SHARE / self.caption.fontMetrics().lineSpacing()), 1)
        wanted = self.caption.lines_needed(self.width()) if self._titled else 2
        self.caption.set_lines(min(wanted, most))

    def _redraw(self) -> None:
        self.show_plot(self.plot)

    def _show_position(self, x: float, y: float) -> None:
        self.position.setText("" if math.isnan(x) else f"{self.chart.x_ruler.text(x)},  {self.chart.y_ruler.text(y)}")

    def _pop_up(self, point: QPoint) -> None:
        self.more.menu().popup(self.chart.mapToGlobal(point))

    def _fill_menu(self, menu: QMenu) -> None:
        add_item(menu, "Copy image", self.copy_image)
        add_item(menu, "Copy data", self.copy_data)
        menu.addSeparator()
        for suffix, label in FORMATS.items():
            add_item(menu, f"Export as {label}…", partial(self.export, suffix))
        menu.addSeparator()
        add_item(menu, "Reset zoom", self.chart.reset_zoom)


def _write(plot: Plot, path: Path, radians: bool, _: Job) -> Iterator[str]:
    if path.suffix.lower() == ".csv":
        write_atomically(path, plot_csv(plot, radians))
    else:
        from ...engine.reporting.drawing import save_plots

        save_plots([plot], path, radians)
    yield f"Wrote {path}"
