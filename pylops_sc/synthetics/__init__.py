"""Surveys with known answers, for trying and testing the methods."""

from pylops_sc.synthetics.building_blocks import Synthetic
from pylops_sc.synthetics.hills import HillySynthetic, hilly_line
from pylops_sc.synthetics.land import land_line, rolling_spread
from pylops_sc.synthetics.marine import airgun_section, marine_line
from pylops_sc.synthetics.nodes import NodeSynthetic, node_survey
from pylops_sc.synthetics.patch import land_patch
from pylops_sc.synthetics.rough import RoughSynthetic, rough_line
from pylops_sc.synthetics.streamer import StreamerSynthetic, streamer_line

__all__ = [
    "HillySynthetic",
    "NodeSynthetic",
    "RoughSynthetic",
    "StreamerSynthetic",
    "Synthetic",
    "airgun_section",
    "hilly_line",
    "land_line",
    "land_patch",
    "marine_line",
    "node_survey",
    "rolling_spread",
    "rough_line",
    "streamer_line",
]
