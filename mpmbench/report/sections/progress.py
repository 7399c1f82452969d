"""The table of the anytime methods: how soon they are how good."""

from collections.abc import Iterator, Sequence

import numpy as np

from mpmbench.bench.scoring.anytime import gaps_at, is_anytime, primal_integral
from mpmbench.bench.scoring.comparison import Comparison
from mpmbench.bench.scoring.references import FAILURE_GAP
from mpmbench.report.blocks import Table, duration, percent

_SHARES = (0.001, 0.01, 0.1, 1)  # of the longest time limit, unless the reader chooses the moments


def progress(comparison: Comparison, moments: Sequence[float] = ()) -> Iterator[Table]:
    """With chosen `moments`, also the algorithms that hand in a single solution."""
    limits = {name: min(run.time_limit for run in runs) for name, runs in comparison.runs.items()}
    standings = [
        each for each in comparison.standings() if is_anytime(comparison, each.name) or (moments and limits[each.name])
    ]
    if not standings:
        return
    moments = sorted(set(moments)) or [max(limits[each.name] for each in standings) * share for share in _SHARES]
    headings, rows, data = [f"at {moment:.12g} s" for moment in moments], [], []
    for name, complete, *_ in standings:
        digests = comparison.trials[name]
        integral, gaps = (
            primal_integral(comparison, name, digests),
            gaps_at(comparison, name, digests, np.array(moments)),
        )
        rows.append([name + "*" * (not complete), *map(percent, gaps), duration(integral)])
        figures = {f"gap_percent {heading}": gap for heading, gap in zip(headings, gaps.tolist(), strict=True)}
        data.append({"algorithm": name, "instances": len(digests), **figures, "primal_integral": integral})
    note = (
        f"Mean gaps. Until its first solution a run is charged {FAILURE_GAP:g}%, or that solution's gap if that is "
        "more. The primal integral is the area under (cost - best) / cost, which is 1 without a solution, up to the "
        "time limit; less is better."
    )
    note += " * over only some instances." * any(not each.complete for each in standings)
    yield Table("Gaps over time", ["algorithm", *headings, "primal integral"], rows, note, data=data)
