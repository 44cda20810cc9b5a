"""Loops whose answers are known in closed form, the degenerate ones among them."""

import math

import numpy as np
import pytest
from scipy import optimize, special

from lockscape.engine.core.jobs import Cancelled, Job
from lockscape.engine.design.loops import Loops
from lockscape.engine.explore.catalogue import evaluate, load
from lockscape.engine.linear.catalogue import CATALOGUE
from support import make, measure

NAMES = [metric.name for metric in CATALOGUE.metrics]
SPEEDS = [2e-3 * math.pi, 1.0, 2e8 * math.pi]


def assert_metrics(design, rel=1e-8, **expected):
    found = {name: column[0].value for name, column in evaluate(Loops(design), expected).items()}
    for name, value in expected.items():
        assert found[name] == (pytest.approx(value, rel=rel, abs=0) if value else value), name


def gain(k):
    return {"gain": f"{k!r} rad/s/V"}


def rational(numerator, denominator, **tables):
    return make(filter={"kind": "rational", "numerator": list(numerator), "denominator": list(denominator)}, **tables)


@pytest.mark.parametrize("k", SPEEDS)
def test_first_order(k):
    assert_metrics(
        make(oscillator=gain(k), input={"cn0": "40 dB-Hz"}),
        settling_time=math.log(20) / k,
        settling_estimate=math.log(20) / k,
        decay_rate=k,
        overshoot=0,
        phase_margin=90,
        gain_margin=math.inf,
        crossover=k,
        bandwidth=k,
        noise_bandwidth=k / 4,
        peaking=0,
        loop_snr=40 - 10 * math.log10(k / 4),
        natural_frequency=None,
        damping=None,
    )


@pytest.mark.parametrize("natural", SPEEDS)
@pytest.mark.parametrize("zeta", [1e-6, 1e-3, 0.3, 1 - 1e-9, 1, 1 + 1e-9, 3, 1e3])
def test_pi_loop(zeta, natural):
    design = make(filter={"kind": "pi", "tau1": 1 / natural, "tau2": 2 * zeta / natural}, oscillator=gain(natural))
    crossover, middle = math.sqrt(2 * zeta**2 + math.hypot(2 * zeta**2, 1)), 1 + 2 * zeta**2
    summit = 2 / (1 + math.sqrt(1 + 8 * zeta**2))  # (ω/ωn)² at the peak
    if abs(zeta - 1) < 1e-6:
        trough = 2
    else:
        trough = 2 * (np.emath.arccos(zeta) / np.emath.sqrt(1 - zeta**2)).real * np.sign(1 - zeta)
    assert_metrics(
        design,
        rel=1e-7,
        natural_frequency=natural,
        damping=zeta,
        decay_rate=natural * (zeta if zeta < 1 else 1 / (zeta + math.sqrt(zeta**2 - 1))),
        crossover=natural * crossover,
        phase_margin=math.degrees(math.atan(2 * zeta * crossover)),
        gain_margin=math.inf,
        bandwidth=natural * math.sqrt(middle + math.hypot(middle, 1)),
        noise_bandwidth=natural / 2 * (zeta + 1 / (4 * zeta)),
        peaking=10 * math.log10((1 + 4 * zeta**2 * summit) / ((1 - summit) ** 2 + 4 * zeta**2 * summit)),
        overshoot=100 * math.exp(-zeta * abs(trough)),
    )


@pytest.mark.parametrize("zeta", [1e-7, 1e-4, 1e-2])
def test_a_ringing_loop_settles_within_half_a_cycle_of_its_envelope(zeta):
    settled = measure(make(filter={"kind": "pi", "tau1": 1, "tau2": 2 * zeta}), "settling_time").value
    spin = math.sqrt(1 - zeta**2)
    assert 0 < math.log(20 / spin) / zeta - settled < math.pi + 0.1
    error = math.exp(-zeta * settled) * (math.cos(spin * settled) - zeta / spin * math.sin(spin * settled))
    assert abs(error) == pytest.approx(0.05, rel=1e-7)


@pytest.mark.parametrize("band", [0.5, 0.05, 1e-5])
@pytest.mark.parametrize("order", [2, 3, 4, 6, 8, 13])
def test_repeated_poles_give_the_gamma_distribution(order, band):
    """H = 1/(1 + s)^order."""
    design = rational([1], np.poly([-1] * order)[:-1].tolist(), analysis={"settling_band": band})
    integral = special.beta(0.5, order - 0.5) / (4 * math.pi)
    assert_metrics(design, rel=1e-5, settling_time=special.gammainccinv(order, band))
    assert_metrics(design, noise_bandwidth=integral, bandwidth=math.sqrt(2 ** (1 / order) - 1))
    assert measure(design, "overshoot").value < 1e-4


def test_a_repeated_complex_pair():
    """H = 4/(s² + 2s + 2)², whose error is exp(−t)·((1 − t)·cos t + (2 + t)·sin t)."""

    def error(t):
        return math.exp(-t) * ((1 - t) * math.cos(t) + (2 + t) * math.sin(t))

    trough = optimize.minimize_scalar(error, bounds=(3, 6), options={"xatol": 1e-10})
    settled = optimize.brentq(lambda t: error(t) + 0.05, trough.x, 7)
    assert_metrics(rational([4], [1, 4, 8, 8]), rel=1e-6, settling_time=settled, overshoot=-100 * trough.fun)


@pytest.mark.parametrize(
    ("numerator", "denominator", "decay"),
    [
        pytest.param([1], [1, 0], 0, id="no damping"),
        pytest.param([7], [0.1, 0.7, 1], 0, id="on the boundary"),
        pytest.param([1, 0], [1, 1], 0, id="no gain at zero frequency"),
        pytest.param([-1], [1], -1, id="positive feedback"),
        pytest.param([1], [1, 0, 0], -0.5, id="three integrators"),
        pytest.param([1, -1], [1, -1], -1, id="an unstable pole that a zero hides"),
    ],
)
def test_a_loop_that_is_not_stable_promises_nothing(numerator, denominator, decay):
    design = rational(numerator, denominator, input={"cn0": "30 dB-Hz"})
    assert_metrics(design, stable=False, settling_time=math.inf, settling_estimate=math.inf)
    assert measure(design, "decay_rate").value == pytest.approx(decay, abs=1e-12)
    assert not (measure(design, "phase_margin").value or 0) > 0
    for name in ("overshoot", "gain_margin", "bandwidth", "noise_bandwidth", "peaking", "loop_snr"):
        assert (measure(design, name).value, measure(design, name).method) == (None, "the loop is unstable")


@pytest.mark.parametrize(
    "filter_table",
    [
        {"kind": "lag", "tau": 0},
        {"kind": "lag", "tau": 1e-14},
        {"kind": "lead-lag", "tau1": 1e-13, "tau2": 0.3},
        {"kind": "rational", "numerator": [0, 0, 3], "denominator": [0, 3]},
        {"kind": "rational", "numerator": [1, 2, 0], "denominator": [1, 2, 0]},
        {"kind": "rational", "numerator": [-1, -1], "denominator": [-1, -1]},
    ],
)
def test_a_filter_that_does_nothing(filter_table):
    design = make(filter=filter_table)
    assert_metrics(design, rel=1e-6, settling_time=math.log(20), phase_margin=90, noise_bandwidth=0.25, bandwidth=1)


def test_the_rc_loop_over_its_whole_volume():
    t1, t2, k = 10 ** np.random.default_rng(2).uniform(-2, 1.5, (3, 4000))
    found = evaluate(Loops(load("rc-loop"), {"detector.lag": t1, "filter.tau": t2, "detector.gain": k}), NAMES)
    limit = 1 / t1 + 1 / t2
    stable = k < limit
    assert np.array_equal(found["stable"].values, stable)
    assert found["gain_margin"].values[stable] == pytest.approx(20 * np.log10(limit / k)[stable], rel=1e-9)
    assert found["noise_bandwidth"].values[stable] == pytest.approx((k / 4 / (1 - k / limit))[stable], rel=1e-9)
    assert found["snr_gain"].values == pytest.approx(20 * np.log10(abs(k / (1 + 4j * t1) / (2 + 4j * t2))), abs=1e-11)
    assert np.array_equal(found["phase_margin"].values > 0, stable)
    assert np.isfinite(found["settling_time"].values[stable]).all()


def test_a_narrow_resonance_is_not_stepped_over():
    """It lifts |L| above 1 over a few millionths of its frequency."""
    design = rational([1, 2e-1, 1e6], [1, 2e-5, 1e6])
    omega = 1000 + np.linspace(-1e-3, 1e-3, 400_001)
    loop = np.polyval([1, 2e-1, 1e6], 1j * omega) / np.polyval([1, 2e-5, 1e6, 0], 1j * omega)
    margins = np.abs(np.angle(-loop, deg=True))[np.flatnonzero(np.diff(np.abs(loop) > 1))]
    assert measure(design, "crossover").value == pytest.approx(1000, abs=1e-3)
    assert abs(measure(design, "phase_margin").value) == pytest.approx(margins.min(), abs=0.05)


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(
    "curve", [{"peak_at": "4 rad/s"}, {"points": [["2 rad/s", 1], ["9 rad/s", 0]]}], ids=["formula", "table"]
)
def test_a_frequency_loop_with_the_filters_lag_changes_the_damping_only(curve, inverted):
    """τs² + (1 ± Ω·Ψ'(0))·s + K, with Ψ'(0) = ½."""
    aid = {"range": "1.2 rad/s", "tau": 4, "inverted": inverted, **curve}
    friction = 0.4 if inverted else 1.6
    design = make(filter={"kind": "lag", "tau": 4}, frequency_loop=aid)
    expected = {"damping": friction / 4, "decay_rate": friction / 8, "noise_bandwidth": 0.25 / friction}
    assert_metrics(design, natural_frequency=0.5, **expected)
    assert measure(design.edit({"frequency_loop.range": "2.1 rad/s"}), "stable").value == (not inverted)


def test_the_dominant_pair_is_the_slowest_one():
    def pair(*poles):
        closed = np.poly(poles).real
        found = evaluate(Loops(rational(closed[-1:].tolist(), closed[:-1].tolist())), ["natural_frequency", "damping"])
        return [column.values[0] for column in found.values()]

    assert pair(-3 + 4j, -3 - 4j, -1, -20) == pytest.approx([5, 0.6])
    assert pair(-30 + 40j, -30 - 40j, -1, -4) == pytest.approx([2, 1.25])


def test_a_given_loop_snr_is_kept_and_a_missing_level_is_named():
    assert measure(make(input={"loop_snr": "7 dB"}), "loop_snr").value == pytest.approx(7)
    assert "input.cn0" in measure(make(), "loop_snr").method
    assert "analysis.snr_frequency" in measure(make(), "snr_gain").method


@pytest.mark.parametrize("name", ["settling_time", "phase_margin"])
def test_a_cancelled_job_gives_no_numbers(name):
    job = Job()
    job.cancel()
    compute = next(metric.compute for metric in CATALOGUE.metrics if metric.name == name)
    with pytest.raises(Cancelled):
        compute(Loops(make(loop={"delay": 0.1}), job=job))
