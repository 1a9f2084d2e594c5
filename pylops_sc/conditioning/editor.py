"""The pass that edits a survey, a few neighbourhoods at a time."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.windowing import peaks
from pylops_sc._threads import in_this_thread
from pylops_sc.conditioning import neighbours
from pylops_sc.conditioning.edits import REASONS, Edits, listed
from pylops_sc.conditioning.hum import subtract_hum
from pylops_sc.passes.gathers import Index, map_gathers, whole_gathers
from pylops_sc.passes.measure import Design
from pylops_sc.solvers.least_squares import Solver
from pylops_sc.survey.channels import Channels
from pylops_sc.survey.scratch import Store
from pylops_sc.survey.survey import Survey

_LISTED_LOSS, _LISTED_SWELL = 0.1, 1e-3
_BLOCK_PERIODS = 2


@dataclass(frozen=True, eq=False)
class Editor:
    design: Design
    edits: Collection[str]
    period: float
    hum: tuple[float, ...]
    frame: float
    clip: float
    solver: Solver | None
    at_sea: bool
    nodes: Channels | None

    def run(self, swell: NDArray[np.float64]) -> tuple[Survey, Edits]:
        """``swell`` is the share that each trace has already lost to that edit, for the list."""
        survey, team = self.design.survey, self.design.survey.geometry.team
        group, rank = (
            neighbours.node_neighbourhoods(self.nodes, len(survey)) if self.nodes else neighbours.neighbourhoods(survey)
        )
        store, sizes = Store(survey), np.zeros((len(survey), len(REASONS)), np.float32)

        def edit(rows: Index) -> None:
            order = np.lexsort((rank[rows], group[rows]))
            traces, found = survey[rows].traces[order], np.zeros((len(REASONS), len(rows)))
            self._edit(
                traces, group[rows][order], self.design.edges[rows[order]], dict(zip(REASONS, found, strict=True))
            )
            sizes[rows[order]] = found.T
            store.put(rows, traces[np.argsort(order)])

        with in_this_thread(self.solver is not None):
            for _ in map_gathers(edit, whole_gathers(group, survey.samples, team), "editing", team):
                pass
        others = whole_gathers(np.where(group < 0, np.arange(len(group)), -1), survey.samples, team)
        list(map_gathers(lambda rows: store.put(rows, survey[rows].traces), others, "copying", team))
        team.merge(sizes)
        sizes[:, list(REASONS).index("swell")] = swell * (swell > _LISTED_SWELL)
        return store.filled(), listed(sizes.astype(float))

    def _edit(self, traces: NDArray[Any], group: Index, edges: NDArray[Any], sizes: dict[str, NDArray[Any]]) -> None:
        dt, peak = self.design.survey.dt, peaks(traces)
        for row in np.flatnonzero(~np.isfinite(peak)):
            bad = ~np.isfinite(traces[row])
            traces[row, bad], sizes["not finite"][row] = 0, bad.sum()
        sizes["dead"][:] = peak == 0
        step = max(8, round(_BLOCK_PERIODS * self.period / dt))
        first = step * np.arange(-(-traces.shape[1] // step))
        counted = (first >= edges[:, :1]) & (np.minimum(first + step, traces.shape[1]) <= edges[:, 1:])
        starts = np.flatnonzero(np.diff(group, prepend=-1)).tolist()
        groups = list(map(slice, starts, [*starts[1:], len(group)]))
        if "spikes" in self.edits:
            for own in groups:
                sizes["spikes"][own] = neighbours.remove_spikes(traces[own], step, counted[own])
        if self.hum:
            sizes["hum"][:] = subtract_hum(traces, np.array(self.hum) * dt, self.solver, self.at_sea)
        for own in groups:
            if "traces" in self.edits:
                wild, steady = neighbours.find_bad_traces(traces[own], step, counted[own])
                sizes["wild"][own], sizes["noise only"][own] = wild, steady
                traces[own][(wild > 0) | steady] = 0
            if "ground-roll" in self.edits:
                level = neighbours.usual_level(neighbours.levels_by_block(traces[own], step)[0], counted[own])
                lost = neighbours.clip_to_neighbours(traces[own], level, round(self.frame / dt), self.clip)
                sizes["ground roll"][own] = lost * ((lost > _LISTED_LOSS) & traces[own].any(axis=1))
