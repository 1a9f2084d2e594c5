"""Solutions in ``.npz`` files, without pickle.

A file holds ``format_version``, ``kind``, ``settings`` (JSON), and one array for each field of
the solution, named by its path, as in ``source.stations.keys``. The fields of the solution
classes are therefore the file format: to change one, raise the version and migrate in :func:`load`.
"""

import dataclasses
import json
import typing
from collections.abc import Iterator, Mapping
from types import UnionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.conditioning.mixing import Mixing
from pylops_sc.conditioning.shaping import Shaping
from pylops_sc.conditioning.vibroseis.conversion import MinimumPhase
from pylops_sc.corrections.amplitudes import Gains
from pylops_sc.corrections.constant_phase import ConstantPhase
from pylops_sc.corrections.statics import Statics
from pylops_sc.corrections.station_phases import StationPhases
from pylops_sc.decon.prediction_error.surface_filters import SurfaceFilters
from pylops_sc.decon.prediction_error.wiener import WienerFilters
from pylops_sc.decon.sparse_log.log_filters import LogFilters
from pylops_sc.decon.spectral import SpectralFilters
from pylops_sc.decon.time_variant import TimeVariant
from pylops_sc.errors import InputError, warn
from pylops_sc.flows.chain import Chain
from pylops_sc.flows.refitted import Refitted
from pylops_sc.io.output import PathLike, check_output, whole_file
from pylops_sc.near_surface.refraction_statics import Refraction
from pylops_sc.passes.gathered import gathered
from pylops_sc.passes.solution import Solution
from pylops_sc.survey.mpi import ranks_for

FORMAT_VERSION = 3
KINDS: dict[str, type[Solution]] = {
    "scdecon": SurfaceFilters,
    "wiener": WienerFilters,
    "spectral": SpectralFilters,
    "logdecon": LogFilters,
    "balance": Gains,
    "statics": Statics,
    "time-variant": TimeVariant,
}
# A file carries the lowest version that can hold it, so that an older release still opens what it can.
_SINCE_VERSION_2: dict[str, type[Solution]] = {
    "phase": StationPhases,
    "constant-phase": ConstantPhase,
    "mix": Mixing,
    "shape": Shaping,
    "land": Chain,
}
_SINCE_VERSION_3: dict[str, type[Solution]] = {
    "refraction": Refraction,
    "minimum-phase": MinimumPhase,
    "refitted": Refitted,
}
KINDS |= _SINCE_VERSION_2 | _SINCE_VERSION_3


def save(path: PathLike, solution: Solution, *, overwrite: bool = False, shared: bool = False) -> None:
    """Keep a solution in an ``.npz`` file, for :func:`load` or ``pylops-sc apply``.

    Pass ``shared=True``, on every rank, for one that was designed on a shared survey.

    Returns
    -------
    None
        The file holds the solution's arrays and settings, with a format version. It holds no pickle and no traces.

    Examples
    --------
    >>> ringing = sc.Survey(0.5 ** np.arange(50), dt=0.004)
    >>> sc.save("filters.npz", sc.wiener(ringing, length=0.004, white=0))
    >>> sc.load("filters.npz").filters.waveforms.round(3)
    array([[ 1. , -0.5]])
    """
    ranks = ranks_for(shared)
    arrays: dict[str, Any] = dict(_flatten(gathered(solution, ranks), ""))
    kinds = {str(kind) for name, kind in arrays.items() if name.endswith("kind")}
    newer = kinds & _SINCE_VERSION_2.keys() or any(name.endswith("identity.marks") for name in arrays)
    placed = any(
        name.endswith("velocity.xy") or (name.endswith("settings") and '"velocity_xy"' in str(array))
        for name, array in arrays.items()
    )
    by_ray = any(name.endswith("ray_coefficients") for name in arrays)
    version = 3 if placed or by_ray or kinds & _SINCE_VERSION_3.keys() else 2 if newer else 1
    if ranks.rank == 0:
        check_output(path, overwrite=overwrite)
        with whole_file(path, overwrite=overwrite) as file:
            np.savez(file, format_version=version, **arrays)
    ranks.check()


def load(path: PathLike) -> Solution:
    """The solution that :func:`save` or ``--save`` wrote.

    Returns
    -------
    Solution
        Of the class that was saved, ready to apply.

    Examples
    --------
    Filters that were designed on a line serve any part of it later.

    >>> survey = sc.synthetics.land_line(shots=8, channels=13, samples=200).survey
    >>> filters = sc.surface_consistent_pef(survey, length=0.04)
    >>> sc.save("filters.npz", filters)
    >>> np.allclose(sc.load("filters.npz").apply(survey[:13]).traces, filters.apply(survey).traces[:13], atol=1e-5)
    True
    """
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        version = int(arrays["format_version"])
        if version <= FORMAT_VERSION:
            return _with_warning_of_order(_build(Solution, arrays, ""), path)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except Exception as error:  # a damaged archive can make NumPy, zipfile or zlib raise almost anything
        raise InputError(
            f"{path} is damaged, or is not a file that --save wrote. Copy it again, or repeat the design."
        ) from error
    raise InputError(
        f"{path} has format version {version}, and this pylops_sc reads up to {FORMAT_VERSION}. Upgrade pylops_sc."
    )


def _with_warning_of_order(solution: Solution, path: PathLike) -> Solution:
    part = solution.solutions[0] if isinstance(solution, TimeVariant) else solution
    if isinstance(part, WienerFilters) and part.identity is None and part.stations[0].term == "trace":
        warn(
            f"{path} holds a filter for each trace, and nothing to know the traces by. They are matched by their "
            "order, which must be that of the design. If it may differ, design the filters again."
        )
    return solution


def _flatten(value: Any, name: str) -> Iterator[tuple[str, NDArray[Any]]]:
    prefix = name + "." * bool(name)
    if isinstance(value, Solution):
        kind = next((kind for kind, known in KINDS.items() if type(value) is known), None)
        if kind is None:
            raise InputError(f"A {type(value).__name__} cannot be saved; only the library's own solutions can.")
        yield prefix + "kind", np.array(kind)
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from _flatten(getattr(value, field.name), prefix + field.name)
    elif isinstance(value, tuple):
        yield prefix + "count", np.array(len(value))
        for number, item in enumerate(value):
            yield from _flatten(item, f"{prefix}{number}")
    elif isinstance(value, dict):
        yield name, np.array(json.dumps(value, default=lambda array: array.tolist()))
    elif value is not None:
        yield name, np.asarray(value)


def _build(expected: Any, arrays: Mapping[str, NDArray[Any]], name: str) -> Any:
    prefix = name + "." * bool(name)
    if expected is Solution:
        expected = KINDS[str(arrays[prefix + "kind"])]
    if isinstance(expected, type) and dataclasses.is_dataclass(expected):
        types = typing.get_type_hints(expected)
        return expected(
            **{f.name: _build(types[f.name], arrays, prefix + f.name) for f in dataclasses.fields(expected)}
        )
    if type(None) in (options := typing.get_args(expected)) and isinstance(expected, UnionType):
        return (
            _build(options[0], arrays, name) if any(key == name or key.startswith(prefix) for key in arrays) else None
        )
    if typing.get_origin(expected) is tuple:
        item = typing.get_args(expected)[0]
        return tuple(_build(item, arrays, f"{prefix}{number}") for number in range(int(arrays[prefix + "count"])))
    array = arrays[name]
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise ValueError(f"{name} is not finite")
    if typing.get_origin(expected) is dict:
        return json.loads(str(array))
    return expected(array.item()) if expected in (str, float, int, bool) else array
