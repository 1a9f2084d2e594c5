"""A streamer line from the wave equation, with and without the sea surface."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import correlate1d, gaussian_filter

from pylops_sc._kernels.waves import CENTRE, FAR, HALO, MIDDLE, NEAR, advance
from pylops_sc._threads import ordered_map
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import Velocity
from pylops_sc.synthetics.building_blocks import Synthetic

_SPEEDS, _DENSITIES = np.array([1500.0, 1800, 2100, 2500]), np.array([1.0, 1.7, 1.85, 2.05])
_CELL, _BOTTOM, _SPONGE = 10.0, 85, 40  # metres; cells; cells
_INTERVAL, _NEAR = 2, 8  # cells between shots and between channels, and to the first channel
_PEAK, _DT, _STEPS = 15.0, 0.004, 3  # Hz; seconds; steps in a sample


@dataclass(frozen=True, eq=False)
class StreamerSynthetic(Synthetic):
    """The result of :func:`streamer_line`.

    Attributes
    ----------
    horizons : numpy.ndarray
        Rows of x and then of each reflector's depth, in metres, with a column for each CMP.
    """

    horizons: NDArray[np.float64]


def streamer_line(*, shots: int = 72, channels: int = 36, duration: float = 1.3, seed: int = 0) -> StreamerSynthetic:
    """A line by acoustic finite differences under a free surface; the answer has none, but keeps the ghosts.

    Three curved reflectors lie at about 250, 380 and 680 m, under velocities of 1500, 1800 and 2100 m/s. The wavelet is
    a zero-phase 15 Hz Ricker, and source and streamer are towed at 10 m.

    Parameters
    ----------
    shots, channels, duration
        The size of the survey. Shots and channels are 20 m apart, the nearest offset is 80 m, and samples are 4 ms.
    seed : int
        Chooses the shapes of the reflectors.

    Returns
    -------
    StreamerSynthetic
        The line in shot order, its primaries, their RMS velocity, and the depths.

    Examples
    --------
    >>> sc.synthetics.streamer_line(shots=2, channels=3, duration=0.4).survey
    <Survey of 6 traces, 100 samples at 0.004 s>
    """
    behind, random = _NEAR + _INTERVAL * np.arange(channels), np.random.default_rng(seed)
    margin = _SPONGE + 10
    sources = margin + behind[-1] + _INTERVAL * np.arange(shots)
    x = _CELL * np.arange(sources[-1] + margin + 1)
    waves = np.sin(2 * np.pi * x / random.uniform(1500, 3000, (3, 1)) + random.uniform(0, 7, (3, 1)))
    depths = np.array([[250], [380], [680]]) + np.array([[15], [30], [25]]) * waves
    z = _CELL * np.arange(-_SPONGE - 20, _BOTTOM + _SPONGE)
    below = np.clip((z[:, None, None] - depths) / _CELL + 0.5, 0, 1)
    speed, density = (values[0] + np.einsum("zlx,l->zx", below, np.diff(values)) for values in (_SPEEDS, _DENSITIES))
    density, samples = gaussian_filter(density, 0.5), round(duration / _DT)

    def shoot(source: int) -> NDArray[Any]:
        columns = np.s_[:, source - behind[-1] - margin : source + margin]
        return np.array([_shot(speed[columns], density[columns], z, margin, behind, samples, top) for top in (1, 0)])

    recorded, primaries = np.concatenate(list(ordered_map(shoot, sources.tolist())), axis=1)
    # The mirror images hear the direct wave twice.
    water = np.ones((len(z), behind[-1] + 2 * margin))
    primaries -= np.tile(_shot(_SPEEDS[0] * water, water, z, margin, behind, samples, 1), (shots, 1))
    source, offset = np.repeat(sources, channels), np.tile(behind, shots)
    cdp = source - offset // 2
    geometry = Geometry(source_xy=_CELL * source, receiver_xy=_CELL * (source - offset), cdp=cdp, unit="m")
    cdp = np.unique(cdp)
    within = 2 * np.diff(depths[:, cdp].T, prepend=0) / _SPEEDS[:-1]
    times, dix = np.cumsum(within, axis=1), np.cumsum(within * _SPEEDS[:-1] ** 2, axis=1)
    velocity = Velocity(np.repeat(cdp, 3), times.ravel(), np.sqrt(dix / times).ravel())
    surveys = (Survey(traces, _DT, geometry) for traces in (recorded, primaries))
    return StreamerSynthetic(next(surveys), next(surveys), velocity, np.vstack([x, depths])[:, cdp])


def _shot(
    speed: NDArray[Any],
    density: NDArray[Any],
    z: NDArray[Any],
    margin: int,
    behind: NDArray[Any],
    samples: int,
    top: int,
) -> NDArray[np.float32]:
    """One gather, with a free surface if ``top``, or else with mirror images of source and receivers for the ghosts."""
    # For pressure over the root of density, the wave equation has one more term at the centre of its stencil.
    root, stencil = density**-0.5, [FAR, MIDDLE, NEAR, CENTRE / 2, NEAR, MIDDLE, FAR]
    centre = CENTRE - sum(correlate1d(root, stencil, axis) for axis in (0, 1)) / root
    inside = [np.minimum(np.arange(size), np.arange(size)[::-1]) for size in speed.shape]
    loss = np.exp(-0.06 * np.add.outer(*(np.maximum(1 - cells / _SPONGE, 0) ** 2 for cells in inside)))
    step, surface = _DT / _STEPS, int(np.flatnonzero(z == 0)[0])
    first = top * (surface - HALO)
    grids = [grid[first:].astype(np.float32).ravel() for grid in ((speed * step / _CELL) ** 2, centre, loss)]
    now, before = np.zeros((2, *speed[first:].shape), np.float32)
    level, source, lead = surface - first, speed.shape[1] - margin, _STEPS * round(1.2 / _PEAK / _DT)
    phase = (np.pi * _PEAK * step * np.arange(-lead, _STEPS * samples)) ** 2
    gather = np.zeros((samples, len(behind)), np.float32)
    for number, push in enumerate((1 - 2 * phase) * np.exp(-phase), -lead):
        if number >= 0 and number % _STEPS == 0:
            gather[number // _STEPS] = now[level + 1, source - behind] - (1 - top) * now[level - 1, source - behind]
        advance(now.ravel(), before.ravel(), *grids, speed.shape[1])
        now, before = before, now
        now[level + 1, source] += push
        now[level - 1, source] -= push
        if top:
            now[level], now[:level] = 0, -now[2 * level : level : -1]
    return gather.T
