"""The check on an output path, made before the long work that fills it."""

from collections.abc import Sequence
from pathlib import Path

from ..core.errors import InputError


def checked_output(path: str | Path, endings: Sequence[str]) -> str:
    """The path's ending in lower case, if it is one of these and the file has a folder to go in."""
    target = Path(path)
    if target.suffix.lower() not in endings:
        raise InputError(f"the name must end in {' or '.join(endings)}", file=str(path))
    if not target.parent.is_dir():
        raise InputError("cannot be written: there is no such folder", file=str(path))
    return target.suffix.lower()
