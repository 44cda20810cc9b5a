"""The Regions view: the map, its controls and the read-out under the pointer."""

import math

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout

from ...engine.core.quantities import format_quantity
from ...engine.explore.catalogue import METRICS
from ...engine.explore.margins import judge
from ...engine.explore.wording import value_text
from ..panels.spreads import explore_entry
from ..phrases import MARKS
from ..readings import Readings
from ..widgets.rows import link, row
from ..widgets.text import Clipped, Label, tip
from ..workbench import Workbench
from .axis_pickers import AxisPickers
from .base import View
from .colouring import ColourPicker
from .region_map import MapRequest, RegionMap, digits_for

MAP_SIZE = 129
_HINT = "Click or drag to move the design. The wheel zooms, Shift and drag pans, and Home resets."


class RegionsView(View):
    title = "Regions"

    def __init__(self, bench: Workbench, readings: Readings) -> None:
        super().__init__(bench, readings)
        self.pickers = AxisPickers(bench, "xy", self)
        self.colours = ColourPicker(self, self.pickers.complaint)
        self.map = RegionMap(self)
        self.partition, self.robust = QCheckBox("D-partition"), QCheckBox("Tolerances")
        self.partition.setToolTip(tip("Draw the stability boundary from the characteristic equation, hatched"))
        self.robust.setToolTip(tip("Also hatch the region that meets the spec at every corner of the tolerances"))
        self.adopt = link("Search here", "Make these the ranges that Pick best searches", self._adopt)
        self.readout = Clipped(_HINT, "faint", lines=2)
        self.readout.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.frame.addLayout(self._controls())
        for widget in (self.pickers.complaint, self.map.feed, self.map, self.readout):
            self.frame.addWidget(widget, widget is self.map)
        for signal in (self.pickers.changed, self.partition.clicked, self.robust.clicked):
            signal.connect(self.follow)
        self.map.rezoomed.connect(self.pickers.set_ranges)
        self.map.unzoomed.connect(self.pickers.reset_ranges)
        self.map.chart.hovered.connect(self._read_out)

    def request(self) -> MapRequest:
        robust = self.robust.isChecked() and bool(self.bench.design.tolerances)
        return MapRequest(self.pickers.axes(), self.colours.colouring(), MAP_SIZE, robust, self.partition.isChecked())

    def refresh(self) -> None:
        request = self.request()
        self.robust.setVisible(bool(self.bench.design.tolerances))
        self.adopt.setVisible(not set(request.axes) <= set(self.bench.design.axes))
        self.map.show_map(request)

    def reset(self) -> None:
        self.pickers.reset()
        self.colours.reset()
        self.map.clear()

    def _controls(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setSpacing(5)
        for place, name in enumerate("xy"):
            grid.addWidget(Label(name, "faint"), 0, 3 * place, Qt.AlignmentFlag.AlignRight)
            grid.addWidget(self.pickers.choices[place], 0, 3 * place + 1)
            grid.addWidget(self.pickers.ranges[place], 0, 3 * place + 2)
        grid.addWidget(Label("Colour", "faint"), 1, 0)
        grid.addWidget(self.colours.choice, 1, 1)
        grid.addWidget(self.colours.field, 1, 2)
        grid.addLayout(row(self.partition, self.robust, None, self.adopt), 1, 4, 1, 2)
        for place, stretch in enumerate((0, 4, 5, 0, 4, 5)):
            grid.setColumnStretch(place, stretch)
        grid.setColumnMinimumWidth(3, 18)
        return grid

    def _adopt(self) -> None:
        design = self.bench.design
        entries = {f"explore.{axis.key}": explore_entry(design, axis) for axis in self.pickers.axes()}
        self.bench.attempt("The ranges cannot be used", lambda: self.bench.document.apply(design.edit(entries)))

    def _read_out(self, x: float, y: float) -> None:
        sweep, radians = self.map.sweep, self.bench.radians
        if sweep is None or math.isnan(x):
            self.readout.say(_HINT, "faint")
            return
        design, parts = sweep.design, []
        for axis, number in zip(sweep.axes, (x, y), strict=True):
            text = format_quantity(number, design.parameters[axis.key].dimension, digits_for(sweep.axes) - 1, radians)
            parts.append(f"{design.label(axis.key)} {text}")
        values, required = sweep.nearest(x, y), {requirement.metric: requirement for requirement in design.spec}
        if not values.pop("stable").value:
            values, parts = {}, [*parts, "✗ Unstable"]
        for name, value in values.items():
            sign = MARKS[judge(required[name], value).outcome][0] + " " if name in required else ""
            parts.append(f"{sign}{METRICS[name].label} {value_text(name, value, radians, digits=3)}")
        self.readout.say("  ·  ".join(part.replace(" ", "\u00a0") for part in parts), "")
