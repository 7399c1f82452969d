"""Finding the plugin behind a function that was handed in directly, so that its code has one version either way."""

import contextlib
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from mpmbench.hooks import Algorithm
from mpmbench.hooks.plugin_file import MODULE_PREFIX, PluginFile
from mpmbench.hooks.registry import Origin, Registry


def offering_plugin(choice: Any, name: str, registry: Registry) -> tuple[Algorithm, Origin] | None:
    """A plugin's algorithm that is this very function or Algorithm, which goes by `name`, and the plugin.

    It may be installed, or a file that the caller has imported as a module.
    """
    if offered := _among(list(registry.algorithms.values()), choice, name):
        return offered, registry.origins[Algorithm, offered.name]
    for module in _imported_plugin_files():
        with contextlib.suppress(Exception):  # a broken plugin offers nothing, and says why when it is named
            listed = module.mpmbench_algorithms()
            if offered := _among([listed] if isinstance(listed, Algorithm) else list(listed), choice, name):
                file = PluginFile.read(module.__file__ or "")
                origin, today = Origin(file.path.name, file=file), Registry()
                today.add(origin)  # the file may have been edited since it was imported
                return today.algorithms[offered.name], origin
    return None


def _among(algorithms: list[Algorithm], choice: Any, name: str) -> Algorithm | None:
    """A plugin may call a function otherwise than its module does. No two functions may get one name and one code."""
    namesakes = [each for each in algorithms if each.name == name]
    if isinstance(choice, Algorithm):
        return next((each for each in namesakes if replace(choice, description=each.description) == each), None)
    module = sys.modules.get(getattr(choice, "__module__", ""))
    owns_its_name = getattr(module, name, None) is choice
    candidates = algorithms if owns_its_name and not namesakes else namesakes
    return next((each for each in candidates if each.function is choice), None)


def _imported_plugin_files() -> Iterator[ModuleType]:
    """The script itself is none: it cannot be loaded without being run."""
    for name, module in list(sys.modules.items()):
        contents = getattr(module, "__dict__", {})
        is_single_file = not contents.get("__package__") and Path(contents.get("__file__") or "").suffix == ".py"
        if "mpmbench_algorithms" in contents and is_single_file and not name.startswith((MODULE_PREFIX, "__")):
            yield module
