"""Helpers that the tests share."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from lockscape.engine.design.loops import Loops
from lockscape.engine.explore.catalogue import evaluate, loads

ROOT = Path(__file__).parent.parent
FIRST_ORDER = """
detector = { kind = "sine", gain = "1 V" }
filter = { kind = "none" }
oscillator = { gain = "1 rad/s/V" }
"""


def make(**tables):
    """A first-order sine loop with K = 1, changed table by table: make(filter={"kind": "lag", "tau": 2})."""
    entries = {f"{table}.{key}": entry for table, keys in tables.items() for key, entry in keys.items()}
    if "detector.current" in entries:
        entries["detector.gain"] = None
    return loads(FIRST_ORDER).edit(entries)


def measure(design, name):
    """One metric of one design, as a Value."""
    return evaluate(Loops(design), [name])[name][0]


def reference_cases(name):
    """The cases of tests/cases/NAME.toml, for parametrize."""
    cases = tomllib.loads((ROOT / "tests" / "cases" / f"{name}.toml").read_text(encoding="utf-8"))["case"]
    return [pytest.param(case, id=case["name"]) for case in cases]


def check_case(case):
    columns = evaluate(Loops(loads(case["design"])), case["expect"])
    for name, expected in case["expect"].items():
        found = columns[name][0]
        assert found.value is not None, f"{name}: {found.method}"
        assert np.shape(found.value) == np.shape(expected), name
        for got, want in zip(np.ravel(found.value), np.ravel(expected).astype(float), strict=True):
            assert got == pytest.approx(want, rel=case["tolerance"], abs=0 if want else 1e-6), name
