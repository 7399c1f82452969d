"""The table of the anytime methods: how soon they are how good."""

from collections.abc import Iterator, Sequence

import numpy as np

from mpmbench.bench.scoring.anytime import gaps_at, is_anytime, primal_integral
from mpmbench.bench.scoring.comparison import Comparison
from mpmbench.bench.scoring.references import FAILURE_GAP
from mpmbench.report.blocks import Table, duration, percent
from mpmbench.report.columns import Column, Figures, table_of

_SHARES = (0.001, 0.01, 0.1, 1)  # of the longest time limit, unless the reader chooses the moments
_ON_GAPS = (
    f"Mean gaps. Until its first solution a run is charged {FAILURE_GAP:g}%, or that solution's gap if that is more."
)
_ON_INTEGRAL = (
    "The primal integral is the area under (cost - best) / cost, which is 1 without a solution, up to the time limit; "
    "less is better."
)


def progress(comparison: Comparison, moments: Sequence[float] = (), chosen: Sequence[str] = ()) -> Iterator[Table]:
    """With chosen `moments`, also the algorithms that hand in a single solution."""
    limits = {name: min(run.time_limit for run in runs) for name, runs in comparison.runs.items()}
    standings = [
        each for each in comparison.standings() if is_anytime(comparison, each.name) or (moments and limits[each.name])
    ]
    if not (names := [each.name for each in standings]):
        return
    moments = sorted(set(moments)) or [max(limits[name] for name in names) * share for share in _SHARES]
    gaps = np.array([gaps_at(comparison, name, comparison.trials[name], np.array(moments)) for name in names])
    integrals = [primal_integral(comparison, name, comparison.trials[name]) for name in names]

    titles = [each.name + "*" * (not each.complete) for each in standings]
    figures: Figures = {"algorithm": names, "instances": [each.instances for each in standings]}
    columns = [Column("", "algorithm", titles, figures, ["* Over only some instances."] * (titles != names), left=True)]
    for moment, values in zip(moments, gaps.T.tolist(), strict=True):
        heading = f"at {moment:.12g} s"
        columns.append(
            Column("gaps", heading, list(map(percent, values)), {f"gap_percent {heading}": values}, [_ON_GAPS])
        )
    cells = list(map(duration, integrals))
    columns.append(Column("integral", "primal integral", cells, {"primal_integral": integrals}, [_ON_INTEGRAL]))
    yield table_of("Gaps over time", columns, chosen)
