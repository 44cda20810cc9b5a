"""The resistors and capacitors of a filter that is given by its parts."""

from collections.abc import Callable

import numpy as np

from ..core.dimensions import CAPACITANCE, RESISTANCE, Dimension
from ..core.results import Array, Basis, Column, Method
from ..design.catalogue import Metric
from ..design.design import Design
from ..design.loops import Loops

_BOLTZMANN = 1.380649e-23  # J/K


def part_keys(design: Design, *dimensions: Dimension) -> list[str]:
    """The filter's resistors and capacitors, or those of one dimension. A part that is zero is not fitted."""
    wanted = dimensions or (RESISTANCE, CAPACITANCE)
    return [key for key, part in design.parameters.items() if key.startswith("filter.") and part.dimension in wanted]


def without_parts(loops: Loops) -> str | None:
    return None if part_keys(loops.design) else "needs a filter that is given by its parts: ladder or op-amp-pi"


def resistor_noise(loops: Loops, omega: Array) -> dict[str, Array]:
    """Each resistor's thermal noise at the tuning input with the loop open, one-sided, in V²/Hz.

    `omega` is (loops, points) in rad/s. The pump is an open circuit and the op-amp ideal. By reciprocity, a
    ladder's resistor gives 4kTR·|I|², I being the current in it for one ampere into the tuning input.
    """

    def part(name: str) -> Array:
        return loops.number(f"filter.{name}")[:, None]

    s = 1j * omega
    if loops.filter_kind == "op-amp-pi":
        paths = {"r1": (part("r2") + 1 / (s * part("c2"))) / part("r1"), "r2": np.ones_like(s)}
    elif loops.filter_kind == "ladder":
        branch = s * part("c2") / (1 + s * (part("r2") * part("c2")))
        at_pump = branch + s * part("c1")
        through_r3 = at_pump / (1 + part("r3") * at_pump)
        at_c3 = through_r3 + s * part("c3")
        through_r4 = at_c3 / (1 + part("r4") * at_c3)
        in_r4 = through_r4 / (through_r4 + s * (part("c4") + loops.number("oscillator.capacitance")[:, None]))
        in_r3 = in_r4 * through_r3 / at_c3
        paths = {"r2": in_r3 * branch / at_pump, "r3": in_r3, "r4": in_r4}
    else:
        return {}
    scale = 4 * _BOLTZMANN * loops.number("phase_noise.temperature")[:, None] * part("gain") ** 2
    return {
        name.upper(): scale * part(name) * (path.real**2 + path.imag**2)
        for name, path in paths.items()
        if part(name).any()
    }


def _extreme(word: str, thing: str, dimension: Dimension, choose: Callable[..., Array]) -> Metric:
    def compute(loops: Loops) -> Column:
        values = np.array([loops.number(key) for key in part_keys(loops.design, dimension)])
        found = choose(np.where(values > 0, values, np.nan))
        methods = Method(Basis.EXACT, "from the filter's parts"), Method.undefined(f"the filter has no {thing}")
        return Column.of(found, methods, np.isnan(found))

    definition = f"The {word} {thing} that is fitted in the filter. Require it to limit the parts."
    label = f"{word.capitalize()} {thing}"
    return Metric(f"{word}_{thing}", label, definition, dimension, "Parts", compute, missing=without_parts, log=True)


PART_METRICS = tuple(
    _extreme(word, thing, dimension, choose)
    for thing, dimension in (("resistor", RESISTANCE), ("capacitor", CAPACITANCE))
    for word, choose in (("smallest", np.fmin.reduce), ("largest", np.fmax.reduce))
)
