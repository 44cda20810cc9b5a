"""What a designer should know about an intent, the frequencies and the noise tables."""

from ..core.dimensions import HERTZ
from ..core.quantities import format_quantity
from ..design.catalogue import Finding
from ..design.loops import Loops
from .curves import Curve
from .integrated import jitter_band
from .sources import without_phase_noise


def derived_parts(loops: Loops) -> list[Finding]:
    declared = loops.design.parameters
    parts = [
        f"{declared[key].label} = {format_quantity(value, declared[key].dimension, 5)}"
        for key in loops.design.derived
        if (value := loops.number(key)[0])
    ]
    return [Finding(f"The intent gives {', '.join(parts)}.")] if parts else []


def frequencies_agree(loops: Loops) -> list[Finding]:
    counts_edges = loops.detector_kind in ("pfd", "charge-pump") and loops.timing != "digital"
    if not (counts_edges and loops.has("oscillator.frequency") and loops.has("loop.rate")):
        return []
    locked = (loops.number("loop.rate") * loops.number("loop.divider"))[0]
    given = loops.number("oscillator.frequency")[0]
    if abs(locked / given - 1) < 1e-3:
        return []
    shown = [format_quantity(frequency, HERTZ, 6) for frequency in (locked, given)]
    return [Finding("The rate times the divider is {}, but the oscillator's frequency is {}.".format(*shown), True)]


def load_has_a_ladder(loops: Loops) -> list[Finding]:
    if loops.filter_kind == "ladder" or not loops.number("oscillator.capacitance")[0]:
        return []
    return [Finding("The oscillator's input capacitance loads a ladder only; this filter is taken to drive it.", True)]


def modulator_is_modelled(loops: Loops) -> list[Finding]:
    if without_phase_noise(loops) or loops.timing == "digital":
        return []
    order, divider = loops.number("phase_noise.sigma_delta_order")[0], loops.number("loop.divider")[0]
    if not order and divider != round(divider):
        text = "The divider is fractional, but with no sigma_delta_order the jitter leaves its noise out."
    elif order == 1:
        text = (
            "A first-order modulator gives spurs. They are counted as white noise of the same power, which can be low."
        )
    elif order and loops.number("pump.mismatch")[0] ** 2 > 0:
        text = "The pump's mismatch folds sigma-delta noise into the band; the jitter leaves that out."
    else:
        return []
    return [Finding(text, True)]


def tables_cover_the_band(loops: Loops) -> list[Finding]:
    """Only the oscillator's upper end and the reference's lower end lie where the loop does not hide them."""
    if without_phase_noise(loops):
        return []
    low, high = (float(end[0]) for end in jitter_band(loops))
    reference, oscillator = (Curve.of(loops.design, name) for name in ("reference", "oscillator"))
    findings = []
    if oscillator is None:
        findings.append(Finding("The oscillator's phase noise is not given, so the jitter leaves it out.", True))
    elif len(oscillator.offsets) > 1 and oscillator.offsets[-1] < high:
        end = format_quantity(oscillator.offsets[-1], HERTZ)
        findings.append(Finding(f"The oscillator's noise table ends at {end}; it is taken as flat past that.", True))
    if reference is not None and reference.offsets[0] > low:
        start = format_quantity(reference.offsets[0], HERTZ)
        findings.append(Finding(f"The reference's noise table starts at {start}; it is extended below that.", True))
    return findings
