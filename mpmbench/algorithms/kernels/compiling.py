"""The decorators for compiled kernels. Every kernel lets other threads run.

`_nrt`, the two `no_..._wrapper` options, `_numba_type_` and `get_call_template` are not in numba's manual, and have no
public equal. Each has a test that fails if it stops working, and numba's version is capped.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.extending import intrinsic

from mpmbench.algorithms.kernels.cache import writable_folder

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile on first use and keep the machine code on disk, if there is a place for it."""
    return _kernel(function)


def lean(function: Kernel) -> Kernel:
    """A hot kernel that allocates nothing, and so counts no references. With a leading underscore it is inner."""
    return _kernel(function, inner=function.__name__.startswith("_"), _nrt=False)


def tight(function: Kernel) -> Kernel:
    """A lean kernel that meets no infinity, and may reorder sums."""
    return _kernel(function, inner=function.__name__.startswith("_"), fastmath=True, _nrt=False)


def inner(function: Kernel) -> Kernel:
    """A tight kernel that only other kernels call, though they are in other files."""
    return _kernel(function, inner=True, fastmath=True, _nrt=False)


def inlined(function: Kernel) -> Kernel:
    """An inner kernel of a few instructions, which must not cost a call."""
    return _kernel(function, inner=True, forceinline=True, _nrt=False)


def pasted(function: Kernel) -> Kernel:
    """Pasted into its caller before that is compiled. A kernel of its own would compile all that it calls once more."""
    return cast(Kernel, numba.njit(inline="always")(function))


@intrinsic
def trailing_zeros(typing: Any, word: Any = None) -> Any:
    """In a kernel: the place of the lowest bit of a 64-bit word, in one instruction."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, False))

    return types.int64(types.uint64), emit


@intrinsic
def ordered(typing: Any, value: Any = None) -> Any:
    """In a kernel: the bits of a float as a whole number. Those that are not negative keep their order.

    The compiler vectorises a search for the greatest whole number, and not for the greatest float.
    """
    return types.int64(types.float64), _same_bits


@intrinsic
def unordered(typing: Any, bits: Any = None) -> Any:
    """In a kernel: the float that `ordered` was given."""
    return types.float64(types.int64), _same_bits


def _same_bits(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


def _kernel(function: Kernel, inner: bool = False, **options: bool) -> Kernel:
    """An inner kernel is kept only within its callers. Python, for which it has no entry, runs its plain code."""
    settings = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy", "fastmath": False, "_nrt": True}
    file = Path(function.__code__.co_filename)
    folder = writable_folder(file) if file.is_file() and not inner else None
    with _caching_in(folder):
        kernel = numba.njit(cache=folder is not None, no_cpython_wrapper=inner, **settings | options)(function)
    if template := getattr(kernel, "get_call_template", None):  # or else each constant argument compiles its own copy
        kernel.get_call_template = lambda arguments, keywords: template(
            tuple(map(types.unliteral, arguments)), keywords
        )
    if not inner:
        return cast(Kernel, kernel)
    vars(function).update(kernel=kernel, _numba_type_=numba.typeof(kernel))
    return function


@contextmanager
def _caching_in(folder: Path | None) -> Iterator[None]:
    """numba reads this setting when a function is decorated, so other people's functions are left alone."""
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before
