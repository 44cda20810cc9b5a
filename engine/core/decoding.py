"""From a file's bytes to its text, whichever encoding it was saved in."""

import codecs
import re

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNIT_SIGNS = re.compile(r"(?<=[0-9]) ?(?:[kKmM]?[Ω\u2126]|[µμ](?=[a-zA-Z\"'])|°)")
_ACCENTED = "[À-ÖØ-öø-ÿŒœ]{1,2}"
_LATIN = f"(?<![0-9] )(?<![0-9])[a-zA-Z]{_ACCENTED}(?![À-ÿ])|(?<![À-ÿ]){_ACCENTED}(?=[a-z])| à |[±·×²“”‘’–—\u00a0]"
# Each legacy code page, with what its own words look like. Among equals the first wins.
_CODE_PAGES = {
    "cp1252": _LATIN,
    "cp932": "[一-龥]*[ぁ-ヿ]+[一-龥]*",
    "euc_kr": r"\b[가-힣]+\b",
    "cp1251": r"\b(?:[А-ЯЁ]{0,2}[а-яё]+|[а-я]?[А-Я][а-я]|[А-Я]{1,5})\b",
    "gb2312": "[一-龥]{2,}",
    "cp1253": r"\b[Ά-Ω]?[ά-ώ]+\b",
    "cp850": _LATIN,
    "cp437": _LATIN,
    "mac_roman": _LATIN,
}


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a mark; failing those, the code page in which it reads best.

    Digits and ASCII letters are the same in all of those pages, so a wrong choice can spoil a word but no number.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 4 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError("is not a text file, or is cut short") from None
        text = _legacy(data)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"is not a text file: line {line} holds a NUL character")
    return text


def _legacy(data: bytes) -> str:
    mixed = data.decode("utf-8", "surrogateescape")
    stray = re.findall("[\udc80-\udcff]", mixed)
    if sum(not letter.isascii() for letter in mixed[:100_000]) >= 2 * len(stray):  # UTF-8, edited in a legacy editor
        return mixed.translate({ord(x): bytes([ord(x) - 0xDC00]).decode("cp1252", "replace") for x in set(stray)})
    readings = []
    for page, words in _CODE_PAGES.items():
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        sample = text[:100_000]
        odd = sum(not letter.isascii() for letter in re.sub(words, "", _UNIT_SIGNS.sub("", sample)))
        readings.append((odd / max(sum(not letter.isascii() for letter in sample), 1), text))
    return min(readings, key=lambda reading: reading[0])[1]
