"""Flags that do nothing beside certain others."""

from collections.abc import Iterator

from pylops_sc.cli.flags import Flags, given
from pylops_sc.errors import warn


def warn_of_idle_flags(flags: Flags) -> None:
    for names, reason in _idle(flags):
        for name, value in given(flags, *names.split()).items():
            if value is not False or name in ("reciprocity", "robust"):
                warn(f"--{name.replace('_', '-')} does nothing {reason}. Leave it out.")


def _idle(flags: Flags) -> Iterator[tuple[str, str]]:
    """The flags that this run would ignore, whether given or not, and why."""
    if len(given(flags, "source_key", "receiver_key")) == 2:
        yield "station_tolerance", "when keys name both the sources and the receivers"
    if flags.command == "land" and {"minimum-phase", "scdecon"} & set(flags.skip or ()):
        yield "sweep", "when minimum-phase or scdecon is skipped"
    if flags.command == "logdecon" and flags.ray_parameters is None:
        yield "water_velocity", "without --ray-parameters"
    match flags.command:
        case "scdecon" if flags.design in ("cascade", "burg"):
            yield "iterations tolerance", f"with --design {flags.design}, which counts --passes"
        case "spectral" | "balance" if flags.solver in ("direct", "transpose"):
            yield "iterations", f"with --solver {flags.solver}, which does not iterate"
        case "logdecon" if flags.keep_ghosts:
            yield "width symmetry shortness guard", "with --keep-ghosts"
            if flags.gain != "input":
                yield "tpow", "with --keep-ghosts, unless --gain is input"
        case "logdecon" if flags.tpow == 0:
            yield "gain", "with --tpow 0"
        case "demultiple" if flags.method == "surface":
            yield "seabed white tpow peg_legs velocity moved_out cut start", "with --method surface"
        case "demultiple" if flags.method == "radon":
            yield "seabed length white tpow peg_legs rounds aperture spacing patch robust", "with --method radon"
        case "demultiple":
            yield "rounds aperture spacing patch robust", "without --method surface"
            yield "moved_out cut start", "without --method radon"
        case "obn":
            method = flags.method or "sparse"
            unused = {"udd": "aperture iterations tpow", "ddd": "iterations tpow", "mdd": "iterations tpow"}
            if method != "sparse":
                yield f"rounds reciprocity {unused.get(method, 'white')}", f"with --method {method}"
        case "stack" if flags.no_moveout:
            yield "stretch", "with --no-moveout"
        case "land" if "refraction" in (flags.skip or ()):
            yield "first_breaks datum replacement_velocity weathering_velocity refractors", "with --skip refraction"
        case "correlate" if flags.correlated:
            yield "listen", "with --correlated"
        case "correlate" if not flags.minimum_phase:
            yield "white", "without --minimum-phase"
        case "condition":
            yield from _idle_in_condition(flags)


def _idle_in_condition(flags: Flags) -> Iterator[tuple[str, str]]:
    for edit, names in (("hum", "mains"), ("ground-roll", "clip frame")):
        if flags.edits is not None and edit not in flags.edits:
            yield names, f"unless {edit} is among the --edits"
    if flags.edits == ("none",):
        yield "window setting", "with --edits none"
    if flags.mute is None:
        yield "mute_taper", "without --mute"
