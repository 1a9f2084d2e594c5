"""Ocean-bottom traces, arranged by node and shot."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from pylops_sc.errors import InputError
from pylops_sc.passes.measure import require_live
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey import bins
from pylops_sc.survey.geometry import has_positions
from pylops_sc.survey.survey import Survey, TraceStatus

Index = NDArray[np.intp]


class Nodes:
    """One wavefield: where its nodes and shots are, and which trace belongs to each pair."""

    def __init__(self, survey: Survey, name: str) -> None:
        geometry, live = survey.geometry, np.flatnonzero(survey.status == TraceStatus.LIVE)
        survey.ranks.require_alone("An ocean-bottom method")
        require_live(survey.status, survey.ranks)
        if not has_positions(geometry):
            raise InputError(f"The {name} traces lack shot or node coordinates. Fill in sx, sy, gx and gy.")
        if not geometry.has("receiver_depth") or geometry.array("receiver_depth")[live].min() <= 0:
            raise InputError(f"The {name} traces lack node depths. Fill them into gelev, as negative elevations.")
        if np.ptp(survey.delay[live]) > 0:
            raise InputError(f"The {name} traces start at different times. Bring them to one recording delay.")
        self.survey, self.name, self.delay = survey, name, float(survey.delay[live[0]])
        self.times = self.delay + survey.dt * np.arange(survey.samples)
        # A dead trace still says where its node and shot are, so the two wavefields may have different dead ones.
        placed = np.flatnonzero(geometry.placed & (geometry.array("receiver_depth") > 0))
        (node, self.node_xy), (shot, self.shot_xy) = (self._places(side, placed) for side in ("receiver", "source"))
        self.depth = np.bincount(node, geometry.array("receiver_depth")[placed]) / np.bincount(node)
        alive = np.isin(placed, live)
        self._rows = csr_array((placed[alive] + 1, (node[alive], shot[alive])), (len(self.depth), len(self.shot_xy)))
        if self._rows.nnz < alive.sum():
            raise InputError(f"Some shots are recorded twice by a node in the {name} traces. Keep one component.")
        if len(self.shot_xy) < 3:
            raise InputError(f"The {name} traces have {len(self.shot_xy)} shots; a line or a carpet of them is needed.")
        self.spacing = bins.spacing(self.shot_xy)
        self.trust = np.ones(len(self.depth), np.float32)  # each node's weight in a fit
        if np.median(np.diff(self._rows.indptr)) < 3 <= len(self.depth):
            raise InputError(
                f"The {name} traces have {len(self.depth):,} node positions, most with one or two shots. If a node's "
                "position varies from trace to trace, give a --station-tolerance that covers it, such as 2."
            )

    def _places(self, side: str, placed: Index) -> tuple[Index, NDArray[np.float64]]:
        geometry = self.survey.geometry
        xy = geometry.array(f"{side}_xy")[placed]
        index = np.unique(geometry.index(side)[placed], return_inverse=True)[1]
        return index, np.column_stack([np.bincount(index, axis) / np.bincount(index) for axis in xy.T])

    def _require_same_sampling(self, other: "Nodes") -> None:
        names, mine, theirs = f"{self.name} and {other.name}", self.survey, other.survey
        if (mine.samples, self.delay) != (theirs.samples, other.delay) or not np.isclose(mine.dt, theirs.dt):
            raise InputError(
                f"The {names} traces differ in sampling: {mine.samples} samples at {mine.dt:g} s from {self.delay:g} "
                f"s, and {theirs.samples} at {theirs.dt:g} s from {other.delay:g} s. Resample or cut one of them."
            )

    def pair(self, other: "Nodes", *, whole: bool = True) -> None:
        """Number the stations of ``other`` as these are. Unless ``whole``, each may lack some of the other's."""
        self._require_same_sampling(other)
        numbers = []
        for what, here, there in (("shots", self.shot_xy, other.shot_xy), ("nodes", self.node_xy, other.node_xy)):
            distance, nearest = KDTree(here).query(there)
            near = distance <= 0.15 * self.spacing
            found = len(np.unique(nearest[near]))
            if found < near.sum() or found < (max(len(here), len(there)) if whole else len(here) / 2):
                detail = f"{len(here):,} against {len(there):,}" if len(here) != len(there) else "in other places"
                raise InputError(
                    f"The {self.name} and {other.name} traces have different {what} ({detail}). Give two parts of one "
                    "survey, with a --station-tolerance if positions vary from trace to trace."
                )
            numbers.append(np.where(near, nearest, -1))
        (shot, node), old = numbers, other._rows.tocoo()
        if np.abs(self.depth[node] - other.depth)[node >= 0].max() > 0.1 * self.spacing:
            raise InputError(f"The {self.name} and {other.name} traces have different node depths. Correct gelev.")
        kept = (node[old.row] >= 0) & (shot[old.col] >= 0)
        other._rows = csr_array((old.data[kept], (node[old.row[kept]], shot[old.col[kept]])), self._rows.shape)
        other.node_xy, other.shot_xy, other.depth, other.trust = self.node_xy, self.shot_xy, self.depth, self.trust

    def rows(self, nodes: Index, shots: Index) -> Index:
        """The trace of each node and shot, and -1 where there is none."""
        return self._rows[nodes][:, shots].toarray() - 1

    def sound(self, nodes: Index, shots: Index) -> NDArray[np.bool_]:
        """Which of those traces may be fitted."""
        return self.rows(nodes, shots) >= 0

    def suspect_rows(self) -> Index:
        """The traces that would give a wrong idea of the spectrum."""
        return np.empty(0, np.intp)

    def all_rows(self, nodes: Index, shots: Index) -> Index:
        return self._rows[nodes][:, shots].data - 1

    def recording(self, shots: Index) -> Index:
        """The nodes that recorded any of these shots."""
        return np.flatnonzero(self._rows[:, shots].sum(axis=1))

    def gathers(self, nodes: Index, shots: Index, scale: float = 1.0, wanted: ArrayLike = True) -> NDArray[np.float32]:
        """Shape (nodes, shots, samples), with zeros for missing and unusable traces, and those not ``wanted``."""
        rows = np.where(wanted, self.rows(nodes, shots), -1)
        out = np.zeros((*rows.shape, self.survey.samples), np.float32)
        if rows.max(initial=-1) >= 0:
            out[rows >= 0] = usable_traces(self.survey[rows[rows >= 0]]) * scale
        out[np.abs(out) < 1e-12 * np.abs(out).max(initial=0)] = 0  # their products would be denormal, and slow
        return out
