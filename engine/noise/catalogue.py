"""The metrics, figures and checks of this layer."""

from functools import partial

from ..core.dimensions import FREQUENCY, NUMBER, TIME, VARIANCE
from ..design.catalogue import Catalogue, Figure, Metric, Option
from . import metrics
from .checks import noise_findings
from .curve_plots import family_choices, metric_choices, snr_plots, tone_offset_plots, without_tone
from .density_plot import density_plots
from .model import unmodelled
from .path_plot import path_plots, snr_choices

_GROUP = "Noise"

CATALOGUE = Catalogue(
    metrics=(
        Metric(
            "slip_time",
            "Slip time",
            "The mean time from lock until the phase error is one period away, averaged over unknown tone phases.",
            TIME,
            _GROUP,
            partial(metrics.column, name="slip_time"),
            metrics.slip_cost,
            unmodelled,
            log=True,
            preview="slip_time_estimate",
        ),
        Metric(
            "worst_slip_time",
            "Worst slip time",
            "The slip time at the worst of the tones' unknown phases.",
            TIME,
            _GROUP,
            partial(metrics.column, name="worst_slip_time"),
            metrics.slip_cost,
            unmodelled,
            log=True,
            preview="slip_time_estimate",
        ),
        Metric(
            "slip_time_estimate",
            "Slip time estimate",
            "The first-order formula at the same noise bandwidth, with tones by harmonic balance. Often far too long.",
            TIME,
            _GROUP,
            metrics.slip_time_estimate,
            metrics.estimate_cost,
            unmodelled,
            log=True,
        ),
        Metric(
            "slip_probability",
            "Slip probability",
            "The chance of at least one slip within the observation time, from lock.",
            NUMBER,
            _GROUP,
            partial(metrics.column, name="slip_probability"),
            metrics.probability_cost,
            metrics.without_observation,
            log=True,
            lower_is_better=True,
        ),
        Metric(
            "phase_variance",
            "Phase variance",
            "The variance of the phase error, wrapped to one period and averaged over time.",
            VARIANCE,
            _GROUP,
            partial(metrics.column, name="phase_variance"),
            metrics.variance_cost,
            unmodelled,
            log=True,
            lower_is_better=True,
        ),
        Metric(
            "beat",
            "Beat",
            "The mean frequency error that slips leave, with its sign.",
            FREQUENCY,
            _GROUP,
            partial(metrics.column, name="beat"),
            metrics.beat_cost,
            unmodelled,
        ),
    ),
    figures=(
        Figure("density", "Density", "Noise", density_plots, unmodelled),
        Figure(
            "against_snr",
            "Against SNR",
            "Noise",
            snr_plots,
            unmodelled,
            (Option("metric", "Metric", choices=metric_choices), Option("family", "Family", choices=family_choices)),
        ),
        Figure("against_tone_offset", "Against the tone's offset", "Noise", tone_offset_plots, without_tone),
        Figure(
            "sample_path", "Sample path", "Noise", path_plots, unmodelled, (Option("snr", "SNR", choices=snr_choices),)
        ),
    ),
    checks=(noise_findings,),
)
