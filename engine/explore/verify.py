"""The spec, checked by experiment on the most faithful model that the design allows."""

from dataclasses import replace

from ..core.dimensions import DECIBELS, DEGREES, PERCENT
from ..core.jobs import Job
from ..core.results import Basis, Value
from ..design.catalogue import Finding
from ..design.design import Design
from ..design.loops import Loops
from ..design.spec import Requirement
from ..simulation.bench import Bench
from ..simulation.catalogue import CATALOGUE as SIMULATION
from ..simulation.choice import most_faithful, why_averaged
from ..simulation.model import Model
from .analysis import measure
from .catalogue import METRICS
from .margins import Outcome, judge, requirements
from .tolerances import corner_text, worst_corner
from .verification import Comparison, Verification
from .wording import value_text

_SIMULATED_METRICS = {metric.name for metric in SIMULATION.metrics}
_DISAGREEMENT = 0.05  # of the predicted value, or else a difference in its own unit
_LEAST_DISAGREEMENT = {DEGREES: 1.0, DECIBELS: 0.3, PERCENT: 1.0}


def verify(design: Design, job: Job | None = None) -> Verification:
    """Each requirement, predicted beside simulated; with tolerances, at their worst corner too."""
    job = job or Job()
    if not design.tolerances:
        return _verify(Loops(design, job=job.quiet()), job)
    worst = worst_corner(design, job.part(0, 0.2))
    loops = Loops(design, job=job.quiet())
    nominal = _verify(loops, job.part(0.2, 0.6))
    corner = replace(_verify(loops.built().varying(worst.values), job.part(0.6, 1)), changed=worst.values)
    return replace(nominal, corner=corner, findings=(_corner_finding(corner), *nominal.findings))


def _verify(loops: Loops, job: Job) -> Verification:
    required = requirements(loops.design)
    if loops.fault:
        nothing = Value(None, None, loops.fault)
        unchecked = tuple(Comparison(need, nothing, nothing, "not checked", loops.fault) for need in required)
        return Verification(loops.design, "none", unchecked, ())
    bench, comparisons = Bench(loops, most_faithful(loops)), []
    for done, requirement in enumerate(required):
        name = requirement.metric
        job.report(done / len(required), f"simulating {METRICS[name].label.lower()}")
        predicted = measure(loops, name)
        simulated = predicted if name in _SIMULATED_METRICS else _simulate(bench, name)
        comparisons.append(_compare(requirement, predicted, simulated, bench.model))
    findings = [*filter(None, map(_disagreement, comparisons)), *_about_the_model(loops, bench.model)]
    return Verification(loops.design, bench.model.name, tuple(comparisons), tuple(findings))


def _simulate(bench: Bench, name: str) -> Value:
    return bench.measure(name)


def _compare(requirement: Requirement, predicted: Value, simulated: Value, model: Model) -> Comparison:
    prediction, trial = judge(requirement, predicted), judge(requirement, simulated)
    compared = Comparison(requirement, predicted, simulated, "failed", simulated.method, prediction.met)
    if trial.outcome is Outcome.FAILED:
        return compared
    # A simulation can miss what an analysis has proved, such as a hidden mode; only a better model overrules that.
    if prediction.outcome is Outcome.FAILED and trial.met and (requirement.metric == "stable" or not model.faithful):
        return replace(compared, note="the analysis shows a failure that the simulation did not meet")
    if trial.met:
        return replace(compared, outcome="passed")
    reason = simulated.method if simulated.value is None else f"{simulated.method}; {trial.reason}"
    standing = {Outcome.MET: "meets it", Outcome.FAILED: "fails it", Outcome.UNPROVED: "does not prove it"}
    return replace(compared, outcome="not checked", note=f"{reason}. The prediction {standing[prediction.outcome]}")


def _disagreement(comparison: Comparison) -> Finding | None:
    name, predicted, simulated = comparison.requirement.metric, comparison.predicted, comparison.simulated
    if predicted.value is None or simulated.value is None or predicted.basis is Basis.ESTIMATE:
        return None
    if name == "stable":
        words = ("unstable", "stable")
        text = f"The loop is {words[predicted.value]} as predicted, but {words[simulated.value]} when simulated."
        return Finding(text, True) if predicted.value != simulated.value else None
    allowed = _LEAST_DISAGREEMENT.get(METRICS[name].dimension) or _DISAGREEMENT * min(
        map(abs, (predicted.value, simulated.value))
    )
    if not (predicted.low > simulated.high + allowed or simulated.low > predicted.high + allowed):
        return None
    values = f"{value_text(name, predicted)} predicted, {value_text(name, simulated)} simulated"
    return Finding(f"{METRICS[name].label} disagrees: {values}.", True)


def _about_the_model(loops: Loops, model: Model) -> list[Finding]:
    found = [finding for check in SIMULATION.checks for finding in check(loops)]
    if not found and model.lock_point(model.plant.offset) is None:
        found.append(Finding("The loop has no lock point at the design's offset.", True))
    if loops.timing != "digital" and (reason := why_averaged(loops)):
        found.append(Finding(f"No more faithful model was used: {reason}."))
    if model.small_signal() != model:
        flaw = "word lengths" if loops.timing == "digital" else "dead zone"
        found.append(Finding(f"Small steps and sines leave out the {flaw}; jumps, ripple and noise do not."))
    return found


def _corner_finding(corner: Verification) -> Finding:
    place = f"At the worst corner ({corner_text(corner.design, corner.changed)})"
    missed = [
        f"{METRICS[name].label.lower()} {value_text(name, c.predicted if c.simulated.value is None else c.simulated)}"
        for c in corner.comparisons
        if not c.met and (name := c.requirement.metric)
    ]
    if not missed:
        return Finding(f"{place} the spec is met too.")
    return Finding(
        f"{place} the spec is not met: {'; '.join(missed[: None if corner.comparisons[0].met else 1])}.", True
    )
