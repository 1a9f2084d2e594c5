"""Where each trace was shot and recorded."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.survey.bin_headers import grid_in_headers
from pylops_sc.survey.binning import Bins, GridBins
from pylops_sc.survey.columns import label_column, position_column
from pylops_sc.survey.headers import Headers, Rows, parse_key
from pylops_sc.survey.ranks import ALONE, Ranks
from pylops_sc.survey.spread import Spread, offset_bins
from pylops_sc.survey.stations import COORDINATES, SIDES, Stations, distinct, distinct_on_all_ranks, merge_nearby

_LABELS = "labels"
_AZIMUTH_SECTOR = 30.0


class Geometry:
    """Source and receiver of each trace. Every array has one entry for each trace, in any order.

    Give whatever is known. A method that needs more says what is missing.

    Parameters
    ----------
    source, receiver : array_like or str, optional
        Station labels (numbers or strings), or the name of one of ``keys``. By default stations
        are told apart by their coordinates.
    source_xy, receiver_xy : array_like, optional
        Position along a line, or (x, y) rows.
    offset : array_like, optional
        Source-to-receiver distance; its sign is dropped. By default it comes from the coordinates.
    cdp : array_like, optional
        Midpoint bin numbers. By default midpoints are binned from the coordinates.
    source_depth, receiver_depth, water_depth : array_like, optional
        Depths below the sea surface. On land, ``source_depth`` is that of the shot below the ground.
    source_elevation, receiver_elevation : array_like, optional
        Of the ground at each end.
    uphole_time : array_like, optional
        Seconds from a buried shot to the ground above it.
    datum, replacement_velocity : array_like, optional
        For traces that statics have already moved: the elevation that each is referred to, and the velocity that
        took it there. :func:`refraction` sets them, and :func:`stack` levels a datum that floats.
    keys : mapping of str to array_like, optional
        Further labels by which traces may be grouped, such as a channel or an azimuth sector.
    placed : array_like of bool, optional
        False for traces that belong to no station, such as auxiliary ones.
    station_tolerance : float
        Positions this close together are one station.
    unit : str, optional
        ``"m"``, ``"ft"`` or None. ``"degrees"`` marks coordinates that give no distances.

    Examples
    --------
    Coordinates alone give the offsets and the stations.

    >>> geometry = sc.Geometry(source_xy=[0, 0, 50, 50], receiver_xy=[100, 150, 150, 200], unit="m")
    >>> geometry.offset.tolist()
    [100.0, 150.0, 100.0, 150.0]
    >>> geometry.index("receiver").tolist()
    [0, 1, 1, 2]
    """

    def __init__(
        self,
        source: ArrayLike | str | None = None,
        receiver: ArrayLike | str | None = None,
        *,
        source_xy: ArrayLike | None = None,
        receiver_xy: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        cdp: ArrayLike | None = None,
        source_depth: ArrayLike | None = None,
        receiver_depth: ArrayLike | None = None,
        water_depth: ArrayLike | None = None,
        source_elevation: ArrayLike | None = None,
        receiver_elevation: ArrayLike | None = None,
        uphole_time: ArrayLike | None = None,
        datum: ArrayLike | None = None,
        replacement_velocity: ArrayLike | None = None,
        keys: Mapping[str, ArrayLike] | Headers | None = None,
        placed: ArrayLike | None = None,
        station_tolerance: float = 0.0,
        unit: str | None = None,
    ) -> None:
        require_positive("The station tolerance", station_tolerance, or_zero=True)
        self.station_tolerance, self.unit = station_tolerance, unit
        self.ranks: Ranks = ALONE
        self.team: Ranks = ALONE  # the ranks that each have this whole geometry; see survey/whole.py
        self._headers = keys if isinstance(keys, Headers) else None
        self._stations: dict[tuple[str, float | None], Stations] = {}
        self._bins: Bins | None = None
        self._layout: Spread | None = None
        self._named_by = dict.fromkeys(SIDES, COORDINATES)

        columns = {} if keys is None or isinstance(keys, Headers) else {k: label_column(k, keys[k]) for k in keys}
        self._columns = columns
        for side, labels, xy in zip(SIDES, (source, receiver), (source_xy, receiver_xy), strict=True):
            if labels is not None:
                self._named_by[side] = labels if isinstance(labels, str) else _LABELS
                columns[side] = label_column(side, self._key(labels) if isinstance(labels, str) else labels)
            if xy is not None:
                columns[f"{side}_xy"] = position_column(f"{side}_xy", xy)
        if cdp is not None:
            columns["cdp"] = label_column("cdp", cdp)
        lengths = {"source_depth": source_depth, "receiver_depth": receiver_depth, "water_depth": water_depth}
        lengths |= {"source_elevation": source_elevation, "receiver_elevation": receiver_elevation, "datum": datum}
        others = {"offset": offset, "uphole_time": uphole_time, "replacement_velocity": replacement_velocity}
        if (datum is None) != (replacement_velocity is None):
            raise InputError("A datum means nothing without its velocity. Give datum= and replacement_velocity= both.")
        for name, values in (lengths | others).items():
            if values is not None:
                columns[name] = label_column(name, values, float)
        if placed is not None:
            columns["placed"] = label_column("placed", placed, bool)

        sizes = {name: len(column) for name, column in columns.items()}
        if len(set(sizes.values())) != 1:
            raise InputError(f"A geometry needs arrays with one entry for each trace; it was given {sizes}.")
        count = max(sizes.values())
        columns.setdefault("placed", np.ones(count, bool))
        columns["trace"] = np.arange(count)
        if offset is not None:
            columns["offset"] = np.abs(columns["offset"])
        elif source_xy is not None and receiver_xy is not None and unit != "degrees":
            columns["offset"] = np.hypot(*(columns["receiver_xy"] - columns["source_xy"]).T)

    def __len__(self) -> int:
        return len(self._columns["trace"])

    def __getitem__(self, rows: Rows) -> Self:
        """The geometry of some of the traces."""
        part = copy.copy(self)
        part._columns = {name: column[rows] for name, column in self._columns.items()}
        part._headers = None if self._headers is None else self._headers.select(rows)
        part._stations, part._layout, part.ranks, part.team = {}, None, ALONE, ALONE
        return part

    def shared(self, ranks: Ranks, numbers: NDArray[np.intp]) -> Self:
        """This geometry as one rank's part of a survey, in which its traces have these ``numbers``."""
        part = self[:]
        part.ranks, part._columns["trace"] = ranks, numbers
        return part

    def with_cdp(self) -> Self:
        """This geometry with CMP numbers. Where it has none, they are those of its :meth:`bins`, from 1."""
        if self.has("cdp"):
            return self
        if not self.has("midpoint"):
            raise InputError("The traces have neither CMP numbers nor coordinates. Fill in the cdp header.")
        if (grid := stated_grid(self)) is not None and self._headers is not None:
            numbered = self.with_bins(grid)
            numbered._columns["cdp"] = grid._numbers(self._headers["iline"], self._headers["xline"])
            return numbered
        if not self._spread().is_straight:
            return self.with_bins(self.bins())
        numbered = copy.copy(self)
        numbered._columns, numbered._stations = self._columns | {"cdp": self.index("midpoint") + 1}, {}
        return numbered

    def bins(
        self,
        *,
        size: float | tuple[float, float] | None = None,
        vertices: ArrayLike | None = None,
        origin: tuple[float, float] | None = None,
        bearing: float | None = None,
    ) -> Bins:
        """The bins that were given, or that the inline and crossline headers describe, or else that suit the stations.

        Parameters
        ----------
        size, vertices, origin, bearing : optional
            As in :class:`LineBins` and :class:`GridBins`. With any of them, the rest are found from the stations.

        Returns
        -------
        LineBins or GridBins
            The first if the stations lie along a line, however it bends, and the second if they cover an area.
        """
        if all(option is None for option in (size, vertices, origin, bearing)):
            return self._bins or stated_grid(self) or self._spread().bins()
        return self._spread().chosen_bins(size, vertices, origin, bearing)

    def with_bins(self, bins: Bins) -> Self:
        """This geometry with the CMP numbers of ``bins``. Any part of it keeps them."""
        if not isinstance(bins, Bins):
            raise InputError("Bins are a LineBins or a GridBins. Make one, or take geometry.bins().")
        binned, numbers = copy.copy(self), bins.numbers(self.midpoint_xy) * self.placed
        binned._columns, binned._stations, binned._bins = self._columns | {"cdp": numbers}, {}, bins
        return binned

    def has(self, name: str) -> bool:
        """Whether a term such as ``"source"``, or an array such as ``"water_depth"``, is known."""
        if name == "midpoint":
            return self.has("cdp") or has_positions(self)
        return name in self._columns or (name in SIDES and f"{name}_xy" in self._columns)

    @property
    def placed(self) -> NDArray[np.bool_]:
        """False for traces that belong to no station."""
        return self._columns["placed"]

    @property
    def offset(self) -> NDArray[np.float64]:
        """Source-to-receiver distance of each trace."""
        if not self.has("offset"):
            self._require_distances()
        return self.array("offset")

    @property
    def midpoint_xy(self) -> NDArray[np.float64]:
        """The (x, y) halfway between each trace's source and receiver."""
        self._require_distances()
        return (self.array("source_xy") + self.array("receiver_xy")) / 2

    def array(self, name: str) -> NDArray[Any]:
        """One of the arrays that the geometry was made from, such as ``"source_xy"``."""
        if name not in self._columns:
            raise InputError(
                f"The survey has no {name.replace('_xy', ' coordinate').replace('_', ' ')}s. Fill them into "
                f"the trace headers (from Python, pass {name}= to Geometry)."
            )
        return self._columns[name]

    def named_by(self, term: str) -> str:
        """What tells the stations of ``term`` apart: ``"coordinates"``, ``"labels"`` or a key."""
        if term == "midpoint":
            return "cdp" if self.has("cdp") else COORDINATES
        return self._named_by.get(term, term)

    def values(self, term: str, named_by: str | None = None) -> NDArray[Any]:
        """Each trace's label, position or distance for ``term``."""
        named_by = named_by or self.named_by(term)
        if term == "offset":
            return self.offset
        if term == "midpoint":
            return self.midpoint_xy if named_by == COORDINATES else self.array("cdp")
        if term not in SIDES:
            return self._key(term)
        if not self.has(term) and named_by in (COORDINATES, _LABELS):
            example = "fldr or ep" if term == "source" else "181:i4; tracf is usually a channel, not a station"
            raise InputError(
                f"The survey has no {term} coordinates, so its {term} stations are unknown. Name the header "
                f"that numbers them with --{term}-key (such as {example}), or fill in the coordinates. The wiener "
                "method needs no stations."
            )
        if named_by == COORDINATES:
            return self.array(f"{term}_xy")
        if term in self._columns:
            return self._columns[term]
        if named_by == _LABELS:
            raise InputError(f"These {term} stations go by labels. Name the header that holds them with --{term}-key.")
        return self._key(named_by)

    def stations(self, term: str, *, bin_size: float | None = None) -> Stations:
        """The table of stations for ``term``.

        Parameters
        ----------
        term : str
            ``"source"``, ``"receiver"``, ``"midpoint"``, ``"offset"``, ``"azimuth"``, ``"trace"``,
            one of the geometry's ``keys``, or a trace header key.
        bin_size : float, optional
            Width of midpoint or offset bins. By default offset bins are one station spacing wide, and
            midpoints follow ``cdp`` where it is known, else bins of half a station spacing.
        """
        if (term, bin_size) not in self._stations:
            if bin_size is not None:
                require_positive(f"The {term} bin size", bin_size)
            self._stations[term, bin_size] = self._find_stations(term, bin_size)
        return self._stations[term, bin_size]

    def index(self, term: str) -> NDArray[np.intp]:
        """Each trace's row in ``stations(term)``; -1 where it has none."""
        return self.stations(term).index(self)

    def line_direction(self) -> NDArray[np.float64] | None:
        """The unit vector along a 2D line, or None for a 3D survey."""
        return self._spread().direction()

    def _find_stations(self, term: str, bin_size: float | None) -> Stations:
        named_by = self.named_by(term)
        if term == "offset":
            spread = self._spread() if has_positions(self) else None
            return offset_bins(self.offset[self.placed], bin_size, spread, self.ranks)
        if term == "midpoint" and (bin_size is not None or named_by == COORDINATES):
            return self._spread().midpoint_bins(bin_size)
        if term == "trace":
            return Stations(term, distinct(self.values(term)), named_by)
        keys = self._distinct(self.values(term))
        if not len(keys):
            raise InputError("The survey has no live traces: all are marked dead or auxiliary (header trid).")
        if named_by == COORDINATES and self.station_tolerance > 0:
            self._require_distances()
            stations = merge_nearby(term, keys, self.station_tolerance)
        else:
            stations = Stations(term, keys, named_by)
        if term == "receiver" and named_by == COORDINATES:
            self._warn_of_moving_receivers(len(stations))
        return stations

    def _distinct(self, values: NDArray[Any]) -> NDArray[Any]:
        return distinct_on_all_ranks(values[self.placed], self.ranks)

    def _key(self, name: str) -> NDArray[Any]:
        if name in self._columns:
            return self._columns[name]
        if name == "azimuth":
            self._require_distances()
            east, north = (self.array("receiver_xy") - self.array("source_xy")).T
            sector = np.floor(np.degrees(np.arctan2(east, north)) / _AZIMUTH_SECTOR + 0.5)
            return sector * _AZIMUTH_SECTOR % 180
        try:
            parse_key(name)
        except InputError as error:
            raise InputError(f"Unknown term or key: {error} {_TERMS_HINT}") from None
        if self._headers is None:
            raise InputError(f"Unknown term or key {name!r}. {_TERMS_HINT} Pass others to Geometry as keys=.")
        return self._headers[name]

    def _require_distances(self) -> None:
        if self.unit == "degrees":
            raise InputError(
                "The coordinates are in degrees or arc seconds (header counit), and this step needs distances. "
                "Project them to metres or feet, or fill in the offset and cdp headers."
            )

    def _warn_of_moving_receivers(self, receivers: int) -> None:
        traces = self.ranks.count(self.placed)
        if receivers > 0.8 * traces and self.has("source") and 1 < len(self.stations("source")) < traces / 2:
            warn(
                f"Nearly every trace has a receiver position of its own ({receivers:,} for {traces:,} traces), "
                "so receiver terms will not be surface consistent. If positions jitter, give "
                "--station-tolerance; on a streamer, --receiver-key tracf groups by channel."
            )

    def _station_positions(self, side: str) -> NDArray[np.float64]:
        """For spacings and bins, to which it is no matter that a streamer's receivers never repeat."""
        merged = self.named_by(side) == COORDINATES and self.station_tolerance > 0
        return self.stations(side).keys if merged else self._distinct(self.array(f"{side}_xy"))

    def _spread(self) -> Spread:
        self._require_distances()
        if self._layout is None:
            ends = {side: self.array(f"{side}_xy")[self.placed] for side in SIDES}
            self._layout = Spread(ends, self._station_positions, self.ranks)
        return self._layout


def at_datum(geometry: Geometry, datum: ArrayLike, velocity: ArrayLike, statics: ArrayLike = 0.0) -> Geometry:
    """The geometry of the same traces once they are referred to ``datum``, by taking ``statics`` off them."""
    moved, columns = copy.copy(geometry), {"datum": datum, "replacement_velocity": velocity}
    columns["statics"] = geometry._columns.get("statics", 0.0) + np.asarray(statics)
    moved._columns = geometry._columns | {name: np.full(len(geometry), value, float) for name, value in columns.items()}
    return moved


def moved_to(geometry: Geometry, source_xy: ArrayLike, receiver_xy: ArrayLike, offset: ArrayLike) -> Geometry:
    """The geometry of the same traces at other positions."""
    moved, columns = geometry[:], {"source_xy": source_xy, "receiver_xy": receiver_xy, "offset": offset}
    moved._columns |= {name: np.asarray(column, float) for name, column in columns.items()}
    return moved


def has_positions(geometry: Geometry) -> bool:
    return geometry.has("source_xy") and geometry.has("receiver_xy") and geometry.unit != "degrees"


_TERMS_HINT = "The built-in terms are source, receiver, midpoint, offset and azimuth."


def stated_grid(geometry: Geometry) -> GridBins | None:
    """The grid of the headers' inline and crossline numbers, if they are those of the midpoints."""
    headers = geometry._headers
    if headers is None or not headers.file_header or not has_positions(geometry) or geometry.ranks.size > 1:
        return None
    rows = np.flatnonzero(geometry.placed)
    return grid_in_headers(headers, rows, geometry.midpoint_xy[rows]) if headers["iline"].any() else None
