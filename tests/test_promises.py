"""Programs and files made with a release keep working. What tests/released holds is added to, never changed."""

import ast
import dataclasses
import inspect
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from checks import assert_close

import pylops_sc as sc
from pylops_sc.cli.main import build_parser
from pylops_sc.io.saved import KINDS

RELEASED = Path(__file__).parent / "released"
PYLOPS_OWN = ("dot", "tosparse")
FLOORS = [
    {"errors", "_threads", "_progress", "_launch"},
    {"survey", "_kernels"},
    {"operators", "solvers"},
    {"passes"},
    {"stacking"},
    {"judging"},
    {"imaging", "synthetics"},
    {"corrections", "conditioning"},
    {"decon", "near_surface"},
    {"multiples"},
    {"flows"},
    {"io"},
    {"qc"},
    {"cli"},
]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters]))


def public_names():
    for module in (sc, sc.qc, sc.synthetics):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(thing):
                yield path + signature(thing)
            elif inspect.isclass(thing):
                yield path + (
                    signature(thing.__init__) if inspect.isfunction(thing.__init__) and name != "TraceStatus" else ""
                )
                ours = [vars(kind) for kind in thing.__mro__ if kind.__module__.startswith("pylops_sc")]
                fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
                documented = inspect.getdoc(thing).partition("Attributes\n----------\n")[2]
                documented = re.split(r"\w+\n-{4,}\n", documented)[0]
                fields += [
                    a for line in re.findall(r"^\w[\w, ]*(?= :|$)", documented, re.M) for a in line.strip().split(", ")
                ]
                for member in {
                    *fields,
                    *(key for own in ours for key in own if key[0] != "_" and key not in PYLOPS_OWN),
                }:
                    method = getattr(thing, member, None)
                    yield f"{path}.{member}" + (signature(method) if inspect.isfunction(method) else "")
    for name, parser in build_parser()._subparsers._group_actions[0].choices.items():
        yield " ".join(
            ["pylops-sc", name, *(action.metavar for action in parser._actions if not action.option_strings)]
        )
        yield from (
            f"pylops-sc {name} {flag}" for flag in parser._option_string_actions if flag not in ("-h", "--help")
        )


def extends(new, old):
    """Whether a signature is the old one with only optional keywords added."""
    if "(" not in new or "(" not in old:
        return False

    def parts(line):
        arguments = (
            ast.parse("def f(" + re.sub(r"<([\w.]+): \d+>", r"\1", line.partition("(")[2]) + ": ...").body[0].args
        )
        keywords = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
        named = {name.arg: default and ast.dump(default) for name, default in keywords}
        arguments.kwonlyargs, arguments.kw_defaults = [], []
        return ast.dump(arguments), named

    (leading, keywords), (old_leading, old_keywords) = parts(new), parts(old)
    added = [default for name, default in keywords.items() if name not in old_keywords]
    return leading == old_leading and old_keywords.items() <= keywords.items() and all(added)


@pytest.mark.parametrize(
    ("new", "kept"),
    [("f(a, *, b=1, c=2)", True), ("f(a, *, b=2)", False), ("f(a, *, b=1, c)", False), ("f(x, *, b=1)", False)],
)
def test_only_an_optional_keyword_extends_a_signature(new, kept):
    assert extends(new, "f(a, *, b=1)") == kept


def test_public_names_and_signatures_are_as_recorded():
    recorded, present = set((RELEASED / "api.txt").read_text().splitlines()), set(public_names())
    today = {line.partition("(")[0]: line for line in present}
    broken = {line for line in recorded - present if not extends(today.get(line.partition("(")[0], ""), line)}
    assert not broken, "These would break programs. A signature may change only by gaining an optional keyword."
    assert not present - recorded, "Record these new names in tests/released/api.txt; they are then kept for good."


def test_the_reference_lists_every_public_name():
    listed = set((RELEASED.parents[1] / "docs/api.rst").read_text().split())
    assert {
        *sc.__all__,
        *(f"qc.{n}" for n in sc.qc.__all__),
        *(f"synthetics.{n}" for n in sc.synthetics.__all__),
    } - listed == {"qc", "synthetics"}


@pytest.mark.parametrize("path", sorted(RELEASED.glob("v*/*.npz")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_solution_still_gives_its_output(path):
    line = RELEASED / "line.sgy" if path.parent.name == "v1" else path.with_name("line.sgy")
    output = sc.load(path).apply(sc.read(line))
    # That release's log filters raised the cut at the end of the trace, and a little wrapped round to the start.
    sound = slice(4, -40) if path.stem == "logdecon" else slice(None)
    assert_close(output.traces[:, sound], np.load(path.with_suffix(".npy"))[:, sound], 1e-4)


def test_every_kind_of_solution_has_a_saved_file():
    assert {type(sc.load(path)) for path in RELEASED.glob("v*/*.npz")} == set(KINDS.values())


def test_a_saved_velocity_table_still_opens():
    assert sc.read_velocity(RELEASED / "v1/velocity.csv").at(15, 0.3)[0, 0] == pytest.approx(2000)


def test_a_name_still_imports_and_unpickles_from_the_module_that_held_it():
    from pylops_sc.imaging.stacking import stack
    from pylops_sc.multiples.surface_related import srme

    assert (stack, srme) == (sc.stack, sc.srme)
    assert pickle.loads(b"cpylops_sc.decon.wiener\nWienerFilters\n.") is sc.WienerFilters
    with pytest.raises(ModuleNotFoundError):
        import pylops_sc.decon.never  # noqa: F401


def test_imports_run_down_the_floors():
    floor = {name: number for number, names in enumerate(FLOORS) for name in names}
    package = Path(sc.__file__).parent
    for path in package.glob("*/**/*.py"):
        modules = [
            node.module for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)
        ]
        for target in {module.split(".")[1] for module in modules if module.startswith("pylops_sc.")}:
            assert floor[target] <= floor[path.relative_to(package).parts[0]], f"{path} imports {target}"
