"""A site: an instance, and the measurements and node attributes that it was made from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import Bools, Floats, Instance, Ints
from mpmbench.problem.geometry import link_powers
from mpmbench.problem.instance import blocks

ATTRIBUTES = {"max_dbm": "dBm", "battery": "mWh", "relay": "1 for yes, 0 for no"}


@dataclass(frozen=True, eq=False)
class Survey:
    """Measured losses. `ratio` and `gain` have a row for each link and a column for each sweep: a round on a channel.

    `ratio` is the share of packets that crossed, and `gain` the dB by which the signal exceeded the link's mean.
    Each sweep has a weight, a round and a channel; they are in the order of channels. `account` says what was taken
    as a loss.
    """

    senders: Ints
    listeners: Ints
    ratio: Floats
    gain: Floats
    weights: Floats
    rounds: Ints
    channels: Ints
    account: str


@dataclass(frozen=True)
class Site:
    """Nothing here is computed until it is asked for, so a column that nobody uses may hold anything.

    `measured` builds the matrix of the `measure` ("distance" or "rssi") that the powers came from, with infinity for
    no link. `metres` is the length of the unit that coordinates or distances are in. `other_names` gives the nodes by
    names that are not their labels, such as host names, with None for a node that was left out for lack of a position.
    `transmit_power` is the dBm at which signal strengths were measured, if the file says so.
    """

    instance: Instance
    measure: str | None = None
    measured: Callable[[], Floats] | None = None
    metres: float = 1.0
    attributes: Mapping[str, Callable[[], Floats]] = field(default_factory=dict)
    other_names: Callable[[], Mapping[str, int | None]] = dict
    transmit_power: float | None = None
    survey: Callable[[], Survey | None] = lambda: None

    def distances(self) -> Floats | None:
        """Metres from row to column, infinite for no link; None if the file has neither positions nor distances."""
        if (points := self.instance.coordinates) is not None:
            matrix = np.empty((len(points), len(points)))
            for senders in blocks(np.arange(len(points)), len(points)):
                matrix[senders] = link_powers(points[senders], points, 1, self.instance.geographic)
        elif self.measured and self.measure == "distance":
            matrix = self.measured()
            np.fill_diagonal(matrix, 0)
        else:
            return None
        return np.multiply(matrix, self.metres, out=matrix)

    @cached_property
    def rssi(self) -> Floats | None:
        """The mean dBm from row to column, minus infinity where nothing was heard; None without signal strengths."""
        if not self.measured or self.measure != "rssi":
            return None
        matrix = self.measured()
        matrix[np.isinf(matrix)] = -np.inf
        np.fill_diagonal(matrix, -np.inf)
        return matrix

    @cached_property
    def barred(self) -> Bools:
        """The nodes that must not repeat."""
        may_relay = self.column("relay")
        return np.zeros(self.instance.n, dtype=bool) if may_relay is None else may_relay == 0

    def column(self, name: str) -> Floats | None:
        """One of ATTRIBUTES for each node, NaN for an empty cell; None if the file has no such column."""
        return self.attributes[name]() if name in self.attributes else None


@dataclass(frozen=True)
class SiteReader:
    """The `read` of a built-in Format. It returns an Instance as any other does, and can give the whole site."""

    site: Callable[[InputFile, ReadOptions], Site]

    def __call__(self, file: InputFile, options: ReadOptions) -> Instance:
        return self.site(file, options).instance
