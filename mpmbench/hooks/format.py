"""A file format, and the options that steer reading."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass

from mpmbench.hooks.input_file import MAX_BYTES, InputFile
from mpmbench.problem import Instance


class _Default(float):
    """A number that can be told from the same number given on purpose."""


DEFAULT_SENSITIVITY = _Default(-90.0)
DEFAULT_TRANSMIT_POWER = _Default(0.0)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The reading flags of `solve` and `run`; docs/formats.md explains them. None leaves the matter to the file."""

    source: str | int | None = None
    destinations: str | Iterable[str | int] | None = None
    kappa: float | None = None
    max_power: float | None = None
    format: str | None = None
    id_column: str | None = None
    columns: str | None = None
    values: str | None = None
    symmetric: bool = False
    sensitivity: float = DEFAULT_SENSITIVITY
    transmit_power: float = DEFAULT_TRANSMIT_POWER
    encoding: str | None = None
    decimal: str | None = None
    comment: str | None = None
    skip_rows: int = 0
    sheet: str | None = None

    @property
    def sensitivity_given(self) -> bool:
        return not isinstance(self.sensitivity, _Default)

    @property
    def transmit_power_given(self) -> bool:
        return not isinstance(self.transmit_power, _Default)


@dataclass(frozen=True)
class Format:
    """`read(file, options)` returns an Instance, or raises `file.error(...)`.

    A file goes to the format that `recognizes` its first characters, or else to the one with its extension (in lower
    case, with the dot). The source, destinations, maximum power and, for coordinates, kappa are applied afterwards.
    """

    name: str
    read: Callable[[InputFile, ReadOptions], Instance]
    extensions: tuple[str, ...] = ()
    _: KW_ONLY
    recognizes: Callable[[str], object] | None = None
    max_bytes: int = MAX_BYTES
