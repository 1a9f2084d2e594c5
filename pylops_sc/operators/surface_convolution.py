"""The prediction of surface-related multiples: the line convolved with itself along the sea surface."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import fft

from pylops_sc._kernels.resampling import add_moved
from pylops_sc._progress import track
from pylops_sc._threads import ordered_map
from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.base import Operator
from pylops_sc.operators.resample import interpolator_taps
from pylops_sc.survey import bins
from pylops_sc.survey.streamer import NEGLIGIBLE, Floats, Index, Streamer
from pylops_sc.survey.survey import Survey, require_survey, require_time, trace_peaks
from pylops_sc.survey.velocity import water_speed

Read = Callable[[Index], NDArray[Any]]

_BLOCK_BYTES, _TILE_BYTES, _KEPT_BYTES = 400e6, 32e6, 300e6
_MOST_SHOTS = 48  # in a block; more would multiply mostly zeros
_MOST_PLANNED = 400_000  # interpolated traces whose recipes are kept for the next product
_MOST_NODES = 20_000  # across a shot's aperture


@dataclass(frozen=True, eq=False)
class _Moves:
    """A sparse sum of traces under differential moveout, as :func:`add_moved` takes it."""

    links: Index
    weight: NDArray[Any]
    times: Floats

    def add(self, traces: NDArray[Any], out: NDArray[Any], adjoint: bool = False) -> None:
        add_moved(traces, self.links, self.weight, self.times, interpolator_taps(out.dtype), out, adjoint)


class SurfaceConvolution(Operator):
    r"""From primaries to the multiples that they cause by bouncing at the sea surface.

    .. math:: m_j(x_r, x_s, f) = \sum_x p(x_r, x, f) \, (\sin^{2j}\theta \; d)(x, x_s, f) \, \Delta x

    Here :math:`d` is the survey, and :math:`p`, the input, has the same traces. Both are interpolated to a regular
    grid of bounce points :math:`x`, across the near gap and, by reciprocity, ahead of the ship. Each term :math:`j`
    weighs the angle :math:`\theta` at the surface differently, so that a matching filter for each can take up the
    obliquity and the ghosts as well as the inverse of the wavelet. The output has shape (terms, traces, samples).

    Parameters
    ----------
    survey : Survey
        Shot gathers along a 2D line, in any order, without the direct wave. Dead and silent traces are interpolated,
        and get no prediction.
    terms : int
        The number of powers of :math:`\sin^2\theta`, from the zeroth.
    spacing : float, optional
        Between bounce points. Default that of the channels.
    aperture : float, optional
        How far behind the receiver and ahead of the source they may lie. Default a third of the longest offset.
    highest : float, optional
        The highest frequency, in Hz. Default all.
    water_velocity : float, optional
        Default 1500 m/s.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    References
    ----------
    Verschuur, Berkhout and Wapenaar, *Adaptive surface-related multiple elimination*.

    Examples
    --------
    A flat reflection at 0.2 s predicts one at 0.4 s.

    >>> geometry = sc.synthetics.rolling_spread(8, 6)
    >>> line = sc.Survey(np.tile(np.arange(120) == 50, (48, 1)) * 1.0, 0.004, geometry)
    >>> S = sc.SurfaceConvolution(line, terms=1, water_velocity=20_000)
    >>> int((S @ line.traces)[0, 20].argmax())
    100
    """

    def __init__(
        self,
        survey: Survey,
        *,
        terms: int = 2,
        spacing: float | None = None,
        aperture: float | None = None,
        highest: float | None = None,
        water_velocity: float | None = None,
        dtype: DTypeLike = "float32",
        name: str = "S",
        forceflat: bool | None = None,
    ) -> None:
        require_survey(survey, geometry=True)
        require_time(survey)
        survey.ranks.require_alone("The prediction of surface multiples")
        if terms not in range(1, 5):
            raise InputError(f"terms is {terms}; give a whole number from 1 to 4.")
        for what, value in {"spacing": spacing, "aperture": aperture, "highest frequency": highest}.items():
            if value is not None:
                require_positive(f"The {what}", value)
        super().__init__(survey.shape, (terms, *survey.shape), dtype, name, forceflat=forceflat)
        self._survey = copy.copy(survey)
        self._water = water_speed(survey.geometry, water_velocity)
        self._line = line = Streamer(survey.geometry, trace_peaks(survey) > 0)
        offset = line.offset[line.live]
        longest = np.abs(offset).max() + line.channel_spacing
        self.spacing, self.aperture = spacing or line.channel_spacing, aperture or float(longest / 3)
        # The signed offsets that either leg of a multiple may have.
        self._reach = np.clip(
            [min(offset.min(), 0) - self.aperture, max(offset.max(), 0) + self.aperture], -longest, longest
        )
        self._longest = longest
        if not 2 <= np.ptp(self._reach) / self.spacing <= _MOST_NODES:
            raise InputError(
                f"A spacing of {self.spacing:g} does not suit offsets up to {longest:g}. Give that of the channels."
            )
        self._origin = np.angle(bins.bin_phase(line.receiver[line.live], self.spacing)) / (2 * np.pi) * self.spacing
        self._delay = survey.delay / survey.dt
        self._start = max(0.0, self._delay[line.live].min())
        self._size = 2 * fft.next_fast_len(survey.samples, real=True)
        frequency = fft.rfftfreq(self._size, survey.dt)
        self._frequency = frequency[frequency <= (highest or np.inf)]
        self._complex = np.result_type(self.dtype, np.complex64)
        self._planned: dict[tuple[float, int, int, int], tuple[slice, Index, _Moves]] = {}
        self._kept: list[tuple[Index, list[_Tile], Index, NDArray[Any]]] = []  # the blocks of a short line

    def predict(self, read: Read) -> Iterator[tuple[Index, NDArray[Any]]]:
        """The product, for a line too large for memory: rows of the output, by blocks of shots.

        ``read(rows)`` gives those traces of the input, and is called from several threads.
        """
        for rows, tiles, nodes, shots in self._blocks():

            def bounce(tile: _Tile, nodes: Index = nodes, shots: NDArray[Any] = shots) -> NDArray[Any]:
                columns = self._columns(tile, nodes)
                receivers = self._gathers(read, tile.receivers, nodes[columns], towards=1)
                spectra = (receivers @ shots[:, columns]).reshape(*receivers.shape[:2], self.dimsd[0], -1)
                at_nodes = fft.irfft(spectra[:, tile.receiver, :, tile.shot].transpose(2, 0, 1), self._size)
                out = np.zeros((self.dimsd[0], len(tile.places), self.dims[1]), self.dtype)
                for term, traces in zip(out, at_nodes, strict=True):
                    tile.moves.add(np.ascontiguousarray(traces), term)
                return out

            block = np.zeros((self.dimsd[0], len(rows), self.dims[1]), self.dtype)
            for tile, part in zip(tiles, ordered_map(bounce, tiles), strict=True):
                block[:, tile.places] += part
            del bounce, shots  # before the next block's are made
            yield rows, block

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        out = np.zeros(self.dimsd, self.dtype)
        for rows, block in self.predict(x.__getitem__):
            out[:, rows] = block
        return out

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        out = np.zeros(self.dims, self.dtype)
        for rows, tiles, nodes, shots in self._blocks():
            for tile in tiles:
                at_nodes = np.zeros((len(y), len(tile.shot), self._size), self.dtype)
                for term, traces in zip(y[:, rows[tile.places]], at_nodes, strict=True):
                    tile.moves.add(traces, np.ascontiguousarray(term), adjoint=True)
                spectra = np.zeros((len(shots), len(tile.receivers), len(y), shots.shape[2] // len(y)), self._complex)
                spectra[:, tile.receiver, :, tile.shot] = fft.rfft(at_nodes)[..., : len(shots)].transpose(1, 2, 0)
                columns = self._columns(tile, nodes)
                receivers = (
                    spectra.conj().reshape(*spectra.shape[:2], -1) @ shots[:, columns].transpose(0, 2, 1)
                ).conj()
                for row, position in enumerate(tile.receivers):
                    inside, used, moves = self._legs(position, nodes[columns], towards=1)
                    gather = fft.irfft(receivers[:, row, inside].T, self._size)[:, : self.dims[1]]
                    traces = np.zeros((len(used), self.dims[1]), self.dtype)
                    moves.add(traces, np.ascontiguousarray(gather), adjoint=True)
                    out[used] += traces
        return out

    def _blocks(self) -> Iterator[tuple[Index, list["_Tile"], Index, NDArray[Any]]]:
        """For each block of shots: its traces, its tiles, its bounce points, and its gathers there for each term."""
        if self._kept:
            yield from self._kept
            return
        line, column, made = self._line, len(self._frequency) * self._complex.itemsize, []
        width = np.ptp(self._reach) / self.spacing
        most = int(np.clip(_BLOCK_BYTES // (1.3 * width * column * self.dimsd[0]), 1, _MOST_SHOTS))
        runs = np.split(np.arange(len(line.shots)), np.flatnonzero(np.diff(line.shots) > np.ptp(self._reach)) + 1)
        blocks = [block for run in runs for block in np.array_split(run, -(-len(run) // most))]
        for block in track(blocks, "predicting", len(blocks)):
            first, last = (line.shots[block[[0, -1]]] + self._reach - self._origin) / self.spacing
            nodes = np.arange(np.floor(first), np.ceil(last) + 1).astype(np.intp)
            rows = np.concatenate([line.gathers[shot] for shot in block])
            shot = np.repeat(np.arange(len(block)), [len(line.gathers[shot]) for shot in block])
            height = int(np.clip(_TILE_BYTES // (len(nodes) * column), 2, 12))
            made.append((rows, self._tiles(rows, shot, height), nodes, self._shot_gathers(line.shots[block], nodes)))
            small = made[-1][3].nbytes * len(blocks) < _KEPT_BYTES
            yield made[-1] if small else made.pop()
        self._kept = made if len(made) == len(blocks) else []

    def _tiles(self, rows: Index, shot: Index, height: int) -> list["_Tile"]:
        """Each trace is read from the one or two grid nodes beside its receiver. A tile holds ``height`` of those."""
        line = self._line
        place = (line.receiver[rows] - self._origin) / self.spacing
        below = np.floor(place + NEGLIGIBLE)
        share = np.where(place - below < NEGLIGIBLE, 0, place - below)
        weights = np.column_stack([1 - share, share])
        trace, side = np.nonzero(weights)
        nodes, own = np.unique(below[trace] + side, return_inverse=True)
        positions = self._origin + self.spacing * nodes
        square = self._square(positions[own] - line.source[rows][trace], line.offset[rows][trace])
        times = np.column_stack([self._delay[rows][trace], square, np.full(len(trace), 2 * self._start)])
        tiles = []
        for first in range(0, len(nodes), height):
            inside = (own >= first) & (own < first + height)
            places, into = np.unique(trace[inside], return_inverse=True)
            pairs, pair = np.unique((own[inside] - first) * _MOST_SHOTS + shot[trace[inside]], return_inverse=True)
            moves = _Moves(
                np.column_stack([into, pair]), weights[trace, side][inside].astype(self.dtype), times[inside]
            )
            tiles.append(_Tile(positions[first : first + height], *np.divmod(pairs, _MOST_SHOTS), places, moves))
        return tiles

    def _columns(self, tile: "_Tile", nodes: Index) -> slice:
        ends = tile.receivers[[0, -1]] - self._reach[::-1]
        return slice(*np.searchsorted(self._origin + self.spacing * nodes, ends))

    def _shot_gathers(self, shots: Floats, nodes: Index) -> NDArray[Any]:
        """Of shape (frequencies, nodes, terms * shots)."""
        size = fft.next_fast_len(len(nodes) + 32)
        wavenumber = np.abs(fft.fftfreq(size, self.spacing)) * self._water
        sine = np.minimum(wavenumber / np.maximum(self._frequency, 1e-30)[:, None], 1).astype(self.dtype)
        out = np.empty((len(self._frequency), self.dimsd[0], len(shots), len(nodes)), self._complex)

        def fill(shot: int) -> None:
            gather = self._gathers(lambda rows: self._survey[rows].traces, shots[[shot]], nodes, towards=-1)[:, 0]
            out[:, 0, shot] = gather = gather * self.dtype.type(self.spacing)
            for term in range(1, self.dimsd[0]):
                out[:, term, shot] = fft.ifft(fft.fft(gather, size) * sine ** (2 * term))[:, : len(nodes)]

        list(ordered_map(fill, range(len(shots))))
        return out.reshape(len(out), -1, len(nodes)).transpose(0, 2, 1)

    def _gathers(self, read: Read, positions: Floats, nodes: Index, towards: int) -> NDArray[Any]:
        """Spectra of the traces between some positions and the bounce points: (frequencies, positions, nodes)."""
        out = np.zeros((len(self._frequency), len(positions), len(nodes)), self._complex)
        legs = [self._legs(position, nodes, towards) for position in positions]
        rows = np.unique(np.concatenate([used for _, used, _ in legs]))
        if not len(rows):
            return out
        traces = np.ascontiguousarray(read(rows), self.dtype)
        for row, (inside, used, moves) in enumerate(legs):
            gather = np.zeros((inside.stop - inside.start, self.dims[1]), self.dtype)
            links = np.column_stack([moves.links[:, 0], np.searchsorted(rows, used)[moves.links[:, 1]]])
            replace(moves, links=links).add(traces, gather)
            out[:, row, inside] = fft.rfft(gather, self._size)[:, : len(out)].T
        return out

    def _legs(self, position: float, nodes: Index, towards: int) -> tuple[slice, Index, _Moves]:
        key = (position, int(nodes[0]) if len(nodes) else 0, len(nodes), towards)
        legs = self._planned.get(key) or self._plan_legs(position, nodes, towards)
        if len(self._planned) * len(nodes) < _MOST_PLANNED:
            self._planned[key] = legs
        return legs

    def _plan_legs(self, position: float, nodes: Index, towards: int) -> tuple[slice, Index, _Moves]:
        """The nodes within reach of a receiver (``towards`` 1) or a source (-1), and how to make the traces to them."""
        points = self._origin + self.spacing * nodes
        inside = slice(*np.searchsorted(points, np.sort(position - towards * self._reach)))
        offset = towards * (position - points[inside])
        wanted, rows, weight = self._line.stand_ins((position + points[inside]) / 2, np.abs(offset))
        # The edge of the recorded offsets is worth more than that of the aperture, so its taper is short.
        ramps = np.where(np.abs(self._reach) < self._longest, self.aperture / 3, 3 * self._line.channel_spacing)
        taper = np.clip(np.minimum((offset - self._reach[0]) / ramps[0], (self._reach[1] - offset) / ramps[1]), 0, 1)
        square = self._square(self._line.offset[rows], offset[wanted])
        used, own = np.unique(rows, return_inverse=True)
        times = np.column_stack([np.full(len(rows), self._start), square, self._delay[rows]])
        return inside, used, _Moves(np.column_stack([wanted, own]), (weight * taper[wanted]).astype(self.dtype), times)

    def _square(self, known: Floats, wanted: Floats) -> Floats:
        """What moveout in water adds to the square of the time, in samples, from the wanted offset to the known."""
        same = np.abs(np.abs(known) - np.abs(wanted)) < 1e-4 * self.spacing
        return np.where(same, 0, known**2 - wanted**2) / (self._water * self._survey.dt) ** 2


@dataclass(frozen=True, eq=False)
class _Tile:
    """A few receiver nodes, the needed pairs of ``receiver`` and ``shot``, and the way from those to the traces."""

    receivers: Floats
    receiver: Index
    shot: Index
    places: Index
    moves: _Moves
