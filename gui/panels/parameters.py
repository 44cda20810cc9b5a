"""The left panel: the block diagram, and a part for each table of the design."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from ...engine.design.editing import with_section
from ...engine.design.parameters import Form, Section
from ...engine.design.sections import SECTIONS
from ..widgets.fields import Complaint, Field
from ..widgets.fold import Fold
from ..widgets.rows import Rows, column, holding, row, scrolling
from ..widgets.text import Label, ems, tip
from ..workbench import Workbench
from .diagram import Diagram
from .editors import EDITORS, LABEL_WIDTH, DerivedEditor, RecordHeading
from .spreads import SpreadFold, explore_fold, tolerance_fold

_LONGEST_NOTES = 500  # characters shown under the diagram


class SectionFold(Fold):
    def __init__(self, bench: Workbench, section: Section) -> None:
        super().__init__(section.label)
        self._bench, self._section = bench, section
        self.rows = Rows(lambda item: item[1](bench, item[0]))
        self.body.addWidget(self.rows)
        self.switch = QCheckBox("use", self)
        self.switch.setObjectName(section.name)
        self.switch.setAccessibleName(f"Use {section.label.lower()}")
        self.switch.setToolTip(tip(f"Add or remove the table [{section.name}]"))
        self.switch.setVisible(section.optional)
        self.switch.clicked.connect(self._set_present)
        self.header.addWidget(self.switch)

    def listed(self) -> list[str]:
        """The keys that the user has set."""
        return [key for key in self._bench.design.entries if key.startswith(f"{self._section.name}.")]

    def refresh(self) -> None:
        present = not self._section.optional or bool(self.listed())
        self.switch.setChecked(present)
        self.heading.setEnabled(present)
        if not present:
            self.set_open(False)
        self.rows.show_keys(list(self._items(self._section.name)) if self.is_open else [])
        for editor in self.rows.widgets.values():
            editor.refresh()

    def _items(self, table: str) -> Iterator[tuple[Any, ...]]:
        """A key, the kind of its row, and whatever else the row must be made anew for."""
        design = self._bench.design
        for key, parameter in design.parameters.items():
            if key.rpartition(".")[0] != table:
                continue
            if parameter.form is Form.RECORDS:
                for record in design.values[key]:
                    yield record, RecordHeading
                    yield from self._items(record)
            yield key, DerivedEditor if key in design.derived else EDITORS[parameter.form], parameter.definition

    def _set_present(self, present: bool) -> None:
        def change() -> None:
            self._bench.document.apply(with_section(self._bench.design, self._section.name, present))

        self._bench.attempt(f"{self._section.label} cannot be {'added' if present else 'removed'}", change)
        self.set_open(self.switch.isChecked())
        self.refresh()


class AboutFold(Fold):
    def __init__(self, bench: Workbench) -> None:
        super().__init__("Name and notes")
        self._bench, self._fields, complaint = bench, {}, Complaint()
        for key in ("name", "notes"):
            label = Label(key.capitalize()).fixed(LABEL_WIDTH - 2)
            self._fields[key] = Field(partial(self._enter, key), complaint, key)
            self.body.addLayout(row(label, self._fields[key]))
        self.body.addWidget(complaint)

    def listed(self) -> list[str]:
        return []

    def refresh(self) -> None:
        for key, field in self._fields.items():
            field.show_value(str(self._bench.design.entries.get(key, "")))

    def _enter(self, key: str, text: str) -> None:
        self._bench.enter(key, text or None)


class ParameterPanel(QWidget):
    """A part opens when the design has something in it; closed parts are not kept up to date."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.diagram = Diagram(bench)
        sections = {name: SectionFold(bench, section) for name, section in SECTIONS.items()}
        self.folds: dict[str, SectionFold | SpreadFold | AboutFold] = {
            **{name: sections[name] for name in ("detector", "filter", "intent")},
            **{name: fold for name, fold in sections.items() if not SECTIONS[name].optional},
            "explore": explore_fold(bench),
            "tolerance": tolerance_fold(bench),
            **sections,
            "about": AboutFold(bench),
        }
        self._bench, self.notes = bench, Label(tone="faint", scale=0.92, wrap=True)
        self.notes.setContentsMargins(10, 0, 8, 8)
        self._used: set[str] = set()
        self._area = scrolling(holding(column(self.notes, *self.folds.values(), None, spacing=0)))
        self.setLayout(column(self.diagram, self._area, spacing=0))
        self.setMinimumWidth(ems(self, 19))
        self.diagram.chosen.connect(self.reveal)
        for fold in self.folds.values():
            fold.set_open(False)
            fold.heading.clicked.connect(fold.refresh)
        bench.document.opened.connect(self._close_all)
        bench.follow(self._refresh)

    def reveal(self, name: str) -> None:
        fold = self.folds[name]
        fold.set_open(True)
        fold.refresh()
        fold.heading.setFocus()
        self._area.verticalScrollBar().setValue(fold.y())

    def _close_all(self) -> None:
        self._used = set()
        for fold in self.folds.values():
            fold.set_open(False)
            if not isinstance(fold, AboutFold):
                fold.rows.show_keys([])

    def _refresh(self) -> None:
        notes = " ".join(self._bench.design.notes.split())
        self.notes.say(notes[:_LONGEST_NOTES] + "…" * (len(notes) > _LONGEST_NOTES))
        used = {name for name, fold in self.folds.items() if fold.listed()}
        for name, fold in self.folds.items():
            if name in used - self._used:
                fold.set_open(True)
            fold.refresh()
        self._used = used
