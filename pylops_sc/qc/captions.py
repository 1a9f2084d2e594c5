"""What a report tells its reader to look for, which depends on what was done."""

from typing import Any

from pylops_sc.conditioning.condition import Conditioned
from pylops_sc.conditioning.mixing import Mixing
from pylops_sc.conditioning.shaping import Shaping
from pylops_sc.conditioning.vibroseis.conversion import MinimumPhase
from pylops_sc.corrections.amplitudes import Gains
from pylops_sc.corrections.constant_phase import ConstantPhase
from pylops_sc.corrections.statics import Statics
from pylops_sc.corrections.station_phases import StationPhases
from pylops_sc.decon.prediction_error.wiener import WienerFilters
from pylops_sc.decon.sparse_log.log_filters import LogFilters
from pylops_sc.decon.time_variant import TimeVariant
from pylops_sc.flows.chain import Chain
from pylops_sc.flows.land import LandFlow
from pylops_sc.imaging.migration import DepthSection
from pylops_sc.io.joining.convert import Converted
from pylops_sc.judging.scoring import Score
from pylops_sc.multiples.nodes.dual_sensor import Calibrated
from pylops_sc.multiples.separation import Separation
from pylops_sc.near_surface.first_breaks import FirstBreaks
from pylops_sc.near_surface.refraction_statics import Refraction
from pylops_sc.passes.solution import Solution
from pylops_sc.survey.velocity import Velocity

# The first that fits is used.
_LOOK_FOR: list[tuple[Any, str]] = [
    (Gains, "Stripes from loud or weak stations should be gone, and the decay with offset should stay."),
    (Statics | StationPhases, "Reflections should run more smoothly from trace to trace, and keep their shape."),
    (Refraction, "Bumps that all the events of a gather share should be gone, and hyperbolas should be smooth."),
    (FirstBreaks, "The first arrivals should lie within the record, with quiet before them."),
    (ConstantPhase, "Strong, lone reflections should have become symmetric."),
    (MinimumPhase, "Each arrival should start sharply, with no ringing before it."),
    (Mixing, "Random noise should be weaker, and steep or broken events should remain."),
    (Conditioned, "Noise should be gone, and every reflection should remain."),
    (LandFlow | Chain, "Reflections should be sharper and smoother, with less noise between them."),
    (LogFilters, "No bubble should follow a reflection. Unless the ghosts were kept, it should be one spike."),
    (Solution, "Look for ringing, boosted noise and lost events."),
    (Separation, "Multiples should be gone. A primary that crosses one should keep its strength."),
    (Calibrated, "Each multiple should be weaker, and the primaries should keep their shape."),
    (Converted, "First arrivals should begin at time zero, on the traces nearest to the source."),
    (Velocity | Score, "Reflections should show as hyperbolas, clear of the noise."),
    (DepthSection, "Diffractions should have collapsed. Arcs come from noise, or from the ends of the line."),
]

# Steps that return bare traces, so that only their name tells them apart.
_LOOK_FOR_AFTER = {
    "nmo": "Primaries should be flat. One that curves up needs a higher velocity; one that sags is a multiple, or "
    "needs a lower one. The blank corner is the stretch mute.",
    "correlate": "Each long train of waves should be compressed to one symmetric wavelet. If not, check the pilot.",
    "inverse nmo": "Flat events should be hyperbolas again. What the stretch mute took does not come back.",
    "stack": "Reflections should run on from CMP to CMP, clearer than in the gathers. The fold is low at the edges of "
    "the survey and under the mute, so expect noise there.",
    "bin": "Binning changes the headers and no sample, so the two should be alike, but for traces outside the bins, "
    "which are marked dead.",
    "migrate": "Diffractions should have collapsed, and dipping events should be steeper and shorter. Frowns that "
    "remain mean too low a velocity, and smiles too high a one.",
}


def look_for(result: Any, step: str | None = None) -> str:
    if result is None and step in _LOOK_FOR_AFTER:
        return _LOOK_FOR_AFTER[step]
    return next((text for kind, text in _LOOK_FOR if isinstance(result, kind)), "Look for events lost or added.")


def tables_heading(solution: Solution) -> tuple[str, str]:
    first = solution.solutions[0] if isinstance(solution, TimeVariant) else solution
    if isinstance(first, Shaping):
        return "The filters", "They should be smooth within the band, and fall away outside it."
    if isinstance(first, MinimumPhase):
        return "The conversion", "Its phase turns fastest at the ends of the sweep's band."
    if isinstance(first, Mixing):
        return "The mix", "The neighbours get more where noise is stronger, and less where the geology changes fast."
    if isinstance(first, ConstantPhase):
        return "Kurtosis by angle", "A flat curve leaves the angle open."
    if isinstance(first, LogFilters):
        return "Shot waveforms", "Each should be a short, symmetric wavelet with the bubble after it."
    if isinstance(first, WienerFilters) and first.filters.stations.term == "trace":
        return "By trace", "A filter that differs from its neighbours' was designed on noise."
    return "By station", "A station that differs from its neighbours and has a low fold is suspect."
