"""Traces of one channel in two shots running. They are all but the same, so whatever tells them apart is a fault."""

import numpy as np
from numpy.typing import NDArray

from pylops_sc.survey.streamer import Index, Streamer

_MOST = 1500


def shot_pairs(line: Streamer) -> NDArray[np.intp]:
    """A seeded sample of them, as two rows of trace numbers."""
    rows: Index = np.concatenate(line.gathers)
    shot = np.repeat(np.arange(len(line.gathers)), [len(gather) for gather in line.gathers])
    order = np.lexsort((shot, line.channel[rows]))
    running = np.flatnonzero((np.diff(line.channel[rows][order]) == 0) & (np.diff(shot[order]) == 1))
    chosen = np.sort(np.random.default_rng(0).choice(running, min(len(running), _MOST), replace=False))
    return rows[order[np.array([chosen, chosen + 1])]]
