"""A land line over hills and a weathered layer, with its first breaks and its statics known."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_positive
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.synthetics.building_blocks import Synthetic, frequencies, minimum_phase, ricker, shaped, spikes
from pylops_sc.synthetics.land import land_line

_DATUM, _ROCK = 300.0, 1800.0


@dataclass(frozen=True, eq=False)
class HillySynthetic(Synthetic):
    """A :class:`Synthetic` whose answer is what a survey on a flat datum would record.

    Attributes
    ----------
    first_breaks : numpy.ndarray
        The onset of each trace's first arrival, in seconds.
    statics : numpy.ndarray
        The seconds by which the ground delays each trace's reflections.
    thickness : numpy.ndarray
        Of the weathered layer under each trace's receiver.
    datum, replacement_velocity : float
        The answer's elevation, and the velocity of the bedrock.
    """

    first_breaks: NDArray[np.float64]
    statics: NDArray[np.float64]
    thickness: NDArray[np.float64]
    datum: float
    replacement_velocity: float


def hilly_line(
    *,
    shots: int = 40,
    channels: int = 61,
    samples: int = 500,
    dt: float = 0.004,
    relief: float = 40.0,
    weathering: float = 20.0,
    weathering_velocity: float = 600.0,
    hole: float = 0.0,
    noise: float = 0.2,
    seed: int = 0,
) -> HillySynthetic:
    """:func:`land_line` under hills and a weathered layer, with direct and head waves and ground roll.

    Parameters
    ----------
    shots, channels, samples, dt
        The size of the survey.
    relief, weathering : float
        The height of the hills and the mean thickness of the layer, in metres. They lie on rock of 1800 m/s.
    weathering_velocity : float
        In metres a second.
    hole : float
        The depth of the shots. The geometry then has uphole times.
    noise : float
        White noise, relative to the reflections.
    seed : int
        Chooses the ground, the earth and the noise.

    Returns
    -------
    HillySynthetic
        The survey with its elevations, the reflectivity at the datum, the first breaks and the statics.

    Examples
    --------
    >>> line = sc.synthetics.hilly_line(shots=8, channels=25, samples=200, relief=0, weathering=0)
    >>> np.allclose(line.first_breaks, line.survey.geometry.offset / 1800) and not line.statics.any()
    True
    """
    for name, size in {"The relief": relief, "The weathering": weathering, "The hole's depth": hole}.items():
        require_positive(name, size, or_zero=True)
    if not 0 < weathering_velocity < _ROCK:
        raise InputError(f"The weathering velocity is {weathering_velocity:g}. Give one between 0 and {_ROCK:g} m/s.")
    flat = land_line(shots=shots, channels=channels, samples=samples, dt=dt, noise=0, seed=seed)
    random, plan, soil = np.random.default_rng([seed, 3]), flat.survey.geometry, weathering_velocity
    x, offset = np.array([plan.array(f"{side}_xy")[:, 0] for side in SIDES]), plan.offset

    def rolling(*wavelengths: float) -> NDArray[np.float64]:
        waves = [length**0.7 * np.sin(2 * np.pi * (x / length + random.random())) for length in wavelengths]
        return np.sum(waves, axis=0) / sum(length**0.7 for length in wavelengths)

    ground, thickness = _DATUM + relief / 2 * rolling(2300, 900), weathering * (1 + 0.6 * rolling(1700, 610, 170))
    depth = np.array([[hole], [0.0]])
    under, in_soil = np.maximum(thickness - depth, 0), np.minimum(hole, thickness[0])
    statics = np.sum(under / soil + (ground - depth - under - _DATUM) / _ROCK, axis=0)
    slant = np.hypot(offset, np.diff(ground - depth, axis=0)[0])
    first = np.minimum(slant / soil, under.sum(axis=0) * np.sqrt(soil**-2 - _ROCK**-2) + slant / _ROCK)

    f, late = frequencies(samples, dt), np.maximum(dt * np.arange(samples) / (samples * dt / 2), 0.2)
    traces = shaped(flat.survey.traces / late / flat.survey.traces.std(), np.exp(-2j * np.pi * f * statics[:, None]))
    traces *= np.clip((dt * np.arange(samples) - first[:, None]) / 0.04, 0, 1)  # nothing comes before the first arrival
    arrival = minimum_phase(f / (f + 10) / (1 + (f / 30) ** 2) ** 2.5)
    traces += shaped(spikes(first[:, None], 3e5 / (offset[:, None] + 100), samples, dt), arrival)
    roll = spikes(offset[:, None] / (0.6 * soil) + 0.04, 200 / np.sqrt(offset[:, None] / 25 + 1), samples, dt)
    traces += shaped(roll, minimum_phase(ricker(f, 9))) + noise * random.standard_normal(traces.shape)
    geometry = Geometry(
        source_xy=x[0],
        receiver_xy=x[1],
        cdp=plan.array("cdp"),
        source_elevation=ground[0].round(2),
        receiver_elevation=ground[1].round(2),
        source_depth=np.full(len(offset), hole) if hole else None,
        uphole_time=in_soil / soil + (hole - in_soil) / _ROCK if hole else None,
        unit="m",
    )
    survey = flat.survey.with_traces(traces.astype(np.float32)).with_geometry(geometry)
    return HillySynthetic(survey, flat.answer, flat.velocity, first, statics, thickness[1], _DATUM, _ROCK)
