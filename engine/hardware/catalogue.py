"""The metrics, figures and checks of this layer."""

from ..core.dimensions import ANGLE, DECIBELS, TIME
from ..design.catalogue import Catalogue, Figure, Metric
from .checks import derived_parts, frequencies_agree, load_has_a_ladder, modulator_is_modelled, tables_cover_the_band
from .figures import phase_noise_plots
from .integrated import cost, jitter, mask_margin, rms_phase, without_jitter, without_mask
from .parts import PART_METRICS
from .sources import without_phase_noise

_GROUP = "Phase noise"

CATALOGUE = Catalogue(
    metrics=(
        Metric(
            "jitter",
            "Jitter",
            "The output's rms timing error, √(2∫10^(L/10) df)/(2π·carrier), from jitter_from to jitter_to.",
            TIME,
            _GROUP,
            jitter,
            cost,
            without_jitter,
            log=True,
            lower_is_better=True,
        ),
        Metric(
            "rms_phase",
            "RMS phase",
            "The output's phase noise integrated over the jitter band, √(2∫10^(L/10) df).",
            ANGLE,
            _GROUP,
            rms_phase,
            cost,
            without_jitter,
            log=True,
            lower_is_better=True,
        ),
        Metric(
            "mask_margin",
            "Mask margin",
            "The least distance by which the output's phase noise stays under the mask; negative where it is over.",
            DECIBELS,
            _GROUP,
            mask_margin,
            cost,
            without_mask,
        ),
        *PART_METRICS,
    ),
    figures=(Figure("phase_noise", "Phase noise by source", "Phase noise", phase_noise_plots, without_phase_noise),),
    checks=(derived_parts, frequencies_agree, load_has_a_ladder, modulator_is_modelled, tables_cover_the_band),
)
