"""From what was measured on links (power, distance or signal strength) to powers."""

import numpy as np

from mpmbench.formats.parsing.values import powers_from_distances
from mpmbench.formats.tables.columns import MEASURES
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import Bools, Floats, InputError
from mpmbench.problem.errors import unknown

_FAINTEST, _STRONGEST = -200, 30  # dBm: well below thermal noise, and a watt at the antenna


def assumed_measure(options: ReadOptions) -> str:
    """What values without a name are. Whoever gives kappa has distances."""
    if options.values and options.values not in MEASURES:
        raise unknown("kind of --values", options.values, MEASURES)
    return options.values or ("power" if options.kappa is None else "distance")


def heard(file: InputFile, strengths: Floats, *, gains: bool = False) -> Bools:
    """Which signal strengths are measurements. Loggers also write 0, or a number such as -999, for nothing heard.

    Among `gains`, 0 dB is a link without loss.
    """
    given = np.isfinite(strengths)
    if (strongest := strengths.max(where=given, initial=0)) > _STRONGEST:
        raise file.error(f"the signal strength {strongest:g} is not in dBm")
    real = given & (gains | (strengths != 0)) & (strengths > _FAINTEST)
    if count := np.count_nonzero(given & ~real):
        kinds = "gains of" if gains else "signal strengths of 0 dBm, or of"
        file.note("not heard", f"{count} {kinds} {_FAINTEST} and less, mean no link")
    return real


def powers(file: InputFile, values: Floats, measure: str, options: ReadOptions) -> Floats:
    """The power for each value, which stays as it is. Infinity means no link in both."""
    if measure == "distance":
        return powers_from_distances(file, values, options)
    if measure == "power":
        return values
    if not np.isfinite(budget := options.sensitivity + options.transmit_power) or budget > 2000:
        raise InputError("--sensitivity and --transmit-power must be finite numbers of dBm")
    given = f"--sensitivity {options.sensitivity:g} and --transmit-power {options.transmit_power:g}"
    file.note("powers", f"mW, from each link's mean dBm, with {given}")
    return np.where(np.isfinite(values), 10 ** ((budget - values) / 10), np.inf)


def note_direction(file: InputFile, one_way: int, *, symmetric: bool) -> None:
    if symmetric:
        file.note("links", "one that is given in one direction works in both")
    elif one_way:
        file.note("links", f"{one_way} work in one direction only (--symmetric adds the other)")
