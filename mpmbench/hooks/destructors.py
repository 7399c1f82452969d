"""Keeping python-mip from waiting for ever on its own lock.

cffi looks each C function up on first use, and holds a lock meanwhile. If Python's collector frees an old model just
then, and the C function that frees it has not been used yet, it waits for that same lock. So those are looked up first.
"""

from types import ModuleType

_DESTRUCTORS = {
    "mip.cbc": [("cbclib", "Cbc_deleteModel"), ("cbclib", "Osi_deleteSolver")],
    "mip.highs": [("highslib", "Highs_destroy")],
}


def look_up_destructors(module: ModuleType) -> None:
    """Call it when a module has been imported. It does nothing for other modules, or if the C library is missing."""
    for library, function in _DESTRUCTORS.get(getattr(module, "__name__", ""), ()):
        getattr(getattr(module, library, None), function, None)
