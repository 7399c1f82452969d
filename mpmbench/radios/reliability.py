"""How a valid plan will fare: its delivery, its weakest relay, and what it should not be trusted for.

The depth and the critical relay are judged on the links that have the margin, without losses. A survey of ratios alone
does not show how a link fares with less signal, so it has no fading, no figure for 3 dB less and no unseen rounds.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpmbench.problem.failures import critical_relays
from mpmbench.radios import SX1276
from mpmbench.radios.delivery.estimate import Estimate, estimate
from mpmbench.radios.delivery.firmware import Firmware, advise
from mpmbench.radios.delivery.losses import known_losses
from mpmbench.radios.delivery.unseen import with_unseen_rounds
from mpmbench.radios.delivery.validation import MOST_TIMED_NODES, timing_for
from mpmbench.radios.plan import RadioPlan

WEAKER_DB = 3  # most senders use settings that no survey has tried, and a data sheet's levels are only typical

_MESSAGES_WHEN_WEAKER = 1 << 14
_POOR_DELIVERY = 0.9
_OVERFITTED = 0.05  # the share of the messages that a plan may lose in unseen rounds, on top
_FREE_SPACE_METRES = 500  # well past where the ground's reflection takes over, for antennas a few metres high
_HORIZON_METRES = 50_000
_SX1276_RFO = (7, 13)


@dataclass(frozen=True, eq=False)
class Reliability:
    """What a plan's settings promise in the field.

    Without data on losses there is no `estimate`. `cut_off` destinations lose every route if `relay` fails.

    With a `jitter`, the estimate includes collisions. `when_weaker` is the delivery with WEAKER_DB less signal.
    """

    plan: RadioPlan
    estimate: Estimate | None
    relay: int | None
    cut_off: int
    warnings: list[str]
    jitter: float | None = None
    airtime: float | None = None
    firmware: Firmware = Firmware()  # noqa: RUF009, since it is immutable
    when_weaker: float | None = None

    @property
    def most_missed(self) -> int | None:
        destinations = self.plan.instance.destinations
        if self.estimate is None or not self.estimate.missed[destinations].any():
            return None
        return int(destinations[self.estimate.missed[destinations].argmax()])

    def fields(self) -> dict[str, Any]:
        """What records and verdicts say of it."""
        labels = self.plan.instance.labels
        return {
            "delivery": self.estimate.delivery if self.estimate else None,
            "delivery_interval": list(self.estimate.interval) if self.estimate else None,
            "most_missed": None if self.most_missed is None else labels[self.most_missed],
            "critical_relay": None if self.relay is None else labels[self.relay],
            "cut_off": self.cut_off,
            "warnings": self.warnings,
            "jitter_needed": self.firmware.jitter,
            "ttl": self.firmware.ttl,
            "delivery_3db_less": self.when_weaker,
        }

    def poor_delivery(self, may_have_target: bool) -> str | None:
        """The warning for a plan that was made without a thought for lost packets, if it needs one."""
        if self.estimate is None or self.estimate.delivery >= _POOR_DELIVERY:
            return None
        advice = "`solve --delivery 0.95` looks for one that delivers 95%"
        if (self.estimate.without_collisions or 0) >= _POOR_DELIVERY:
            advice = "a longer --jitter mends that"
        elif not may_have_target:
            advice = "a larger --margin gives stronger links"
        return f"this plan delivers under {_POOR_DELIVERY:.0%} of the messages; {advice}"


def reliability_of(plan: RadioPlan, seed: int, jitter: float | None, airtime: float | None) -> Reliability:
    """`jitter` and `airtime` are in ms, as the user gave them."""
    instance = plan.instance
    critical = critical_relays(plan)
    cut_off = 0 if critical.worst is None else critical.cut_off[critical.worst]
    warnings = [*instance.budget.doubts, *_doubts_on_range(plan), *_doubts_on_settings(plan)]
    timing = timing_for(instance, jitter, airtime)
    if (losses := known_losses(instance.budget, timing)) is None:
        return Reliability(plan, None, critical.worst, cut_off, warnings)

    found = estimate(instance, losses, plan.dbm, plan.ttl, seed)
    if unseen := with_unseen_rounds(losses):
        found = replace(found, in_unseen_rounds=estimate(instance, unseen, plan.dbm, plan.ttl, seed).delivery)
    if fault := instance.budget.survey_fault:
        warnings.append(f"the delivery counts only --fading, and none of the measured losses: {fault}")
    if found.in_unseen_rounds < found.delivery - _OVERFITTED:
        cause = "the survey has few rounds, and the plan leans on links that may have been lucky in them"
        warnings.append(f"{cause}; it may deliver only {found.in_unseen_rounds:.0%}. A longer survey would tell")

    weaker = estimate(instance, losses, plan.dbm - WEAKER_DB, plan.ttl, seed, messages=_MESSAGES_WHEN_WEAKER).delivery
    airtime = airtime or instance.budget.radio.airtime
    firmware = advise(instance, losses, plan.dbm, airtime, seed) if instance.n <= MOST_TIMED_NODES else Firmware()
    when_weaker = min(weaker, found.delivery) if instance.budget.has_signals else None
    return Reliability(plan, found, critical.worst, cut_off, warnings, jitter, airtime, firmware, when_weaker)


def _doubts_on_range(plan: RadioPlan) -> list[str]:
    budget = plan.instance.budget
    served = np.flatnonzero(plan.parent >= 0)
    if budget.path_loss is None or not served.size:
        return []
    longest = budget.path_loss.reach(budget.needed[plan.parent[served], served]).max() * budget.path_loss.unit
    link = f"the plan has a link of {longest / 1000:,.1f} km"
    if budget.path_loss.kappa <= 2 and longest > _FREE_SPACE_METRES:
        advice = "on the ground, give --kappa 3 or more and a --margin or --fading, or measure the links"
        return [f"{link} and rests on free space, which holds only with a clear view high above the ground; {advice}"]
    if longest > _HORIZON_METRES:
        return [f"{link}, and the model knows neither hills nor the horizon"]
    return []


def _doubts_on_settings(plan: RadioPlan) -> list[str]:
    radio = plan.instance.budget.radio
    used = [(dbm, draw) for dbm, draw in radio.settings if dbm in plan.dbm]
    doubts = [
        f"at {dbm:g} dBm {radio.name} radiates {10 ** (dbm / 10):.4g} mW, more than the {draw:g} mW that it draws; "
        "are its draws in mW?"
        for dbm, draw in used
        if 10 ** (dbm / 10) > draw
    ]
    on_rfo = [f"{dbm:g}" for dbm, _ in used if dbm in _SX1276_RFO]
    if on_rfo and radio.settings == SX1276.settings:
        doubts.append(
            f"the draw of {radio.name} at {' and '.join(on_rfo)} dBm is that of its RFO pin, which common modules "
            "leave unconnected; on PA_BOOST it is higher, and a radio file can give your module's figures"
        )
    return doubts
