"""Surveys with known answers, for trying and testing the methods."""

from pylops_sc.synthetics.building_blocks import Synthetic
from pylops_sc.synthetics.land import land_line, rolling_spread
from pylops_sc.synthetics.marine import airgun_section, marine_line

__all__ = ["Synthetic", "airgun_section", "land_line", "marine_line", "rolling_spread"]
