"""Bins in the headers: CMP, inline and crossline numbers, bin centres, and a grid's corners."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from pylops_sc.survey.binning import Bins, GridBins, Numbers, Values, grid_of_numbers
from pylops_sc.survey.headers import Headers, as_stored

_CARD, _CARDS, _MARK = 80, 40, "GRID"


def with_bin_words(headers: Headers, bins: Bins, numbers: Numbers) -> Headers:
    """For traces of those CMP ``numbers``; 0 is none. SU keeps other things where SEG-Y has all but ``cdp``."""
    if not headers.file_header:
        return headers.updated(cdp=numbers)
    (x, y), binned = as_stored(bins.places(numbers).T, headers["scalco"]), numbers != 0
    words: dict[str, Any] = {"cdp": numbers, "cdpx": x, "cdpy": y}
    if isinstance(bins, GridBins):
        words["iline"], words["xline"] = bins._cells(numbers)
    return headers.updated(**{key: binned * value for key, value in words.items()})


def with_corners(headers: Headers, grid: GridBins, numbers: Numbers) -> Headers:
    """On five cards of the text header: those that held an earlier grid, or blank ones, or else the last."""
    if not headers.file_header:
        return headers
    corners = list(product(*((cells.min(), cells.max()) for cells in grid._cells(numbers))))
    lines = [f"inline in bytes 189-192, crossline in 193-196; bins {grid.size[0]:.5g} by {abs(grid.size[1]):.5g}"]
    lines += [
        f"inline {i} crossline {j}: x {x:.2f} y {y:.2f}"
        for (i, j), (x, y) in zip(corners, grid.centres(*np.transpose(corners)), strict=True)
    ]
    block = headers.file_header[: _CARD * _CARDS]
    encoding = "latin-1" if block.count(b" ") > block.count(" ".encode("cp037")) else "cp037"
    cards = [block[at : at + _CARD].decode(encoding) for at in range(0, len(block), _CARD)]
    cost = [0 if card[4:].startswith(_MARK) else 1 + bool(card[4:].strip(" \0")) for card in cards[:-2]]
    chosen = sorted(sorted(range(len(cost)), key=lambda card: (cost[card], -card))[: len(lines)])
    for card, line in zip(chosen, lines, strict=True):
        cards[card] = f"C{card + 1:2} {_MARK} {line}"[:_CARD].ljust(_CARD)
    return replace(headers, file_header="".join(cards).encode(encoding) + headers.file_header[len(block) :])


def grid_in_headers(headers: Headers, rows: Numbers, midpoints: Values) -> GridBins | None:
    """Fitted to the bins' centres where those are given, and else to the ``midpoints`` of the ``rows``."""
    cells = np.column_stack([headers["iline"][rows], headers["xline"][rows]])
    centres = np.column_stack([headers.scaled(key, "scalco")[rows] for key in ("cdpx", "cdpy")])
    binned = centres.any(axis=1) & cells.any(axis=1)
    grid = grid_of_numbers(cells[binned], centres[binned])
    if grid is not None and np.median(np.hypot(*(centres - midpoints)[binned].T)) < np.abs(grid.size).max():
        return grid
    return grid_of_numbers(cells, midpoints)
