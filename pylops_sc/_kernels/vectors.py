"""Arithmetic on eight neighbouring samples at once.

Numba vectorises loops, but not a sum of eight terms at a place that is only known at run time.
These spell out the vector instructions; LLVM fits them to whatever registers the machine has.
"""

from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

LANES = 8


def _address(context: Any, builder: Any, kind: Any, array: Any, first: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.bitcast(builder.gep(data, [first]), vector.as_pointer())


@intrinsic
def dot_eight(_: Any, left: Any, left_first: Any, right: Any, right_first: Any) -> Any:
    """``left[left_first:][:8] @ right[right_first:][:8]``, for contiguous arrays of one dtype. Bounds go unchecked."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = ((left, *values[:2]), (right, *values[2:]))
        total = builder.fmul(*(builder.load(_address(context, builder, *pair), align=1) for pair in pairs))
        for half in (4, 2, 1):
            upper = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [(lane + half) % LANES for lane in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, upper))
        return builder.extract_element(total, ir.IntType(32)(0))

    return left.dtype(left, left_first, right, right_first), generate
