"""A few operations that compiled loops need, and that numba does not offer.

Inside a loop an array is a bare ``Pointer`` to its first entry. It is indexed like any array, but
does not know its length. A short one that is local to the loop is kept in the processor's
registers, which makes it as quick as separate variables would be.

Each function here gives numba a signature, and the instructions to put in place of a call.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numba
from numba.core import cgutils
from numba.extending import intrinsic

Pointer: TypeAlias = Any

FLOATS = numba.types.CPointer(numba.float64)
WORDS = numba.types.CPointer(numba.uint64)


@intrinsic  # type: ignore[untyped-decorator]
def pick(typer: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """``if_true if condition else if_false``, without a branch.

    A processor guesses which way a branch will go, and a wrong guess costs as much as a whole
    event. So a choice that is made at random is better made by this.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*values)

    return if_true(condition, if_true, if_false), emit


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def local_zeros(typer: Any, size: Any) -> Any:
    """An array of floats that lasts until the calling function returns. The size is a constant."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = cgutils.alloca_once(
            builder, context.get_data_type(FLOATS.dtype), size.literal_value
        )
        cgutils.memset(builder, array, cgutils.intp_t(8 * size.literal_value), 0)
        return array

    return FLOATS(size), emit


@intrinsic  # type: ignore[untyped-decorator]
def copy(typer: Any, target: Any, source: Any, size: Any) -> Any:
    """``target[:size] = source[:size]``, for entries of eight bytes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        cgutils.raw_memcpy(builder, *values, 8, align=8)

    return numba.void(target, source, numba.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def starting_at(typer: Any, array: Any, index: Any) -> Any:
    """``array[index:]``, which shares its entries with the array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]])

    return array(array, numba.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def viewed_as(typer: Any, array: Any, kind: Any) -> Any:
    """``array.view(kind)``, where the kind is a class such as ``np.int64``."""
    view = numba.types.CPointer(kind.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(view))

    return view(array, kind), emit
