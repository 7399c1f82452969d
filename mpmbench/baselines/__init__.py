"""The literature's heuristics, to compare a new algorithm with.

They are reconstructions from abstracts and summaries, not the authors' code. They use nothing but the public interface,
so each can be copied into a plugin as the start of your own.

The sources, of which we have read only the abstracts:
- Kang and Poovendran, "Iterated Local Optimization for Minimum Energy Broadcast", which also names LESS. It has ILO
  optimal in over 70% of the cases of up to 20 nodes, and within 1.12% on average.
- Hernandez and Blum, "Minimum energy broadcasting in wireless sensor networks: an ant colony optimization approach for
  a realistic antenna model", Applied Soft Computing 11, 2011.
- Wan, Calinescu and Yi, "Minimum-Power Multicast Routing in Static Ad Hoc Wireless Networks".
- Athanassopoulos, Caragiannis, Kaklamanis and Kanellopoulos, "Experimental Comparison of Algorithms for
  Energy-Efficient Multicasting in Ad Hoc Networks", ADHOC-NOW 2004.

`spa` and `els` rest on second-hand summaries, so their papers are not cited.
"""

from mpmbench import Algorithm, hookimpl
from mpmbench.baselines.ant_colony import aco
from mpmbench.baselines.local_search import els, ilo, less, spa
from mpmbench.baselines.paths import dspf, mipf


@hookimpl
def mpmbench_algorithms() -> list[Algorithm]:
    return [Algorithm(method.__name__, method, warm_up=True) for method in (less, spa, ilo, els, aco, mipf, dspf)]
