"""Traces in their bins."""

import numpy as np

from pylops_sc.errors import InputError, plural, require_positive, warn
from pylops_sc.survey.bin_headers import with_bin_words
from pylops_sc.survey.binning import Bins, LineBins
from pylops_sc.survey.geometry import Geometry, stated_grid
from pylops_sc.survey.line_or_area import signed_offset
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey


def bin_traces(survey: Survey, bins: Bins | None = None, *, reach: float | None = None) -> Survey:
    """Give each trace its CMP, in the geometry and in the headers, in place of any that it had.

    Every method finds bins for itself where the traces have none, so this is for bins of your own, and for files
    that other programs will read.

    Parameters
    ----------
    survey : Survey
        The traces, in any order, with coordinates.
    bins : LineBins or GridBins, optional
        By default those of :meth:`Geometry.bins`.
    reach : float, optional
        On a line, how far from it a midpoint may lie.

    Returns
    -------
    Survey
        The same samples. The headers have the CMP number and the bin's centre; on a line, offsets that are signed
        along it; on a grid, inline and crossline numbers. Traces beyond ``reach``, or off the grid, are marked dead.

    Examples
    --------
    >>> survey = sc.Survey(np.ones((3, 5)), 0.004, sc.Geometry(source_xy=[0, 0, 0], receiver_xy=[20, 60, 100]))
    >>> sc.bin_traces(survey, sc.LineBins([0, 100], 25)).geometry.array("cdp").tolist()
    [1, 2, 3]
    """
    require_survey(survey, geometry=True)
    bins = survey.geometry.bins() if bins is None else bins
    geometry, live = survey.geometry.with_bins(bins), survey.status == TraceStatus.LIVE
    numbers = geometry.array("cdp")
    outside = numbers < 1
    if reach is not None:
        require_positive("The reach", reach)
        if not isinstance(bins, LineBins):
            raise InputError("A reach is a distance from a line, and these bins are a grid. Leave out --reach.")
        outside |= bins.aside(geometry.midpoint_xy) > reach
    if outside[live].all():
        raise InputError(f"No midpoint lies in the bins ({bins}). Check their coordinates, their unit and the reach.")
    if (outside := outside & live).any():
        warn(f"The midpoints of {plural(outside.sum(), 'trace')} lie outside the bins, and those are marked dead.")
    if isinstance(bins, LineBins) and (aside := np.median(bins.aside(geometry.midpoint_xy[live]))) > max(
        geometry.offset.max(), 10 * bins.size
    ):
        warn(f"Half of the midpoints lie over {aside:.0f} from the line. Check its vertices, and their unit.")
    binned = survey.with_geometry(geometry)
    binned.status = np.where(outside, np.int8(TraceStatus.DEAD), survey.status)
    if survey.headers is not None:
        headers = with_bin_words(survey.headers, bins, np.maximum(numbers, 0))
        offset = signed_offset(geometry) if isinstance(bins, LineBins) else headers["offset"]
        binned.headers = headers.updated(
            trid=np.where(outside, 2, headers["trid"]), offset=np.where(geometry.placed, offset, headers["offset"])
        )
    return binned


def describe_bins(geometry: Geometry) -> dict[str, str]:
    bins = geometry.bins()
    if geometry.has("cdp") and geometry._bins is None and stated_grid(geometry) is None:
        count = plural(len(geometry.stations("midpoint")), "CMP")
        return {"bins": f"{str(bins).partition(',')[0]}, in the {count} of the cdp header"}
    facts = {"bins": str(bins)}
    if isinstance(bins, LineBins) and (aside := bins.aside(geometry.midpoint_xy[geometry.placed])).max() > bins.size:
        facts["off the line"] = f"half of the midpoints within {np.median(aside):.3g}, and all within {aside.max():.3g}"
    return facts
