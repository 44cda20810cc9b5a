"""Read text files as people save them, and write files so that a failure loses nothing."""

import codecs
import os
import re
import shutil
import uuid
from pathlib import Path

from .errors import InputError

LARGEST_FILE = 16_000_000  # bytes
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path, largest: int = LARGEST_FILE) -> str:
    """The file's text with plain newlines, from UTF-8, UTF-16, UTF-32 or, failing those, a Windows code page."""
    try:
        with open(path, "rb") as file:
            data = file.read(largest + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}", file=str(path)) from None
    if len(data) > largest:
        raise InputError(f"is larger than the limit of {largest / 1e6:g} MB", file=str(path))
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise InputError("is not a text file", file=str(path))


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    if b"\0" in data:
        return ("utf-16-le",) if data[1::2].count(0) > data[::2].count(0) else ("utf-16-be",)
    # Western text has an accented letter here and there; Cyrillic has whole words above 0xBF.
    in_words, in_all = (sum(map(len, re.findall(run, data))) for run in (rb"[\xc0-\xff]{3,}", rb"[\xc0-\xff]+"))
    return "utf-8", "cp1251" if 2 * in_words > in_all else "cp1252", "latin-1"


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
