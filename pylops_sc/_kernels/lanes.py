"""Formulas on eight samples at once, written as ordinary arithmetic.

Numba's own vector loops check for overlap and finish with scalar steps, which costs more than the work where a loop
is short. A function under :func:`eightfold` is compiled to straight vector code instead. Bounds go unchecked.
"""

import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pylops_sc._kernels.vectors import LANES

_INDEX, _SINGLE = ir.IntType(32), ir.FloatType()
_FIRSTS = (0, 2, 8, 10, 4, 6, 12, 14)


class Lanes:
    """Eight floats. A Python number beside them is repeated."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def like(self, other: Any) -> Any:
        return other.value if isinstance(other, Lanes) else self.value.type([float(other)] * LANES)

    def _with(self, operation: str, other: Any) -> "Lanes":
        return Lanes(self.builder, getattr(self.builder, operation)(self.value, self.like(other), flags=["contract"]))

    def __add__(self, other: Any) -> "Lanes":
        return self._with("fadd", other)

    def __sub__(self, other: Any) -> "Lanes":
        return self._with("fsub", other)

    def __mul__(self, other: Any) -> "Lanes":
        return self._with("fmul", other)

    def __truediv__(self, other: Any) -> "Lanes":
        return self._with("fdiv", other)

    def choose(self, relation: str, other: Any, then: Any, otherwise: Any) -> "Lanes":
        """``then`` where these stand in that ``relation``, such as ``"<"``, to ``other``."""
        holds = self.builder.fcmp_ordered(relation, self.value, self.like(other))
        return Lanes(self.builder, self.builder.select(holds, self.like(then), self.like(otherwise)))

    def at_least(self, other: Any) -> "Lanes":
        return self.choose(">", other, self, other)

    def at_most(self, other: Any) -> "Lanes":
        return self.choose("<", other, self, other)

    def sqrt(self) -> "Lanes":
        """Of single precision."""
        kind = ir.FunctionType(self.value.type, [self.value.type])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.sqrt.v{LANES}f32")
        return Lanes(self.builder, self.builder.call(function, [self.value]))

    def whole(self) -> "Lanes":
        """Rounded toward zero, as integers, which can only be stored or made floats again."""
        return Lanes(self.builder, self.builder.fptosi(self.value, ir.VectorType(_INDEX, LANES)))

    def single(self) -> "Lanes":
        return Lanes(self.builder, self.builder.sitofp(self.value, ir.VectorType(_SINGLE, LANES)))

    def as_fine_as(self, other: "Lanes") -> "Lanes":
        same = self.value.type == other.value.type
        return self if same else Lanes(self.builder, self.builder.fpext(self.value, other.value.type))

    def ramp(self) -> "Lanes":
        """0, 1/8, 2/8 and so on."""
        return Lanes(self.builder, self.value.type([lane / LANES for lane in range(LANES)]))


def _shuffled(builder: Any, left: Any, right: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(lanes))(list(lanes)))


def _repeated(builder: Any, scalar: Any) -> Lanes:
    one = builder.insert_element(ir.VectorType(scalar.type, LANES)(ir.Undefined), scalar, _INDEX(0))
    return Lanes(builder, _shuffled(builder, one, one, [0] * LANES))


class Whole:
    """An integer that is only known at run time, such as a stride."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def __mul__(self, other: "int | Whole") -> "Whole":
        factor = other.value if isinstance(other, Whole) else self.value.type(other)
        return Whole(self.builder, self.builder.mul(self.value, factor))

    def times(self, step: Callable[["Whole", list[Lanes]], list[Lanes]], state: list[Lanes]) -> list[Lanes]:
        """A loop of ``state = step(index, state)``, which keeps the state in registers."""
        builder = self.builder
        slots = [cgutils.alloca_once_value(builder, lanes.value) for lanes in state]
        with cgutils.for_range(builder, self.value) as loop:
            state = step(Whole(builder, loop.index), [Lanes(builder, builder.load(slot)) for slot in slots])
            for lanes, slot in zip(state, slots, strict=True):
                builder.store(lanes.value, slot)
        return [Lanes(builder, builder.load(slot)) for slot in slots]


class Place:
    """A place in a contiguous array. ``place[n]`` is the eight samples that begin ``n`` further on."""

    def __init__(self, builder: Any, pointer: Any) -> None:
        self._builder, self._pointer = builder, pointer

    def _address(self, at: Any, count: int | None = None) -> Any:
        address = self._builder.gep(self._pointer, [ir.IntType(64)(at) if isinstance(at, int) else at])
        kind = self._pointer.type.pointee
        return address if count is None else self._builder.bitcast(address, ir.VectorType(kind, count).as_pointer())

    def __add__(self, further: int | Whole) -> "Place":
        return Place(self._builder, self._address(further.value if isinstance(further, Whole) else further))

    def __getitem__(self, at: int) -> Lanes:
        return Lanes(self._builder, self._builder.load(self._address(at, LANES), align=1))

    def __setitem__(self, at: int, lanes: Lanes) -> None:
        self._builder.store(lanes.value, self._address(at, LANES), align=1)

    def repeated(self, at: int) -> Lanes:
        return _repeated(self._builder, self._builder.load(self._address(at)))

    def prefetch(self) -> None:
        pointer = self._builder.bitcast(self._pointer, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(self._builder.module, kind, "llvm.prefetch.p0")
        self._builder.call(function, [pointer, _INDEX(0), _INDEX(3), _INDEX(1)])  # to read, soon, as data

    def every(self, step: int | Whole) -> Lanes:
        vector = ir.VectorType(self._pointer.type.pointee, LANES)(ir.Undefined)
        for lane in range(LANES):
            sample = self._builder.load((self + step * lane)._pointer)
            vector = self._builder.insert_element(vector, sample, _INDEX(lane))
        return Lanes(self._builder, vector)

    def pairs_at(self, indices: "Place") -> tuple[Lanes, Lanes]:
        """The samples at eight indices, and those just after them. One load fetches both."""
        builder = self._builder
        places = [builder.zext(builder.load(indices._address(lane)), ir.IntType(64)) for lane in range(LANES)]
        # In this order the samples come apart without crossing the halves of a register.
        parts = [builder.load(self._address(places[lane], 2), align=1) for lane in (0, 1, 4, 5, 2, 3, 6, 7)]
        for size in (4, 8):
            parts = [_shuffled(builder, parts[n], parts[n + 1], range(size)) for n in range(0, len(parts), 2)]
        early, late = (_shuffled(builder, parts[0], parts[1], [n + at for n in _FIRSTS]) for at in (0, 1))
        return Lanes(builder, early), Lanes(builder, late)


def eightfold(formula: Callable[..., None]) -> Any:
    """For kernels to call. An array and a flat index into it arrive as a :class:`Place`, a number as :class:`Lanes`.

    A number whose parameter is annotated :class:`Whole` arrives as that.
    """
    wanted = [each.annotation for each in inspect.signature(formula).parameters.values()]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        given, arguments = iter(zip(signature.args, values, strict=True)), list[Any]()
        for annotation, (kind, value) in zip(wanted, given, strict=True):
            if isinstance(kind, types.Array):
                data, (index_kind, index) = context.make_array(kind)(context, builder, value).data, next(given)
                index = context.cast(builder, index, index_kind, types.intp)
                arguments.append(Place(builder, builder.gep(data, [index])))
            elif annotation is Whole:
                arguments.append(Whole(builder, context.cast(builder, value, kind, types.intp)))
            else:
                arguments.append(_repeated(builder, context.cast(builder, value, kind, types.float32)))
        formula(*arguments)

    def typed(_: Any, *kinds: Any) -> Any:
        return types.void(*kinds), generate

    count = 1 + len(wanted) + wanted.count(Place)
    names = [inspect.Parameter(f"a{n}", inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in range(count)]
    vars(typed)["__signature__"] = inspect.Signature(names)
    return intrinsic(typed)


@eightfold
def prefetch(place: Place) -> None:
    """Start on a cache miss early."""
    place.prefetch()
