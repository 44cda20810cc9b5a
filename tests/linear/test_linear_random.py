"""Seeded loops of every kind, from 1 mHz to 100 MHz, against python-control."""

import numpy as np
import pytest
from linear.random_loops import ANALOG, RandomLoop

from lockscape.engine import closed_loop, open_loop
from lockscape.engine.design.loops import Loops
from lockscape.engine.explore.catalogue import evaluate
from lockscape.engine.linear.catalogue import CATALOGUE
from lockscape.engine.linear.response import open_loop_response
from support import make, measure

FEATURES = [(), ("delay",), ("aided",), ("aided", "delay"), ("sampled",), ("sampled", "delay")]
every_kind = pytest.mark.parametrize(
    ("kind", "features"),
    [
        pytest.param(kind, features, id=" ".join([kind, *features]))
        for features in FEATURES
        for kind in (*ANALOG, *["digital-pi"] * ("sampled" in features))
    ],
)


@every_kind
def test_metrics_agree_with_python_control(kind, features):
    for seed in range(5):
        loop = RandomLoop(seed, kind, features)
        expected = loop.expected()
        found = evaluate(Loops(loop.design), expected)
        for name, value in expected.items():
            by_pade = loop.peer.delay and name in ("settling_time", "overshoot")
            floor = 1e-2 if name in ("overshoot", "peaking") else 0
            tolerance = 1e-4 if by_pade else 1e-6
            assert found[name][0].value == pytest.approx(float(value), rel=tolerance, abs=floor * tolerance), (
                seed,
                name,
            )


@every_kind
def test_the_exported_systems_are_the_same_loop(kind, features):
    loop = RandomLoop(7, kind, features)
    omega = np.array([0.1, 0.7, 2.0])
    expected, system = loop.peer.response(omega), open_loop(loop.design)
    points = np.exp(1j * omega * loop.speed * system.dt) if system.dt else 1j * omega * loop.speed
    assert system(points) == pytest.approx(expected, rel=1e-7)
    assert closed_loop(loop.design)(points) == pytest.approx(expected / (1 + expected), rel=1e-7)
    assert open_loop_response(Loops(loop.design), omega * loop.speed)[0] == pytest.approx(expected, rel=1e-9)


@every_kind
def test_a_batch_gives_what_its_loops_give_alone(kind, features):
    design = RandomLoop(8, kind, features).design
    gains = design.values["oscillator.gain"] * np.array([1e-3, 0.3, 1, 1, 30])
    delays = design.values["loop.delay"] * np.array([1, 0, 1, 20, 1])
    names = [metric.name for metric in CATALOGUE.metrics]
    batch = Loops(design, {"oscillator.gain": gains, "loop.delay": delays})
    together = evaluate(batch, names)
    for row in range(batch.size):
        for name, alone in evaluate(batch.take([row]), names).items():
            assert together[name].values[row] == pytest.approx(alone.values[0], rel=1e-7, nan_ok=True), (row, name)
            assert together[name].methods[row] == alone.methods[0]


@every_kind
def test_the_gain_margin_is_where_stability_ends(kind, features):
    loops = (Loops(RandomLoop(seed, kind, features).design) for seed in range(9, 40))
    loop = next(one for one in loops if measure(one.design, "stable").value)
    margin = measure(loop.design, "gain_margin").value
    factors = 10 ** (min(margin, 100) / 20 * np.array([-0.999, 0.999, -1.001, 1.001]))
    scaled = [key for key in ("oscillator.gain", "frequency_loop.range") if loop.has(key)]
    stable = evaluate(loop.varying({key: loop.number(key) * factors for key in scaled}), ["stable"])["stable"].values
    assert stable[:2].all()
    assert stable[2:].all() == (margin > 100)


@pytest.mark.parametrize("delay", [0, 0.2])
def test_nothing_jumps_where_the_frequency_loop_shares_the_filters_lag(delay):
    aid = {"range": "1 rad/s", "peak_at": "3 rad/s", "tau": 4}
    design = make(filter={"kind": "lag", "tau": 4}, frequency_loop=aid, loop={"delay": delay})
    loops = Loops(design, {"frequency_loop.tau": [4, 4 + 1e-9]})
    for name, column in evaluate(loops, [metric.name for metric in CATALOGUE.metrics]).items():
        assert column.values[0] == pytest.approx(column.values[1], rel=1e-6, nan_ok=True), name
