"""The way to an image: ``velan``, ``nmo``, ``stack`` and ``migrate``."""

import argparse
from typing import Any

import pylops_sc as sc
from pylops_sc._launch import is_first_copy
from pylops_sc.cli.flags import (
    Flags,
    Parser,
    add_command,
    add_input,
    add_output,
    add_stretch,
    add_velocity,
    add_water_velocity,
    given,
    number,
    pair,
)
from pylops_sc.cli.steps import conclude, read_input, velocity_of, write_output, write_traces
from pylops_sc.errors import InputError


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "velan", "pick stacking velocities from semblance", velan)
    add_input(parser)
    parser.add_argument("--limits", type=pair, metavar="V0,V1", help="velocities to try (default 1300,6000 m/s)")
    parser.add_argument("--every", type=int, metavar="N", help="pick at each Nth CMP (default: at most 50 in all)")
    add_water_velocity(parser)
    add_stretch(parser)
    add_output(parser, metavar="VELOCITY.csv", text="the picks, as the columns cdp,time,velocity")

    parser = add_command(commands, "nmo", "correct for normal moveout", nmo)
    add_input(parser)
    add_velocity(parser, required=True)
    _add_moveout(parser)
    parser.add_argument("--inverse", action="store_true", help="put the moveout back")
    add_output(parser)

    parser = add_command(commands, "stack", "correct for normal moveout, and average each CMP", stack)
    add_input(parser)
    either = parser.add_mutually_exclusive_group(required=True)
    add_velocity(either)
    either.add_argument("--no-moveout", action="store_true", help="the traces have been corrected already")
    _add_moveout(parser)
    parser.add_argument("--datum", type=number, metavar="Z", help="after refraction: the elevation of time zero")
    add_output(parser)

    parser = add_command(commands, "migrate", "Kirchhoff migration of a stack or of gathers, in time or depth", migrate)
    add_input(parser)
    add_velocity(parser, required=True)
    parser.add_argument("--depth", action="store_true", help="migrate to depth; in OUT, 1 ms stands for 1 m or ft")
    parser.add_argument("--dz", type=number, metavar="D", help="the depth step (default: from velocity and sampling)")
    parser.add_argument("--aperture", type=number, metavar="D", help="reach to each side (default: all within the dip)")
    parser.add_argument("--max-dip", type=number, metavar="DEGREES", help="default 75")
    parser.add_argument("--spacing", type=number, metavar="D", help="distance between CMPs (default: coordinates)")
    group = parser.add_argument_group("before stack")
    group.add_argument("--prestack", action="store_true", help="IN holds gathers, in any order, without moveout")
    group.add_argument("--mirror", action="store_true", help="IN is the down-going wave at nodes; implies --prestack")
    group.add_argument(
        "--datum", type=number, metavar="Z", help="elevation of the top (default: sea or highest ground)"
    )
    group.add_argument(
        "--ghosts",
        action=argparse.BooleanOptionalAction,
        help="time towed guns and cables from the sea surface (default on)",
    )
    group.add_argument("--max-angle", type=number, metavar="DEGREES", help="of incidence; mutes stretch (default 60)")
    group.add_argument("--gathers", metavar="FILE", help="write image gathers by offset")
    group.add_argument("--offset-step", type=number, metavar="D", help="of the gathers (default: for about 20 offsets)")
    add_output(parser)


def _add_moveout(parser: Parser) -> None:
    add_stretch(parser)
    parser.add_argument("--divergence", action="store_true", help="first correct for spherical divergence")


def velan(flags: Flags) -> None:
    survey = read_input(flags)
    picks = sc.pick_velocity(survey, **given(flags, "limits", "every", "water_velocity", "stretch"))
    sc.write_velocity(flags.output, picks, overwrite=flags.force)
    facts = {"picks": f"{len(picks.cdp):,} at {len(set(picks.cdp)):,} {'CMPs' if picks.xy is None else 'places'}"}
    facts["velocity"] = f"{picks.velocity.min():.0f} to {picks.velocity.max():.0f} "
    unit = survey.geometry.unit
    facts["velocity"] += f"{unit}/s" if unit in ("m", "ft") else "(the file names no unit; trials were in m/s)"
    conclude(flags, facts, survey, None, picks)


def nmo(flags: Flags) -> None:
    if flags.divergence and flags.inverse:
        raise InputError("--inverse does not undo --divergence. Give one of them.")
    velocity, survey = velocity_of(flags), read_input(flags)
    gained = sc.correct_divergence(survey, velocity) if flags.divergence else survey
    write_output(flags, survey, sc.nmo(gained, velocity, inverse=flags.inverse, **given(flags, "stretch")))


def stack(flags: Flags) -> None:
    from pylops_sc.stacking.binned import describe_bins
    from pylops_sc.survey.line_or_area import is_straight

    if flags.divergence and flags.no_moveout:
        raise InputError("--divergence needs a --velocity. Give it to the nmo command instead.")
    velocity, survey = None if flags.no_moveout else velocity_of(flags), read_input(flags)
    gained = sc.correct_divergence(survey, velocity) if velocity and flags.divergence else survey
    section, facts = sc.stack(gained, velocity, **given(flags, "stretch", "datum")), {}
    if section.geometry.has("datum"):
        from pylops_sc.stacking.datum import describe_move

        facts["datum"] = describe_move(survey.geometry, section.geometry.array("datum")[0])
    if not is_straight(survey.geometry):
        facts |= describe_bins(survey.geometry)
    write_output(flags, survey, section, None, facts)


def migrate(flags: Flags) -> None:
    if flags.dz is not None and not flags.depth:
        raise InputError("--dz is the step of a depth image. Give --depth too.")
    if flags.prestack or flags.mirror:
        _migrate_gathers(flags)
        return
    if extra := given(flags, "gathers", "ghosts", "datum", "max_angle", "offset_step"):
        raise InputError(f"--{min(extra).replace('_', '-')} is for migration before stack. Give --prestack too.")
    velocity, section = velocity_of(flags), read_input(flags)
    options = given(flags, "dz", "spacing", "aperture", "max_dip")
    if flags.depth:
        image = sc.migrate_depth(section, velocity, **options)
        unit = section.geometry.unit if section.geometry.unit in ("m", "ft") else "units"
        step = f"{image.dz:g} {unit}, written as {image.dz:g} ms"
        write_output(flags, section, image.as_survey(), image, {"depth step": step})
    else:
        write_output(flags, section, sc.migrate(section, velocity, **options))


def _migrate_gathers(flags: Flags) -> None:
    from pylops_sc.imaging.prestack import usual_offset_step

    if flags.offset_step is not None and not flags.gathers:
        raise InputError("--offset-step is the step of image gathers. Give --gathers FILE too.")
    velocity, survey = velocity_of(flags), read_input(flags)
    options = given(
        flags, "depth", "dz", "mirror", "ghosts", "datum", "aperture", "max_dip", "max_angle", "offset_step"
    )
    if flags.gathers and flags.offset_step is None:
        options["offset_step"] = usual_offset_step(survey.geometry)
    bins = None if flags.spacing is None else survey.geometry.bins(size=flags.spacing)
    result = sc.migrate_prestack(survey, velocity, bins=bins, **options)
    if is_first_copy():
        if result.gathers is not None:
            write_traces(flags, flags.gathers, result.gathers)
        write_output(flags, survey, result.image, None, result.summary())
