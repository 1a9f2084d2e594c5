"""Preparing node gathers: up/down separation, and redatuming. Both take the earth to be flat near each node."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops.waveeqprocessing import WavefieldDecomposition

from pylops_sc.errors import require_choice, require_positive
from pylops_sc.multiples.nodes.gathers import Nodes
from pylops_sc.multiples.nodes.shot_grid import ShotGrid, by_node
from pylops_sc.operators.redatum import Redatum
from pylops_sc.passes.solution import usable
from pylops_sc.survey.scratch import Scratch
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey
from pylops_sc.survey.velocity import water_speed


@dataclass(frozen=True, eq=False)
class Wavefields:
    """The down-going and up-going pressure at the nodes, as :func:`obn` takes them."""

    down: Survey
    up: Survey


def separate_wavefields(
    hydrophone: Survey, geophone: Survey, *, water_velocity: float | None = None, impedance: float = 1.5e6
) -> Wavefields:
    """Split pressure into down-going and up-going waves, by PyLops' ``WavefieldDecomposition`` on each node's gather.

    Parameters
    ----------
    hydrophone, geophone : Survey
        Pressure, and vertical particle velocity counted positive downward.
    water_velocity : float, optional
        Default 1500 m/s, in the survey's unit.
    impedance : float
        The ratio of the two for a wave that goes straight down. The default is that of water, for pascals and
        metres a second; give the calibration factor for other units, negative if up is positive.

    Returns
    -------
    Wavefields
        The ``down`` and ``up`` pressure, each with the hydrophone's traces and headers.

    Examples
    --------
    Near the vertical, particle velocity is the down-going pressure less the up-going, over the impedance.

    >>> line = sc.synthetics.node_survey(shots=(41, 1), nodes=(5, 1), samples=80)
    >>> hydrophone = line.up.with_traces(line.down.traces + line.up.traces)
    >>> geophone = line.up.with_traces((line.down.traces - line.up.traces) / 1.5e6)
    >>> fields, above = sc.separate_wavefields(hydrophone, geophone), line.up.geometry.offset.argmin()
    >>> round(float(fields.up.traces[above].max() / fields.down.traces[above].max()), 1)  # the seabed reflects 0.4
    0.4
    """
    require_survey(hydrophone, geophone, geometry=True)
    require_positive("The size of the impedance", abs(impedance))
    pressure, motion = Nodes(hydrophone, "hydrophone"), Nodes(geophone, "geophone")
    pressure.pair(motion)
    grid, speed = ShotGrid(pressure), water_speed(hydrophone.geometry, water_velocity)
    counts, steps = (values if len(grid.shape) > 1 else values[0] for values in (grid.shape, tuple(grid.steps)))

    def split(node: int) -> list[NDArray[Any]]:
        # PyLops divides by the vertical wavenumber before it mutes the places where that is zero.
        with np.errstate(divide="ignore", invalid="ignore"):
            up, down = WavefieldDecomposition(
                *(grid.gather(pressure, node), grid.gather(motion, node, impedance), hydrophone.samples, counts),
                *(hydrophone.dt, steps, 1 / speed, speed),
                nffts=tuple(max(size, 16) for size in grid.size),
                critical=98.0,
                ntaper=2,
                kind="analytical",
            )
        return [down, up]

    down, up = Scratch(*hydrophone.shape), Scratch(*hydrophone.shape)
    by_node(grid, split, [(pressure, down), (pressure, up)])
    return Wavefields(in_place_of(hydrophone, down), in_place_of(hydrophone, up))


def redatum(survey: Survey, *, wave: str = "up", to: str = "surface", water_velocity: float | None = None) -> Survey:
    """Move each node's gather through the water with :class:`Redatum`. The headers keep the node's own depth.

    Parameters
    ----------
    survey : Survey
        One wavefield, with node depths.
    wave : {"up", "down"}
        Which it is. At the surface an up-going wave is later, and a down-going wave earlier.
    to : {"surface", "seabed"}
        The datum wanted; the traces are at the other.
    water_velocity : float, optional
        Default 1500 m/s, in the survey's unit.

    Returns
    -------
    Survey
        The same traces in the same order, at the other datum.

    Examples
    --------
    Under 150 m of water, an up-going wave reaches the surface 0.1 s after the node.

    >>> up = sc.synthetics.node_survey(shots=(41, 1), nodes=(5, 1), depth=150, dip=(0, 0), samples=80).primaries
    >>> above = up.geometry.offset.argmin()
    >>> seabed, surface = (np.abs(survey.traces[above]).argmax() for survey in (up, sc.redatum(up)))
    >>> round(up.dt * int(surface - seabed), 1)
    0.1
    """
    require_survey(survey, geometry=True)
    require_choice("wave", wave, ("up", "down"))
    require_choice("datum", to, ("surface", "seabed"))
    nodes = Nodes(survey, f"{wave}-going")
    grid, moved = ShotGrid(nodes), Scratch(*survey.shape)
    speed, sign = water_speed(survey.geometry, water_velocity), 1 if (wave == "up") == (to == "surface") else -1

    def shift(node: int) -> list[NDArray[Any]]:
        gather, depth = grid.gather(nodes, node), sign * nodes.depth[node]
        return [Redatum(gather.shape, survey.dt, grid.steps, depth, water_velocity=speed, dtype="float32") @ gather]

    by_node(grid, shift, [(nodes, moved)])
    return in_place_of(survey, moved)


def in_place_of(survey: Survey, results: Scratch, *, mended: bool = False) -> Survey:
    """Unusable traces pass unchanged, but for the non-finite ones if those were ``mended``."""

    def read(block: Survey, rows: Any) -> NDArray[Any]:
        replaced = block.status == TraceStatus.LIVE if mended else usable(block)
        return np.where(replaced[:, None], results.read(rows), block.traces)

    return survey.transform(read)
