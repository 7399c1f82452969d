"""Seeded random sites, in metres.

By default the square is so large that the longest link needed to join all nodes is two thirds of the radio's range.
"""

import math

from numpy.random import RandomState

from mpmbench.formats.site import Site
from mpmbench.hooks.radio import Radio
from mpmbench.problem import Instance, fields
from mpmbench.problem.generators import SIDE
from mpmbench.radios.budget import LinkBudget, link_budget
from mpmbench.radios.instance import RadioInstance
from mpmbench.radios.options import SiteOptions
from mpmbench.radios.routes import best_routes

_LONGEST_LINK = 2 / 3  # of the radio's range: with more there is little choice of routes, with less few hops
_BATTERIES = (2000, 9000)  # mWh: about one to three AA cells


def scaled(generated: Instance, side: float) -> Instance:
    """A generated instance, moved from the generators' square to one with this side."""
    assert generated.coordinates is not None
    points = generated.coordinates * fields.number("side", side) / SIDE
    return generated.replace(coordinates=points, name=f"{generated.name}-side{side:g}")


def radio_site(generated: Instance, radio: Radio, options: SiteOptions, seed: int, side: float | None) -> RadioInstance:
    """Without a `side`, the square is sized so that the radio reaches every node, but only over several hops."""
    batteries = RandomState(seed).randint(*_BATTERIES, generated.n).astype(float)

    def budget(instance: Instance) -> LinkBudget:
        return link_budget(Site(instance, attributes={"battery": batteries.copy}), radio, options)[0]

    site = scaled(generated, _fitting_side(generated, budget(generated)) if side is None else side)
    return RadioInstance(site.replace(name=f"{radio.name}-{site.name}"), budget(site))


def _fitting_side(generated: Instance, budget: LinkBudget) -> float:
    """To two digits, so that no machine's rounding changes the site."""
    distances = Site(generated).distances()
    assert budget.path_loss and distances is not None
    longest = -best_routes(generated.n, generated.source, lambda node: -distances[node]).worst.min()
    side = SIDE * _LONGEST_LINK * max(1.0, budget.path_loss.reach(budget.levels)[-1]) / max(1.0, longest)
    return round(side, 1 - math.floor(math.log10(side)))
