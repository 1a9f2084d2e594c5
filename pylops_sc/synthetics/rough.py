"""A land line with the faults of field data, and a list of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pylops_sc.synthetics.building_blocks import Synthetic, frequencies, minimum_phase, ricker, shaped, spikes
from pylops_sc.synthetics.land import land_line


@dataclass(frozen=True, eq=False)
class RoughSynthetic(Synthetic):
    """A :class:`Synthetic` with known faults.

    Attributes
    ----------
    faults : dict of str to numpy.ndarray
        The traces, from 0, that are ``"spiked"``, ``"wild"``, ``"dead"``, ``"humming"``, ``"reversed"`` or
        ``"rotated"``.
    """

    faults: dict[str, NDArray[np.intp]]


def rough_line(
    *,
    shots: int = 40,
    channels: int = 61,
    samples: int = 500,
    dt: float = 0.004,
    mains: float = 60.0,
    statics: float = 0.004,
    noise: float = 0.25,
    seed: int = 0,
) -> RoughSynthetic:
    """:func:`land_line` as a crew would bring it home. The answer is the reflectivity, with its decay.

    Reflections decay, under first breaks, ground roll and steady noise, with wind on some shots. Stations have
    statics and gains. A tenth of the receivers hum, a few are reversed, and a run of shots is rotated by 70 degrees.
    One trace in 200 is spiked, one wild and one dead.

    Parameters
    ----------
    shots, channels, samples, dt
        The size of the survey.
    mains : float
        The hum's frequency, in hertz.
    statics : float
        Standard deviation of each station's delay, in seconds.
    noise : float
        Steady white noise, relative to the reflections halfway down the trace.
    seed : int
        Chooses the earth, the noise and the faults.

    Returns
    -------
    RoughSynthetic
        The survey, the reflectivity, the velocity and the faults.

    Examples
    --------
    >>> line = sc.synthetics.rough_line(shots=10)
    >>> bool(line.survey.traces[line.faults["dead"]].any())
    False
    """
    clean = land_line(
        shots=shots, channels=channels, samples=samples, dt=dt, statics=statics, gains=0.3, noise=0, seed=seed
    )
    random, geometry, count = np.random.default_rng([seed, 2]), clean.survey.geometry, shots * channels
    source, receiver, offset = geometry.index("source"), geometry.index("receiver"), geometry.offset[:, None]
    times, f = dt * np.arange(samples), frequencies(samples, dt)
    decay = (np.maximum(times / times[-1], 0.1) / 0.5) ** -1.5
    traces = clean.survey.traces * decay / clean.survey.traces.std()
    traces += (
        shaped(spikes(offset / 1600 + 2 * dt, 3e5 / (offset + 200), samples, dt), minimum_phase(ricker(f, 30))) / 3
    )
    roll = spikes(offset / 420, 600 / np.sqrt(offset / 25 + 1), samples, dt)
    traces += shaped(roll, minimum_phase(ricker(f, 9)) * np.exp(-1j * offset / 4000 * (f - 9) ** 2))
    rotated = (source >= shots // 3) & (source < shots // 2)
    reversed_ = np.isin(receiver, random.choice(receiver, 3))
    traces = shaped(traces, np.exp(1j * np.radians(70 * rotated + 180 * reversed_))[:, None] + 0 * f)
    windy = (random.random(shots) < 0.15)[source, None] * random.uniform(0, 5, (count, 1))
    traces += windy * shaped(random.standard_normal(traces.shape), 1 / (1 + f / 15))
    traces += noise * random.standard_normal(traces.shape)
    humming = (random.random(receiver.max() + 1) < 0.1)[receiver]
    wander = mains * (1 + 3e-4 * random.standard_normal(shots))[source, None]
    traces += 2 * humming[:, None] * np.sin(2 * np.pi * (wander * times + random.random((count, 1))))
    spiked, wild, dead = np.sort(random.choice(count, (3, max(1, count // 200)), replace=False))
    traces[spiked, random.integers(samples // 4, samples, len(spiked))] = 2000
    traces[wild] += 60 * random.standard_normal((len(wild), samples))
    traces[dead] = 0
    marked = {"humming": humming & traces.any(axis=1), "reversed": reversed_, "rotated": rotated}
    faults = {"spiked": spiked, "wild": wild, "dead": dead} | {name: np.flatnonzero(on) for name, on in marked.items()}
    answer = clean.answer.with_traces((clean.answer.traces * decay).astype(np.float32))
    return RoughSynthetic(clean.survey.with_traces(traces.astype(np.float32)), answer, clean.velocity, faults)
