"""An algorithm with its parameters set, in a form that can travel to a worker on any machine."""

import pickle
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import cloudpickle

from mpmbench.bench.fingerprint import fingerprint
from mpmbench.hooks import Algorithm
from mpmbench.hooks.parameters import parameters_of, resolve, spell, split_entry, split_list
from mpmbench.hooks.registry import BUILT_IN, Origin, Registry
from mpmbench.problem.errors import InputError, unknown

Choice = str | Algorithm | Callable[..., Any]


@dataclass(frozen=True)
class Entrant:
    """`label` is the algorithm as typed. A worker finds it in `origin`, or else unpickles it from `pickled`."""

    label: str
    name: str
    arguments: dict[str, Any]
    parameters: dict[str, str]
    version: str
    code: str
    origin: Origin | None = None
    pickled: bytes = b""

    @property
    def built_in(self) -> bool:
        return self.origin is not None and self.origin.name == BUILT_IN

    def load(self) -> Algorithm:
        if self.origin is None:
            return pickle.loads(self.pickled)
        registry = Registry()
        registry.add(self.origin)
        if self.name not in registry.algorithms:
            raise ImportError("; ".join(registry.problems) or f"{self.origin.name} has no algorithm {self.name!r}")
        return registry.algorithms[self.name]


def entrants(choices: Choice | Iterable[Choice], registry: Registry) -> list[Entrant]:
    """Resolve names such as 'bip,mip[sweep=true]', Algorithm objects and plain functions."""
    found: dict[str, Entrant] = {}
    for choice in [choices] if isinstance(choices, str | Algorithm) or callable(choices) else choices:
        made = [_named(e, registry) for e in split_list(choice)] if isinstance(choice, str) else [_given(choice)]
        for entrant in made:
            if found.setdefault(entrant.label, entrant) != entrant:
                raise InputError(f"two different algorithms are called {entrant.label!r}")
    if not found:
        raise InputError("no algorithm was given; `mpmbench algos` lists them")
    return list(found.values())


def _named(entry: str, registry: Registry) -> Entrant:
    name, settings = split_entry(entry)
    if name not in registry.algorithms:
        raise unknown("algorithm", name, registry.algorithms)
    algorithm, origin = registry.algorithms[name], registry.origins[Algorithm, name]
    arguments = resolve(algorithm, settings)
    version = metadata.version("mpmbench") if origin.name == BUILT_IN else origin.version
    code = fingerprint(algorithm, origin, origin.file.source if origin.file else b"")
    return Entrant(entry, name, arguments, _spelled(algorithm, arguments), algorithm.version or version, code, origin)


def _given(choice: Any) -> Entrant:
    if not isinstance(choice, Algorithm) and not callable(choice):
        raise InputError(f"{choice!r:.60} is neither an algorithm's name, an Algorithm nor a function")
    algorithm = choice if isinstance(choice, Algorithm) else Algorithm(getattr(choice, "__name__", "unnamed"), choice)
    try:
        pickled = cloudpickle.dumps(algorithm)
    except (TypeError, ValueError, pickle.PicklingError) as error:
        raise InputError(f"{algorithm.name} cannot be sent to a worker ({error}); put it in a plugin file") from None
    code = fingerprint(algorithm, None, pickled)
    return Entrant(algorithm.name, algorithm.name, {}, _spelled(algorithm, {}), algorithm.version, code, None, pickled)


def _spelled(algorithm: Algorithm, arguments: dict[str, Any]) -> dict[str, str]:
    """Every parameter's value, defaults included, so that `bip` and `bip[sweep=false]` are the same job."""
    return {key: spell(arguments.get(key, each.default)) for key, each in parameters_of(algorithm.function).items()}
