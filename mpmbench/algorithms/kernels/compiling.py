"""The decorator for kernels, the functions that numba compiles. Every kernel lets other threads run.

`_nrt`, the two `no_..._wrapper` options, `_numba_type_` and `get_call_template` are not in numba's manual, and have no
public equal. Each has a test that fails if it stops working, and numba's version is capped.

Give a kernel only the arrays that it uses: numba passes a tuple member by member, and each makes compiling slower.
"""

from collections.abc import Callable
from typing import Any, Literal, TypeVar, cast, overload

import numba
from numba import types
from numba.extending import intrinsic

from mpmbench.algorithms.kernels.machine_code import manage

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
Inlining = Literal["llvm", "numba"]


@overload
def kernel(function: Kernel, /) -> Kernel: ...
@overload
def kernel(
    *,
    allocates: bool = True,
    fastmath: bool = False,
    internal: bool = False,
    inline: Inlining | None = None,
    widen: bool = False,
) -> Callable[[Kernel], Kernel]: ...
def kernel(
    function: Any = None,
    /,
    *,
    allocates: bool = True,
    fastmath: bool = False,
    internal: bool = False,
    inline: Inlining | None = None,
    widen: bool = False,
) -> Any:
    """Compile a function with numba on its first use, and keep the machine code on disk if there is a place for it.

    Call it with one set of argument types: each further set is compiled anew. signatures.py has more on that.

    Parameters
    ----------
    allocates
        False promises that the kernel creates no array. It then counts no references, which makes calls cheaper.
    fastmath
        Lets the compiler reorder sums, and so vectorise them. The kernel must never meet an infinity or a NaN.
    internal
        Only other kernels call it. It gets no entry from Python and no cache of its own, so it compiles sooner. Called
        from Python, as in a test, it runs as plain Python.
    inline
        Removes the call to an internal kernel. "llvm" inlines its machine code, which suits a few instructions.
        "numba" inlines its source before the caller is compiled, with the caller's options. That suits a kernel with
        one caller, which on its own would compile all that it calls once more.
    widen
        Other kernels pass every integer to it as an int64. Without this it is compiled once for each type of integer
        that its callers happen to read from their arrays. It does not suit a kernel that needs unsigned arguments.
    """

    def decorate(function: Kernel) -> Kernel:
        if inline == "numba":
            return cast(Kernel, numba.njit(inline="always")(function))
        is_inlined = inline == "llvm"
        options = {"_nrt": allocates, "fastmath": fastmath, "forceinline": is_inlined}
        return _compile(function, options, internal=internal or is_inlined, widen=widen)

    return decorate if function is None else decorate(function)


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


def _compile(function: Kernel, options: dict[str, bool], *, internal: bool, widen: bool) -> Kernel:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(
        nogil=True, error_model="numpy", no_cfunc_wrapper=True, no_cpython_wrapper=internal, **options
    )(function)
    _unify_argument_types(dispatcher, widen)
    if not internal:
        manage(dispatcher)
        return cast(Kernel, dispatcher)
    # Python sees the plain function, and numba the compiled one.
    vars(function).update(kernel=dispatcher, _numba_type_=numba.typeof(dispatcher))
    return function


def _unify_argument_types(dispatcher: Any, widen: bool) -> None:
    """Let calls from other kernels share one copy of the kernel. numba would compile one for each constant argument."""
    template = dispatcher.get_call_template

    def unified(argument: Any) -> Any:
        return types.int64 if widen and isinstance(argument, types.Integer) else types.unliteral(argument)

    dispatcher.get_call_template = lambda arguments, keywords: template(tuple(map(unified, arguments)), keywords)
