"""A plan for a radio, in words and as a table of settings."""

import math
from collections.abc import Iterator

import numpy as np

from mpmbench.bench.record import Record
from mpmbench.radios.plan import RadioPlan, RadioVerdict, full_power_draw
from mpmbench.report.blocks import Block, Text, amount, percent
from mpmbench.report.plans.senders import found_by, outcome, sender_table


def settings_blocks(plan: RadioPlan, record: Record) -> Iterator[Block]:
    instance, on_batteries = plan.instance, plan.instance.budget.batteries is not None

    def cells(node: int) -> list[str]:
        spare, hours = plan.spare(node), plan.hours[node]
        lasts = ["mains" if math.isinf(hours) else _hours(hours)] * on_batteries
        return [f"{plan.dbm[node]:g}", amount(plan.draws[node]), "-" if spare is None else f"{spare:.1f}", *lasts]

    senders = np.flatnonzero(np.isfinite(plan.dbm))
    header = ["dBm", "draw (mW)", "spare (dB)", *["lasts (h)"] * on_batteries]
    yield from sender_table(instance, senders, plan.parent, header, cells)
    if instance.budget.radio.receive and (listeners := len(np.setdiff1d(instance.destinations, senders))):
        who = (
            "One more destination only receives" if listeners == 1 else f"{listeners:,} more destinations only receive"
        )
        yield Text(f"Draw includes receiving. {who}, at {instance.budget.radio.receive:g} mW. Any other node sleeps.")
    if on_batteries:
        yield Text(f"{lifetime_text(plan.verdict())} No plan lasts longer.")
    yield Text(f"Total draw {draw_text(plan, record)}. {found_by(record)}")
    if flooding := full_power_draw(instance):
        saving = percent(round(100 * (1 - plan.draws.sum() / flooding), 7) + 0.0)
        yield Text(f"That saves {saving} against every node repeating at full power, {amount(flooding)} mW.")


def draw_text(plan: RadioPlan, record: Record) -> str:
    bound = None if record.lower_bound is None else record.lower_bound + plan.instance.fixed_draw
    best = "the least" if plan.instance.budget.batteries is None else "the least for that lifetime"
    return outcome(record, float(plan.draws.sum()), bound, " mW", best)


def lifetime_text(verdict: RadioVerdict) -> str:
    if verdict.lifetime is None:
        return "No node draws on a battery."
    return f"Node {verdict.first_to_die} dies first, after {_hours(verdict.lifetime)} hours with the radio on."


def _hours(hours: float) -> str:
    return f"{hours:,.2f}" if hours >= 1 else f"{hours:.3g}"
