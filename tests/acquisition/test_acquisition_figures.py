import numpy as np
import pytest
from acquisition.designs import DETECTORS, LEAD_LAG, PI, build, digital, rational
from acquisition.direct import Direct
from matplotlib.path import Path

from lockscape.engine.acquisition.catalogue import CATALOGUE
from lockscape.engine.core.plots import Text
from lockscape.engine.design.loops import Loops
from lockscape.engine.explore.catalogue import load

FIGURES = {figure.name: figure for figure in CATALOGUE.figures}
DESIGNS = {
    **{name: build(LEAD_LAG, offset=200, detector=detector) for name, detector in DETECTORS.items()},
    "first order": build({"kind": "none"}, offset=100),
    "beyond hold-in": build(LEAD_LAG, offset=-300),
    "unstable": build({**PI, "tau2": 0}),
    "delayed": build(PI, loop={"delay": 0.004}),
    "digital": digital((0.15, 0.006, 0), 2, offset=0.3),
    "positive feedback": build(rational([-1], [1, 1]), 1.0, 0.2),
    "no direct current": build(rational([1, 0], [1, 1]), 1.0, 0.2),
    "unstable filter": build(rational([3, 1], [1, -0.2]), 1.0, 0.2),
}


def labelled(design, name, **options):
    return {getattr(item, "label", ""): item for item in FIGURES[name].plots(Loops(design), options)[0].items}


@pytest.mark.parametrize("name", DESIGNS)
def test_every_figure_draws_within_sound_limits(name):
    loops = Loops(DESIGNS[name])
    for figure in FIGURES.values():
        if figure.missing(loops):
            continue
        assert all(np.diff(option.span(loops)) > 0 for option in figure.options if option.span)
        for plot in figure.plots(loops, {"start": ((1.0, 0.1),)}):
            assert plot.items
            assert all(0 < np.diff(scale.limits)[0] < np.inf for scale in (plot.x, plot.y) if scale.limits)


@pytest.mark.parametrize("offset", [100, 179.5, 200])
def test_the_shaded_regions_say_where_a_start_ends(offset):
    items = labelled(build(LEAD_LAG, offset=offset), "portrait")
    direct, random = Direct("sine", [4.625, 250], [0.0633, 1]), np.random.default_rng(2)
    lock = direct.locked(offset)[0]
    for theta, beat in random.uniform([-6, -120], [6, 220], (16, 2)):
        state = [theta, 0, (offset - beat - direct.d * np.sin(theta)) / direct.c[0]]
        run = direct.run(state, offset, 0.8, tolerance=1e-6)
        locks = np.ptp(run.y[0, run.t > 0.6]) < 1
        for label, truth in (("basin of lock", locks), ("lock-in domain", abs(run.y[0, -1] - lock) < 0.1)):
            assert any(Path(ring).contains_point((theta, beat)) for ring in items[label].rings) == truth


@pytest.mark.parametrize("lag", [0, 1e-3])
def test_a_click_starts_a_trajectory_that_ends_in_lock(lag):
    line = labelled(build(PI, detector={"lag": lag}), "portrait", start=((1.0, -60.0),))["clicked starts"]
    points = np.c_[line.x, line.y][np.isfinite(line.x)]
    assert points[0] == pytest.approx([1, -60])
    assert points[-1] == pytest.approx([0, 0], abs=1e-3)


def test_the_examples_show_what_their_titles_promise():
    assert {"stable cycle", "unstable cycle", "stable lock"} <= set(labelled(load("hidden-cycle"), "portrait"))
    four = labelled(load("inverted-frequency-loop"), "portrait")
    for label in ("stable cycle", "unstable cycle"):
        assert np.nanmin(four[label].y) < 0 < np.nanmax(four[label].y)
    assert np.diff(labelled(load("costas-loop"), "portrait")["stable lock"].x) == pytest.approx([np.pi] * 2)
    items = FIGURES["ranges"].plots(Loops(load("second-order-filter")))[0].items
    assert {"2.259 Hz", "≥ 1.592 Hz"} <= {item.text for item in items if isinstance(item, Text)}


def test_the_unstable_branch_runs_from_pull_in_to_the_separatrix_loop():
    offsets = np.abs(labelled(load("hidden-cycle"), "cycles")["unstable cycles"].x)
    assert (np.nanmin(offsets), np.nanmax(offsets)) == pytest.approx((178.565, 180.646), rel=5e-4)


def test_the_criteria_plots_mark_where_they_fail():
    assert "fails here" not in labelled(load("second-order-filter"), "criteria")
    line = labelled(load("second-order-filter", {"filter.b": 1}), "criteria")["fails here"]
    assert line.x[np.isfinite(line.y)].max() == pytest.approx(np.sqrt(1 - 0.1 * 1.1), rel=0.03)
