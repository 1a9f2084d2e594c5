"""Conditioning: edits first, then band-pass, mute and gain."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import Diagonal
from scipy import fft

from pylops_sc.conditioning.editor import Editor
from pylops_sc.conditioning.edits import Edits, listed
from pylops_sc.conditioning.hum import hum_frequencies
from pylops_sc.conditioning.setting import SETTINGS, Setting, setting_of
from pylops_sc.conditioning.signs import Signs
from pylops_sc.conditioning.swell import remove_swell, swell_band
from pylops_sc.errors import InputError, require_choice, require_positive, warn
from pylops_sc.operators.band_pass import BandPass
from pylops_sc.operators.incidence import as_terms
from pylops_sc.passes.colour import dominant_period
from pylops_sc.passes.gain import automatic_gain
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.passes.measure import Design, require_live, require_tpow, time_gain
from pylops_sc.passes.solution import pass_unusable, recorded, usable_traces
from pylops_sc.solvers.least_squares import SolverLike, resolve
from pylops_sc.survey.channels import Channels
from pylops_sc.survey.header_times import with_mute
from pylops_sc.survey.line_or_area import signed_offset
from pylops_sc.survey.survey import Survey, lazily, require_survey, sample_times
from pylops_sc.survey.window import WindowLike

_USUAL = ("spikes", "traces", "hum", "ground-roll")
EDITS = (*_USUAL, "swell")
_FRAME_PERIODS = 5


@dataclass(frozen=True, eq=False)
class Conditioned:
    """The result of :func:`condition`.

    Attributes
    ----------
    output : Survey
        The conditioned traces, under the input's headers, with any mute in ``muts`` and ``mute``.
    edits : Edits
        Which traces were edited, and why.
    settings : dict
        The options that were used, defaults resolved, the frequencies of the hum, and the highest of the swell.
    setting : Setting or None
        Land, streamer or nodes, and why. None if there were no edits to make, and none was given.
    """

    output: Survey
    edits: Edits
    settings: dict[str, Any]
    setting: Setting | None = field(default=None, kw_only=True)

    def summary(self) -> dict[str, str]:
        """The main facts of the result, in words."""
        facts = self.edits.summary()
        if "hum" in facts:
            facts["hum"] += " at " + ", ".join(f"{hertz:.1f}" for hertz in self.settings["hum_frequencies"]) + " Hz"
        if "swell" in facts:
            facts["swell"] += f" under {self.settings['swell_frequency']:.3g} Hz"
        if self.settings.get("ground_roll_found") is False:
            facts["ground roll"] = "none found"
        return facts if self.setting is None else {"setting": str(self.setting)} | facts


@on_whole_survey
def condition(
    survey: Survey,
    *,
    edits: Sequence[str] = _USUAL,
    setting: str | None = None,
    mains: float | None = None,
    clip: float = 3.0,
    frame: float | None = None,
    window: WindowLike = None,
    band: Sequence[float] | None = None,
    mute: ArrayLike | None = None,
    mute_taper: float = 0.0,
    time_power: float = 0.0,
    agc: float | None = None,
    solver: SolverLike = "auto",
) -> Conditioned:
    """Edit out what is not seismic, and then band-pass, mute and gain, in that order.

    Traces are judged against their neighbours by offset in the same shot (for nodes, at the same node), in whatever
    order they come. Samples that are not finite become zero. Dead and auxiliary traces pass unchanged. The edited
    traces of a large file wait in a temporary file.

    Parameters
    ----------
    survey : Survey
        The traces.
    edits : sequence of str
        Any of ``"spikes"``, which are bridged; ``"traces"``, which sets to zero those that are wild or hold steady
        noise alone; ``"hum"``, which is fitted and subtracted where it stands out; ``"ground-roll"``, which clips
        it, with wind and ringing, in time and frequency; and ``"swell"``, which replaces loud bursts of low frequency
        by what the neighbouring shots or channels predict. Ground roll is clipped only on land, and only if the traces
        show slow waves or rough ground. At sea, the default list has swell in its place.
    setting : {"land", "streamer", "nodes"}, optional
        Where the survey was shot. By default :func:`find_setting` tells. With ``"land"``, ground roll is clipped
        whether or not any is found.
    mains : float, optional
        The hum's frequency in hertz. By default 50 or 60, whichever is found.
    clip : float
        Ground roll is brought down to this many times the neighbours' median amplitude. Noise seldom passes 3.
    frame : float, optional
        Seconds in each spectrum that is clipped. Default five dominant periods.
    window : Window or (float, float), optional
        Judge the traces, and look for hum, within this window alone. The whole trace is still edited.
    band : sequence of float, optional
        Four corners in hertz, as for :class:`BandPass`; or two, which fade over an octave below and half one above.
    mute : array_like, optional
        Rows of (offset, time), joined by straight lines and constant beyond. All that is earlier is set to zero.
        With offsets of both signs, each side of the spread has its own mute.
    mute_taper : float
        Seconds over which traces fade in after the mute.
    time_power : float
        Multiply the output by :math:`t^p`.
    agc : float, optional
        Divide the output by its RMS over this many seconds.
    solver : {"auto", "lsqr"} or callable
        ``"auto"`` fits each trace's hum directly. ``"lsqr"``, or a function ``solver(operator, data) -> model``, is
        given the weighted :class:`Hum` of each block of traces.

    Returns
    -------
    Conditioned
        The traces, and the list of edits.

    Examples
    --------
    >>> survey = sc.synthetics.land_line(shots=4, channels=25).survey
    >>> survey.traces[30, 200] = 1000
    >>> result = sc.condition(survey, edits=["spikes"], band=(8, 60))
    >>> result.edits.trace.tolist(), result.edits.reason.tolist()
    ([30], ['spikes'])
    """
    require_survey(survey)
    require_live(survey.status, survey.ranks)
    asked, linear, design = as_terms(edits), resolve(solver), Design(survey, window)
    for name in asked:
        require_choice("edit", name, EDITS)
    if setting is not None:
        require_choice("setting", setting, SETTINGS)
    for name, value in {"mains frequency": mains, "clip": clip, "frame": frame, "AGC length": agc}.items():
        require_positive(f"The {name}", 1 if value is None else value)
    finish = _Finish(survey, _corners(band, survey.dt), mute, mute_taper, time_power, agc)
    output, found, hum = survey, listed(np.zeros((0, 1))), tuple[float, ...]()
    (edits, place), swell, top = _suited(survey, asked, setting), np.zeros(len(survey)), None
    nodes = Channels.of(survey, "receiver") if place and place.kind == "nodes" else None
    if "swell" in edits:
        top = swell_band(survey)
        output, swell = remove_swell(survey, nodes or Channels.of(survey), top)
    if edits:
        finite = lazily(output, lambda block, _: np.nan_to_num(block.traces, posinf=0, neginf=0))
        period = dominant_period(finite, window)
        hum = hum_frequencies(finite, window, mains) if "hum" in edits else ()
        if mains is not None and not hum:
            warn(f"No hum was subtracted at {mains:g} Hz: that needs the hum edit, and seven cycles below Nyquist.")
        wanted = min(_FRAME_PERIODS * period if frame is None else frame, survey.samples * survey.dt)
        frame = 2 * fft.next_fast_len(max(2, round(wanted / survey.dt / 2)), real=True) * survey.dt
        at_sea = place is not None and place.kind != "land"
        output, found = Editor(Design(output, window), edits, period, hum, frame, clip, linear, at_sea, nodes).run(
            swell
        )
    settings = {"edits": list(edits), "mains": mains, "clip": clip, "frame": frame, "window": design.settings["window"]}
    settings |= {"band": band, "time_power": time_power, "agc": agc, "hum_frequencies": hum, "solver": solver}
    settings |= {"setting": place and place.kind, "swell_frequency": top}
    settings["ground_roll_found"] = "ground-roll" in edits if "ground-roll" in asked else None
    output = output.transform(finish) if finish.wanted else output
    if finish.starts is not None and output.headers is not None:
        output.headers = with_mute(output, finish.starts, add=band is None)  # a band-pass fills an earlier mute
    return Conditioned(output, found, recorded(settings), setting=place)


def _suited(survey: Survey, asked: Sequence[str], kind: str | None) -> tuple[Sequence[str], Setting | None]:
    """The edits that suit the survey, and its setting."""
    given = None if kind is None else Setting(kind, "that was given")
    if kind == "land" or not asked:
        return asked, given
    shots, others = Signs(survey), [name for name in asked if name != "ground-roll"]
    place = given or setting_of(survey, shots)
    if place.kind != "land" and tuple(asked) == _USUAL:
        return [*others, "swell"], place
    if "ground-roll" not in asked or (place.kind == "land" and shots.ground):
        return asked, place
    if tuple(asked) != _USUAL:
        warn(f"No ground roll was found; the setting is {place}. To clip all the same, give the setting as land.")
    return others, place


def _corners(band: Sequence[float] | None, dt: float) -> NDArray[np.float64] | None:
    if band is None:
        return None
    hertz = np.asarray(band, float)
    hertz = hertz[[0, 0, 1, 1]] * [0.5, 1, 1, np.sqrt(2)] if hertz.shape == (2,) else hertz
    if hertz.shape != (4,) or not (
        np.all(np.diff(hertz, prepend=0) >= 0) and hertz[0] < hertz[3] and hertz[1] < 0.5 / dt
    ):
        raise InputError(
            f"The band {tuple(band)} cannot be used. Give two or four rising frequencies in hertz, starting below "
            f"the Nyquist frequency of {0.5 / dt:g}."
        )
    return hertz * dt


class _Finish:
    """Band-pass, mute and gain, which each trace gets by itself."""

    def __init__(
        self,
        survey: Survey,
        corners: NDArray[np.float64] | None,
        mute: ArrayLike | None,
        taper: float,
        power: float,
        agc: float | None,
    ) -> None:
        require_tpow(power)
        require_positive("The mute's taper", taper, or_zero=True)
        self._corners, self._taper, self._power, self._agc, self.starts = corners, taper, power, agc, None
        if mute is not None:
            table = np.asarray(mute, float)
            if table.shape[1:] != (2,) or not (np.isfinite(table).all() and np.all(np.diff(table[:, 0]) > 0)):
                raise InputError("A mute is rows of (offset, time), with offsets that rise.")
            offsets = signed_offset(survey.geometry) if table[0, 0] < 0 else survey.geometry.offset
            if table[0, 0] < 0 and table[-1, 0] <= 0 < offsets.max():
                raise InputError("The mute has only negative offsets. Give both sides, or offsets without sign.")
            self.starts = np.interp(offsets, *table.T)
            if np.all(self.starts > survey.delay + survey.samples * survey.dt):
                raise InputError("The mute lies past the end of every trace. Give its times in seconds.")
        self.wanted = corners is not None or mute is not None or bool(power) or agc is not None

    def __call__(self, block: Survey, rows: Any) -> NDArray[Any]:
        traces, times = usable_traces(block), sample_times(block)
        if self._corners is not None:
            traces = BandPass(self._corners, block.shape, dtype=block.dtype) @ traces
        if self.starts is not None:
            after = times - self.starts[rows, None] + block.dt / 2
            fade = np.sin(np.pi / 2 * np.clip(after / max(self._taper, 1e-30), 0, 1)) ** 2
            traces = Diagonal(fade) @ traces
        traces = Diagonal(time_gain(times, self._power)) @ traces
        if self._agc is not None:
            traces = automatic_gain(traces, self._agc / block.dt, floor=0.0)
        return pass_unusable(block, traces.astype(block.dtype))
