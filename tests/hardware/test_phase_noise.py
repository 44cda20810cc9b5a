import math

import numpy as np
import pytest
from scipy import integrate, linalg, signal

from lockscape.engine.design.loops import Loops
from lockscape.engine.explore.catalogue import evaluate
from lockscape.engine.hardware.catalogue import CATALOGUE
from lockscape.engine.hardware.sources import output_noise, total_noise
from support import make, measure

PI = {"kind": "pi", "tau1": 1e-4, "tau2": 0.014}  # ωn = 100 rad/s at K = 1
WIDE = {"jitter_from": "1 uHz", "jitter_to": "1 GHz"}
SYNTHESIZER = {
    "detector": {"kind": "charge-pump", "current": "1 mA"},
    "filter": {"kind": "ladder", "c1": "1n", "r2": "2k7", "c2": "20n", "r3": "4k7", "c3": "100p"},
    "oscillator": {"gain": "20 MHz/V"},
    "loop": {"divider": 1000, "rate": "1 MHz"},
    "phase_noise": {
        "reference": [["100 Hz", -130], ["10 kHz", -155]],
        "reference_frequency": "10 MHz",
        "oscillator": [["1 kHz", -70], ["1 MHz", -135], ["10 MHz", -150]],
        "detector_floor": -215,
        "detector_flicker": -115,
        "sigma_delta_order": 3,
    },
}


def level(design, source, offset):
    return 10 * math.log10(output_noise(Loops(design), np.array([[offset]]))[source][0, 0])


def test_far_from_the_crossover_each_source_has_its_textbook_level():
    design = make(**SYNTHESIZER)
    assert level(design, "Reference", 100.0) == pytest.approx(-130 + 40, abs=0.02)
    in_band = 10 ** ((-215 + 60 + 60) / 10) + 10 ** ((-115 + 20) / 10)
    assert level(design, "Detector", 100.0) == pytest.approx(10 * math.log10(in_band), abs=0.02)
    assert level(design, "Oscillator", 1e7) == pytest.approx(-150, abs=0.01)
    shaped = (2 * math.pi) ** 2 / 12e6 * (2 * math.pi * 1e-4) ** 4
    assert level(design, "Sigma-delta", 100.0) == pytest.approx(10 * math.log10(shaped), abs=0.02)


@pytest.mark.parametrize("damping", [1e-4, 0.01, 0.7, 30])
def test_white_sources_give_the_closed_forms_of_a_pi_loop(damping):
    tables = {"filter": PI | {"tau2": 2 * damping / 100}, "oscillator": {"frequency": "1 MHz"}}
    bandwidth = 50 * (damping + 1 / (4 * damping))
    noisy_input = make(**tables, input={"cn0": "70 dB-Hz"}, loop={"divider": 1}, phase_noise=WIDE)
    assert measure(noisy_input, "rms_phase").value ** 2 == pytest.approx(bandwidth / 1e7, rel=2e-5)
    walking = make(**tables, phase_noise=WIDE | {"oscillator": [["1 Hz", -40]]})
    variance = 1e-4 * math.pi**2 / (damping * 100)
    assert measure(walking, "jitter").value == pytest.approx(math.sqrt(variance) / (2e6 * math.pi), rel=1e-5, abs=0)


def test_jitter_agrees_with_plain_quadrature_and_does_not_depend_on_the_batch():
    design = make(**SYNTHESIZER)
    resistances = np.array([30.0, 800.0, 2700.0, 9000.0, 0.0])
    found = evaluate(Loops(design, {"filter.r2": resistances, "filter.c3": 1e-11}), ["jitter"])["jitter"]
    assert "unstable" in found[4].method
    for resistance, value in zip(resistances[:4], found.values, strict=False):
        one = design.with_values({"filter.r2": resistance, "filter.c3": 1e-11})
        offsets = np.geomspace(1e3, 1e7, 40_001)
        power = integrate.simpson(total_noise(Loops(one), offsets[None])[0] * offsets, x=np.log(offsets))
        assert value == pytest.approx(math.sqrt(2 * power) / (2e9 * math.pi), rel=1e-5, abs=0)
        assert value == pytest.approx(measure(one, "jitter").value, rel=1e-9, abs=0)


def test_a_sampled_pump_agrees_with_its_pulse_response_in_time():
    period, steps = 1 / 60e3, 200
    design = make(
        **SYNTHESIZER
        | {
            "filter": {"kind": "ladder", "c1": "1n", "r2": "2k7", "c2": "20n"},
            "loop": {"divider": 1000, "rate": "60 kHz", "timing": "sampled"},
            "phase_noise": {"detector_floor": -215, "temperature": 0, "jitter_from": "1 mHz", "jitter_to": "30 MHz"},
        }
    )
    # States: the voltages on C1 and C2, and the divided phase. One comparison errs by a radian.
    flow = np.array([[-1, 1, 0], [0.05, -0.05, 0], [2 * math.pi * 2e4 * 2.7e-6, 0, 0]]) / 2.7e-6
    advance, state, energy = linalg.expm(flow * period / steps), np.zeros(3), 0.0
    for comparison in range(100):
        state[0] += ((comparison == 0) - state[2]) * 1e-3 / (2 * math.pi) * period / 1e-9
        for _ in range(steps):
            state = advance @ state
            energy += state[2] ** 2 / steps
    each_comparison = 10**-21.5 * 60e3 * 60e3
    assert measure(design, "rms_phase").value ** 2 == pytest.approx(1e6 * each_comparison * energy, rel=1e-4)


def test_a_sampled_loop_tends_to_the_continuous_one():
    averaged = make(**SYNTHESIZER).edit({"loop.rate": "20 MHz", "phase_noise.sigma_delta_order": 0})
    sampled = averaged.edit({"loop.timing": "sampled"})
    assert measure(sampled, "jitter").value == pytest.approx(measure(averaged, "jitter").value, rel=1e-3, abs=0)


def test_a_digital_loop_agrees_with_its_difference_equation():
    design = make(
        filter={"kind": "digital-pi", "proportional": 0.3, "integral": 0.02},
        oscillator={"gain": "1 rad", "frequency": "100 Hz"},
        loop={"timing": "digital", "rate": "1 kHz"},
        phase_noise=WIDE | {"reference": [["1 Hz", -80]]},
    )
    response = signal.lfilter([0, 0.32, -0.3], [1, -1.68, 0.7], signal.unit_impulse(2000))
    assert measure(design, "rms_phase").value ** 2 == pytest.approx(1e-8 * 1e3 * np.sum(response**2), rel=1e-5)


def test_the_mask_margin_is_the_least_distance():
    design = make(**SYNTHESIZER).edit({"phase_noise.mask": [["1 kHz", -80], ["30 kHz", -85], ["3 MHz", -125]]})
    offsets = np.geomspace(1e3, 3e6, 50_000)
    mask = np.interp(np.log(offsets), np.log([1e3, 3e4, 3e6]), [-80, -85, -125])
    least = np.min(mask - 10 * np.log10(total_noise(Loops(design), offsets[None])[0]))
    assert measure(design, "mask_margin").value == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"loop.rate": None}, "oscillator.frequency"), ({"input.tones": [{"ratio": 0.1}]}, "tones")],
)
def test_jitter_says_what_it_lacks(changes, reason):
    found = measure(make(**SYNTHESIZER).edit(changes), "jitter")
    assert found.value is None
    assert reason in found.method


def test_the_plot_shows_each_source_and_their_sum():
    (figure,) = CATALOGUE.figures
    design = make(**SYNTHESIZER).edit({"phase_noise.measured": [["1 kHz", -90], ["1 MHz", -130]]})
    lines = {item.label: item.y for item in figure.plots(Loops(design))[0].items if item.label}
    assert set(lines) == {"Reference", "Detector", "Sigma-delta", "Oscillator", "R2", "R3", "Total", "Measured"}
    parts = sum(10 ** (y / 10) for label, y in lines.items() if label not in ("Total", "Measured"))
    assert 10 * np.log10(parts) == pytest.approx(lines["Total"])
    assert "unstable" in figure.plots(Loops(design.edit({"filter.r2": 0})))[0].caption


def test_checks_warn_of_frequencies_that_disagree_and_of_short_tables():
    design = make(**SYNTHESIZER).edit({"oscillator.frequency": "2 GHz", "phase_noise.jitter_to": "40 MHz"})
    warnings = [finding.text for check in CATALOGUE.checks for finding in check(Loops(design)) if finding.warning]
    assert len(warnings) == 2
    assert "1 GHz" in warnings[0]
    assert "ends at 10 MHz" in warnings[1]
