"""The frozen design."""

import json
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from ..core.dimensions import Dimension
from ..core.errors import InputError, suggest
from ..core.quantities import spell_quantity
from .hardware_sections import DERIVED_PARTS
from .parameters import Parameter
from .reading import FORMAT, TEXT_KEYS, check_format, placed, plain_key, read_sections
from .rules import check_rules
from .sections import SECTIONS
from .spec import Axis, Requirement, Tolerance, read_axis, read_requirement, read_tolerance

MOST_AXES = 12
_INSIDE = 0.381966  # a place along an axis that is no round number


class Design:
    """A loop with its spec. It never changes: `edit` and `with_values` return a new one.

    Keys are dotted, as in "filter.tau1", "spec.lock_in" and "explore.filter.tau1". `entries` holds what was typed;
    `values` holds what it means, in SI units with frequencies in rad/s unless the parameter is declared in Hz.
    The value of a list of tables is the tuple of its items' names, such as ("input.tones.1",).
    """

    entries: Mapping[str, Any]
    parameters: Mapping[str, Parameter]
    values: Mapping[str, Any]
    spec: tuple[Requirement, ...]
    axes: tuple[Axis, ...]
    tolerances: tuple[Tolerance, ...]
    source: str  # the text it was read from, whose comments a save keeps
    path: Path | None
    _metrics: Mapping[str, Dimension]
    _identity: str

    def __init__(
        self, entries: Mapping[str, Any], metrics: Mapping[str, Dimension], source: str = "", path: Path | None = None
    ) -> None:
        """`metrics` gives the dimension of each metric that the spec may name."""
        entries = _copied(entries)
        check_format(entries.get("format", FORMAT))
        parameters, values = read_sections(entries)
        check_rules(values, parameters)
        for key in TEXT_KEYS:
            if not isinstance(entries.get(key, ""), str):
                raise InputError("must be text in quotes", key)
        vars(self).update(
            entries=MappingProxyType(entries),
            parameters=MappingProxyType(parameters),
            values=MappingProxyType(values),
            source=source,
            path=path,
            _metrics=metrics,
        )
        vars(self).update(
            spec=self._read_table("spec", self._requirement),
            axes=self._read_table("explore", self._axis),
            tolerances=self._read_table("tolerance", self._tolerance),
        )
        if len(self.axes) > MOST_AXES:
            raise InputError(f"has {len(self.axes)} parameters, and the limit is {MOST_AXES}", "explore")
        order = [axis.key for axis in self.axes]
        vars(self)["_identity"] = json.dumps([entries, order], sort_keys=True, default=str)

    @property
    def name(self) -> str:
        return str(self.entries.get("name") or (self.path.stem if self.path else "Untitled"))

    @property
    def notes(self) -> str:
        return str(self.entries.get("notes", ""))

    @property
    def derived(self) -> tuple[str, ...]:
        """The filter's keys that the intent derives. They have no entry and no value here; `Loops` gives them."""
        if "intent.crossover" not in self.parameters:
            return ()
        return tuple(f"filter.{name}" for name in DERIVED_PARTS[self.values["filter.kind"]])

    def edit(self, entries: Mapping[str, Any]) -> "Design":
        """With these entries, written as in the file ("50 ms"). None removes one; new ones go last."""
        return Design(self.edited_entries(entries), self._metrics, self.source, self.path)

    def edited_entries(self, entries: Mapping[str, Any]) -> dict[str, Any]:
        """The entries that `edit` would give, not yet checked."""
        changed = _copied(self.entries)
        for typed_key, entry in entries.items():
            key = plain_key(typed_key)
            holder, name = self._holder(changed, key)
            if entry is None:
                holder.pop(name, None)
            else:
                holder[name] = entry
        return changed

    def with_values(self, values: Mapping[str, float], digits: int = 15) -> "Design":
        """With these parameters set to numbers in the units of `values`, rounded to `digits` as they are shown."""
        entries: dict[str, Any] = {}
        for key, value in values.items():
            with placed(key):
                parameter = self.numeric_parameter(key)
                parameter.check(value)
            entries[key] = spell_quantity(float(value), parameter.dimension, self.entry(key), digits)
        return self.edit(entries)

    def entry(self, key: str) -> Any:
        """What was typed for a key, also inside a list of tables, or None."""
        holder, name = self._holder(dict(self.entries), key)
        return holder.get(name)

    def numeric_parameter(self, key: str) -> Parameter:
        """The declaration of a parameter that takes a number."""
        numeric = [name for name, parameter in self.parameters.items() if parameter.numeric]
        if (table := key.partition(".")[0]) in SECTIONS and not any(name.startswith(f"{table}.") for name in numeric):
            raise InputError(f"'{key}' needs the table [{table}], which this design does not have")
        if key not in numeric:
            raise InputError(f"'{key}' is not a numeric parameter of this design; {suggest(key, numeric)}")
        return self.parameters[key]

    def label(self, key: str) -> str:
        """A parameter's name for people, such as "Filter τ1" or "Tone 1 ratio"."""
        table, *middle, _ = key.split(".")
        owner = f"{middle[0].removesuffix('s')} {middle[1]}" if middle else table.replace("_", " ")
        label = self.parameters[key].label
        label = label[0].lower() + label[1:] if label[1:2].islower() else label
        return f"{owner.capitalize()} {label.removeprefix(owner + ' ')}"

    def _holder(self, entries: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
        """The dict that holds a key, and its name there."""
        parts = key.split(".")
        if len(parts) != 4 or not isinstance(records := entries.get(".".join(parts[:2])), list):
            return entries, key
        if not parts[2].isdecimal() or not 1 <= int(parts[2]) <= len(records):
            raise InputError(f"no such item: they are numbered from 1 to {len(records)}", key)
        return records[int(parts[2]) - 1], parts[3]

    def _read_table(self, table: str, read: Any) -> tuple[Any, ...]:
        items = []
        for key, entry in self.entries.items():
            if key.startswith(f"{table}."):
                with placed(key):
                    items.append(read(key.removeprefix(f"{table}."), entry))
        return tuple(items)

    def _requirement(self, metric: str, entry: object) -> Requirement:
        if metric not in self._metrics:
            raise InputError(f"not a metric that can be required; {suggest(metric, self._metrics)}")
        return read_requirement(metric, entry, self._metrics[metric])

    def _axis(self, key: str, entry: object) -> Axis:
        if key in self.derived:
            raise InputError("is derived from the intent, so explore the intent's own keys instead")
        axis = read_axis(key, entry, self.numeric_parameter(key))
        try:
            check_rules({**self.values, key: float(axis.value(_INSIDE))}, self.parameters)
        except InputError as error:
            raise InputError(f"cannot be explored in this design, where a point of it fails with: {error}") from None
        return axis

    def _tolerance(self, key: str, entry: object) -> Tolerance:
        return read_tolerance(key, entry, self.numeric_parameter(key))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a design is frozen; use edit() or with_values()")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        return Design, (dict(self.entries), dict(self._metrics), self.source, self.path)

    def __repr__(self) -> str:
        return f"<Design {self.name!r}>"


def _copied(entry: Any) -> Any:
    """A deep copy in the file's own types, so that a design equals what a save and a load make of it."""
    if isinstance(entry, str | int):
        return entry
    if isinstance(entry, list | tuple | np.ndarray):
        return [_copied(item) for item in entry]
    if isinstance(entry, Mapping):
        return {key: _copied(item) for key, item in entry.items()}
    return entry.item() if isinstance(entry, np.generic) else entry
