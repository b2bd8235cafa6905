"""What compiled loops may call to make full use of the processor's vector units.

Each is a plain function that says what it means. :func:`register` tells Numba how to
compile it.
"""

import contextlib
import functools
import re
from typing import Any

import numpy as np

from .typing import Array

# Halving the bits of a double and taking them from this gives 1 / √x to within 4 %.
_GUESS = 0x5FE6EB50C7B537A9


def wide_vectors() -> None:
    """Let the calling function use 512-bit vectors, which LLVM avoids by default."""


def separate_arrays() -> None:
    """Promise that no array which the calling function writes overlaps another.

    This is about its arguments. LLVM would otherwise compare them before each loop.
    """


def prefetch(values: Array, index: int) -> None:
    """Say that an item of a contiguous array, counted flat, will soon be written."""


def borrowed(args: Any) -> Any:
    """Return a tuple whose arrays the caller keeps alive, so views need no counting.

    Numba counts each view with an atomic operation, which stalls a short vector loop.
    """
    return args


def inverse_root(x: Any) -> Any:
    """Return 1 / √x, or NaN for 0, to within the last bit or two."""
    return 1 / np.sqrt(x) if x > 0 else np.nan


def root(x: Any) -> Any:
    """Return √x, to within the last bit or two."""
    return np.sqrt(x)


def _inverse_root_by_products(x: Any) -> Any:
    # A root and a division take three times as long as these two steps of the series
    # for (1 − error)^−½, which leave less than 1e-19.
    y = np.int64(_GUESS - (np.float64(x).view(np.int64) >> 1)).view(np.float64)
    for _ in range(2):
        error = 1 - x * y * y
        y += y * error * (1 / 2 + error * (3 / 8 + error * (5 / 16)))
    return y if x > 0 else np.nan


def _root_by_products(x: Any) -> Any:
    return x * inverse_root(x) if x != 0 else x


def _inverse_root_in_single(x: Any) -> Any:
    return np.float32(1) / np.sqrt(x) if x > 0 else np.float32(np.nan)


def _root_in_single(x: Any) -> Any:
    return np.sqrt(x)


def _lower_wide_vectors(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    # llvmlite has no name for this attribute. Without it, loops are only slower.
    with contextlib.suppress(TypeError):
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
    return context.get_dummy_value()


def _lower_separate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    # An array is passed as its members, of which the fifth points to the data.
    for member in builder.function.args:
        if re.fullmatch(r"arg\.\w+\.4", member.name) and member.type.is_pointer:
            member.add_attribute("noalias")
    return context.get_dummy_value()


def _lower_prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    from llvmlite import ir
    from numba.core import cgutils

    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
    # For writing, into the second level of cache, of data.
    args = [address, *(ir.IntType(32)(flag) for flag in (1, 2, 1))]
    kind = ir.FunctionType(ir.VoidType(), [each.type for each in args])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, args)
    return context.get_dummy_value()


def _lower_borrowed(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    from numba import types

    items = args[0]
    for k, kind in enumerate(signature.return_type):
        if isinstance(kind, types.Array):
            item = builder.extract_value(items, k)
            array = context.make_array(kind)(context, builder, item)
            array.meminfo = array.meminfo.type(None)
            items = builder.insert_value(items, array._getvalue(), k)
    context.nrt.incref(builder, signature.return_type, items)
    return items


def register(options: Any) -> None:
    """Make the functions of this file known to Numba."""
    from numba import extending, types

    hints = {wide_vectors: _lower_wide_vectors, separate_arrays: _lower_separate}
    for hint, lower in hints.items():
        extending.type_callable(hint)(lambda _: lambda: types.none)
        extending.lower_builtin(hint)(lower)
    extending.type_callable(prefetch)(lambda _: lambda values, index: types.none)
    extending.lower_builtin(prefetch, types.Array, types.intp)(_lower_prefetch)
    extending.type_callable(borrowed)(lambda _: lambda args: args)
    extending.lower_builtin(borrowed, types.BaseTuple)(_lower_borrowed)
    overload = functools.partial(extending.overload, jit_options=options, strict=False)
    overload(inverse_root)(
        lambda x: (
            _inverse_root_in_single if x == types.float32 else _inverse_root_by_products
        )
    )
    overload(root)(
        lambda x: _root_in_single if x == types.float32 else _root_by_products
    )
