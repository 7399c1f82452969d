"""The bundled suites and their best-known values, registered as any plugin would register them."""

from mpmbench.hooks import Suite, hookimpl
from mpmbench.suites.catalogue import bundled_suites


@hookimpl
def mpmbench_suites() -> list[Suite]:
    return bundled_suites()
