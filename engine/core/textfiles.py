"""Read text files as people save them, and write files so that a failure loses nothing."""

import os
import shutil
import uuid
from pathlib import Path

from .decoding import decode
from .errors import InputError

LARGEST_FILE = 16_000_000  # bytes


def read_text(path: str | Path, largest: int = LARGEST_FILE) -> str:
    """The file's text with plain newlines, from any encoding that `decode` knows."""
    try:
        with open(path, "rb") as file:
            data = file.read(largest + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}", file=str(path)) from None
    if len(data) > largest:
        raise InputError(f"is larger than the limit of {largest / 1e6:g} MB", file=str(path))
    try:
        text = decode(data)
    except InputError as error:
        raise error.at(file=str(path)) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Replace the file in one step: after a crash or a full disk, the old one is still whole."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe cannot be replaced
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        draft = target.parent / f".{uuid.uuid4().hex}.tmp"
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError("cannot be written: it is read-only", file=str(path))
        try:
            with open(draft, "xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
        finally:
            if draft.exists():
                draft.unlink()
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", file=str(path)) from None
