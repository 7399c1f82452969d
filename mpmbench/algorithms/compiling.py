"""The decorators for compiled kernels."""

import contextlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.extending import intrinsic

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile on first use and keep the machine code on disk. A kernel may call kernels of its own folder only."""
    return _kernel(function)


def inlined(function: Kernel) -> Kernel:
    """A kernel of a few instructions, which must not cost a call."""
    return _kernel(function, forceinline=True, _nrt=False)


def tight(function: Kernel) -> Kernel:
    """A hot kernel that allocates nothing and meets no infinity: it counts no references, and may reorder sums."""
    return _kernel(function, fastmath=True, _nrt=False)


@intrinsic
def trailing_zeros(typing: Any, word: Any = None) -> Any:
    """In a kernel: the place of the lowest bit of a 64-bit word, in one instruction."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, False))

    return types.int64(types.uint64), emit


def _kernel(function: Kernel, **options: bool) -> Kernel:
    _drop_stale_code(Path(function.__code__.co_filename).parent)
    settings = {
        "cache": True,
        "no_cfunc_wrapper": True,
        "error_model": "numpy",
        "fastmath": False,
        "_nrt": True,
    } | options
    kernel = numba.njit(**settings)(function)
    if template := getattr(kernel, "get_call_template", None):  # or else each constant argument compiles its own copy
        kernel.get_call_template = lambda arguments, keywords: template(
            tuple(map(types.unliteral, arguments)), keywords
        )
    return cast(Kernel, kernel)


@cache
def _drop_stale_code(folder: Path) -> None:
    """numba notices an edit to a kernel's own file, but not to the files of the kernels it calls."""
    edited = max((source.stat().st_mtime for source in folder.glob("*.py")), default=0.0)
    for index in folder.glob("__pycache__/*.nbi"):
        with contextlib.suppress(OSError):
            if index.stat().st_mtime < edited:
                index.unlink()
