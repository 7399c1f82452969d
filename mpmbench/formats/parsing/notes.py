"""The wording of notes on where a setting came from."""

from mpmbench.hooks import ReadOptions


def kappa_note(kappa: float, options: ReadOptions, from_file: str | None = None) -> str:
    return f"{kappa:g} ({origin(options.kappa, from_file or 'assumed; --kappa changes it')})"


def origin(option: object, otherwise: str) -> str:
    return otherwise if option is None else "as asked"
