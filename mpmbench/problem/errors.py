"""The error for bad input, and help with its wording."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave us is wrong. The message names the cause and is shown without a traceback."""


def unknown(kind: str, name: str, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among the choices; it lists the close matches, or else all of them."""
    names = sorted(choices)
    if close := get_close_matches(name.lower(), names, n=4, cutoff=0.6):
        return InputError(f"unknown {kind} {name!r}; did you mean {', '.join(close)}?")
    return InputError(f"unknown {kind} {name!r}; " + (f"choose from {listed(names, 30)}" if names else "there is none"))


def listed(names: Sequence[str], most: int = 10) -> str:
    """The names joined by commas, cut short after `most`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
