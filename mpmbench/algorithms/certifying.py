"""`bnc` and `auto` as they run when a certificate is asked for."""

from pathlib import Path
from typing import Any

from mpmbench.algorithms.auto import share_time
from mpmbench.algorithms.tools.incumbent import Incumbent
from mpmbench.certificates.draft import Draft
from mpmbench.hooks import Context
from mpmbench.problem import Instance, Solution

NAMES = ("auto", "bnc")


def certifying(name: str, folder: Path, instance: Instance, context: Context, **parameters: Any) -> Solution:
    """Run one of NAMES, and keep a draft of its certificate in the folder."""
    from mpmbench.algorithms.branch_and_cut.tree import BranchAndCut

    draft = Draft(folder, instance)
    incumbent = Incumbent(instance, context, rounding=True, certificate=draft)
    tree = BranchAndCut(incumbent, **parameters)
    if name == "auto":
        share_time(incumbent, tree)
    else:
        tree.run()
    incumbent.start_certificate()
    draft.checkpoint()
    return incumbent.solution()
