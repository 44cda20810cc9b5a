"""The command line."""


def run() -> None:
    raise SystemExit(2)
