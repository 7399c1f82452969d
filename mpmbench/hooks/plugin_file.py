"""A single-file plugin. It carries its own text, so a worker on any machine runs exactly what was hashed."""

import hashlib
import linecache
import sys
from dataclasses import dataclass
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType

from mpmbench.problem import InputError


@dataclass(frozen=True)
class PluginFile:
    path: Path
    source: bytes

    @classmethod
    def read(cls, path: str | Path) -> "PluginFile":
        try:
            return cls(Path(path).resolve(), Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"cannot read the plugin {path}: {error.strerror}") from None

    def load(self) -> ModuleType:
        """Run the text as a new module. As in a script, modules beside the file can be imported."""
        name = "mpmbench_plugin_" + hashlib.sha256(bytes(self.path) + self.source).hexdigest()[:12]
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = filename = str(self.path)
        if str(self.path.parent) not in sys.path:
            sys.path.append(str(self.path.parent))
        code = compile(self.source, filename, "exec", dont_inherit=True)
        linecache.cache[filename] = (len(self.source), None, decode_source(self.source).splitlines(True), filename)
        exec(code, vars(module))
        return module
