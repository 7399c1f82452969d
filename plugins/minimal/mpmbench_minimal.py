import numpy as np

from mpmbench import Algorithm, Context, Instance, Skip, Solution, hookimpl


def two_hops(instance: Instance, context: Context, *, tries: int = 100) -> Solution:
    """The source reaches one relay, which reaches all the other destinations."""
    links, source, best = instance.power, instance.source, np.full(instance.n, np.inf)
    for relay in [source, *context.rng.permutation(instance.n)[:tries]]:
        powers = np.zeros(instance.n)
        powers[source] = links[source, relay]
        missed = [node for node in instance.destinations if links[source, node] > powers[source]]
        powers[relay] = links[relay, missed].max(initial=0)
        if powers.sum() < best.sum():
            best = powers
            context.report(Solution(best))
        if not context.time_left():
            break
    if np.isinf(best).any():
        raise Skip("two hops are not enough here")
    return Solution(best)


@hookimpl
def mpmbench_algorithms() -> list[Algorithm]:
    return [Algorithm("two-hops", two_hops)]
