"""The design file: TOML in, TOML out with the user's comments and spellings kept."""

import re
import tomllib
from collections.abc import Iterator, Mapping, MutableMapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomlkit

from ..core.dimensions import Dimension
from ..core.errors import InputError, suggest
from ..core.textfiles import read_text, write_atomically
from .design import Design
from .reading import FORMAT, placed, plain_key

LARGEST_DESIGN = 2_000_000  # bytes
_EXAMPLES = files(__name__.rsplit(".", 3)[0] + ".resources") / "examples"


def example_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in _EXAMPLES.iterdir() if file.name.endswith(".toml"))


def example_text(name: str) -> str:
    if name not in example_names():
        raise InputError(f"no such example; {suggest(name, example_names())}", file=name)
    return (_EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")


def read_design(file: str | Path, metrics: Mapping[str, Dimension]) -> Design:
    """The design in a file or, if there is no such file, the example of that name."""
    with placed(file=str(file)):
        if re.fullmatch(r"[\w-]{1,80}", str(file)) and not Path(file).is_file():
            if str(file) not in example_names():
                raise InputError(f"no such file or example; {suggest(str(file), example_names())}")
            return parse_design(example_text(str(file)), metrics)
        return parse_design(read_text(file, LARGEST_DESIGN), metrics, Path(file))


def parse_design(text: str, metrics: Mapping[str, Dimension], path: Path | None = None) -> Design:
    try:
        text, document = _parse_toml(text)
        entries: dict[str, Any] = {}
        for place, entry in _leaves(document):
            key = plain_key(".".join(place))
            if key in entries:
                raise InputError("is given twice", key)
            entries[key] = _with_plain_keys(entry)
    except RecursionError:
        raise InputError("is nested too deeply") from None
    return Design(entries, metrics, text, path)


def save(design: Design, path: str | Path) -> None:
    """Write the design file, with its comments and spellings. If that fails, the old file stays whole."""
    write_atomically(path, design_text(design))


def design_text(design: Design) -> str:
    """The design as a file: the text that it came from, changed only where an entry has changed."""
    try:
        text = _patched(design.source, design.entries)
        if parse_design(text, design._metrics) == design:
            return text
    except (InputError, tomlkit.exceptions.TOMLKitError):
        pass
    # A layout that cannot be patched in place is written afresh, below its comments.
    comments = re.findall(r"""(?m)^(?:[^#"'\n]|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')*(#.*)$""", design.source)
    return "".join(f"{comment}\n" for comment in comments) + _patched("", design.entries)


def _parse_toml(text: str) -> tuple[str, dict[str, Any]]:
    """The text that parsed, and its content. Quotes and spaces that a word processor changed are changed back."""
    try:
        return text, tomllib.loads(text)
    except ValueError as error:
        problem = str(error)
    mended = text.translate(str.maketrans("“”„‘’\u00a0\u202f−", '"""\'\'  -'))
    mended = re.sub(r"(?i)(= *)(true|false)\b", lambda match: match[1] + match[2].lower(), mended)
    try:
        return mended, tomllib.loads(mended)
    except ValueError:
        lines = text.split("\n")
        number = int(place[1]) if (place := re.search(r"at line (\d+)", problem)) else len(lines)
        line = lines[number - 1].strip()[:80]
        cause = re.sub(r" \(at .*", "", problem)
        cause = "the key is given twice" if cause.startswith("Cannot overwrite") else cause[0].lower() + cause[1:]
        if bare := re.fullmatch(r"""([\w."-]+) *= *([^"'\[{#]+?) *(#.*)?""", line):
            cause += "" if "twice" in cause else f'; put the value in quotes: {bare[1]} = "{bare[2]}"'
        raise InputError(f"'{line}' is not valid TOML: {cause}", f"line {number}") from None


def _leaves(table: Mapping[str, Any], place: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each entry with the keys that lead to it. An axis is one entry, though it is written as a table."""
    for key, item in table.items():
        in_explore = bool(place) and plain_key(place[0]) == "explore"
        if isinstance(item, Mapping) and not (in_explore and not any(isinstance(v, Mapping) for v in item.values())):
            yield from _leaves(item, (*place, key))
        else:
            yield (*place, key), item


def _with_plain_keys(entry: Any) -> Any:
    if isinstance(entry, Mapping):
        plain = {plain_key(key): _with_plain_keys(item) for key, item in entry.items()}
        if len(plain) < len(entry):
            raise InputError(f"a key is given twice among {', '.join(entry)}")
        return plain
    return [_with_plain_keys(item) for item in entry] if isinstance(entry, list) else entry


def _patched(source: str, entries: Mapping[str, Any]) -> str:
    document = tomlkit.parse(source)
    old = {plain_key(".".join(place)): (place, entry) for place, entry in _leaves(document.unwrap())}
    wanted = dict(entries) if source else {"format": FORMAT, **entries}
    axes = [key for key in wanted if key.startswith("explore.")]
    kept = [key for key in old if key in axes]
    moved = set() if kept == axes[: len(kept)] else set(kept)  # the order of the axes has meaning
    for key, (place, entry) in old.items():
        holder: Any = document
        for name in place[:-1]:
            holder = holder[name]
        if key not in wanted or key in moved:
            del holder[place[-1]]
        elif _with_plain_keys(entry) != wanted[key]:
            _update(holder, place[-1], wanted[key])
    for key, entry in wanted.items():
        if key not in old or key in moved:
            table, _, name = key.partition(".")
            if name:
                _table(document, table)[name] = _item(entry)
            else:
                document[key] = _item(entry)
    return tomlkit.dumps(document)


def _update(holder: Any, key: str | int, entry: Any) -> None:
    """Set an entry, descending into lists and tables of the same layout so that their comments stay."""
    old = holder[key]
    if isinstance(old, list) and isinstance(entry, list) and len(old) == len(entry):
        for place, item in enumerate(entry):
            _update(old, place, item)
    elif isinstance(old, Mapping) and isinstance(entry, Mapping) and set(old) == set(entry):
        for name, item in entry.items():
            _update(old, name, item)
    elif old != entry:
        holder[key] = _item(entry)


def _table(document: tomlkit.TOMLDocument, name: str) -> MutableMapping[str, Any]:
    spelling = next((key for key in document if plain_key(key) == name), name)
    table: MutableMapping[str, Any] = document.setdefault(spelling, tomlkit.table(is_super_table=False))
    return table


def _item(entry: Any) -> Any:
    """An entry with its tables inline."""
    if isinstance(entry, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _item(item) for key, item in entry.items()})
        return table
    if isinstance(entry, list | tuple):
        array = tomlkit.array()
        array.extend(_item(item) for item in entry)
        return array.multiline(len(array.as_string()) > 100)
    return entry
