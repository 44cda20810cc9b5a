"""The error for anything that a user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input: `cause` says what is wrong, `key` and `file` say where."""

    def __init__(self, cause: str, key: str = "", file: str = "") -> None:
        super().__init__(cause, key, file)
        self.cause, self.key, self.file = cause, key, file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.cause) if part)

    def at(self, key: str = "", file: str = "") -> "InputError":
        """The same error, with the parts of its place that were not yet known."""
        return InputError(self.cause, self.key or key, self.file or file)


def suggest(word: str, valid: Iterable[str]) -> str:
    """The nearest valid spelling as a question, or else the whole list."""
    options = list(valid)
    nearest = get_close_matches(word.lower(), options, n=1, cutoff=0.5)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(options)}"
