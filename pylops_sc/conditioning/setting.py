"""Whether a survey was shot on land, with a streamer, or into nodes on the seabed."""

from dataclasses import dataclass

import numpy as np

from pylops_sc.conditioning.signs import Signs
from pylops_sc.passes.measure import require_live
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.heights import at_sea
from pylops_sc.survey.survey import Survey, require_survey

SETTINGS = ("land", "streamer", "nodes")
_SMOOTH = "the traces change smoothly, with nothing slower than sound in water"


@dataclass(frozen=True)
class Setting:
    """The result of :func:`find_setting`.

    Attributes
    ----------
    kind : {"land", "streamer", "nodes"}
        Cables on the seabed count as nodes.
    reason : str
        What showed it.
    """

    kind: str
    reason: str

    def __str__(self) -> str:
        return f"{self.kind}, since {self.reason}"


def find_setting(survey: Survey) -> Setting:
    """Tell a land survey from one shot with a streamer, or into nodes on the seabed.

    Heights and depths in the headers are believed first. Without them, a streamer is a spread that trails its shots
    and whose traces have none of the marks of ground: waves slower than sound in water, or jumps from one trace to the
    next. Nodes have first arrivals that came down through water. All else is land. A few gathers are read at most.

    Parameters
    ----------
    survey : Survey
        Traces before stack. If they have no geometry, each record's channels must be in order.

    Returns
    -------
    Setting
        The kind, and the reason in words.

    Examples
    --------
    >>> sc.find_setting(sc.synthetics.rough_line(shots=4).survey).kind
    'land'
    >>> sc.find_setting(sc.synthetics.marine_line(shots=4).survey).kind
    'streamer'
    """
    require_survey(survey)
    survey.ranks.require_alone("find_setting")
    require_live(survey.status, survey.ranks)
    return setting_of(survey, Signs(survey))


def setting_of(survey: Survey, shots: Signs) -> Setting:
    geometry, sea = survey.geometry, at_sea(survey.geometry)
    if sea is False:
        return Setting("land", "the headers give the heights of ground, or uphole times")
    if sea:
        return _in_the_water(geometry, shots)
    towed = shots.end_on and (shots.channels.rolls or len(shots.channels.rows) == 1)
    if not towed and geometry.has("receiver") and geometry.has("offset"):
        nodes = Signs(survey, "receiver")
        if nodes.under_water and not nodes.ground:
            return Setting("nodes", "the first arrivals at each receiver came down through water")
    if not towed:
        return Setting("land", "the spread does not trail its shots, and nothing shows water")
    if shots.ground:
        return Setting("land", shots.ground)
    return Setting("streamer", f"the spread trails its shots, and {_SMOOTH}")


def _in_the_water(geometry: Geometry, shots: Signs) -> Setting:
    depth, water = (
        geometry.array(name)[geometry.placed] if geometry.has(name) else np.zeros(1)
        for name in ("receiver_depth", "water_depth")
    )
    if np.median(depth) > 0.8 * np.median(water) > 0:
        return Setting("nodes", "the headers put the receivers on the seabed")
    if shots.end_on:
        return Setting("streamer", "the headers put it at sea, and the spread trails its shots")
    if depth.min() > 0 and np.median(depth) < 0.5 * np.median(water):
        return Setting("streamer", "the headers put the receivers well above the seabed")
    return Setting("nodes", "the headers put it at sea, and the shots pass over the receivers")
