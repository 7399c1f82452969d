"""Compiles what the published experiments use, so that no row of theirs is flagged for the time that takes."""

import tomllib
from pathlib import Path

import mpmbench

folder = Path(__file__).parent
for name, instance in {"study": mpmbench.generate(40, 8), "open": mpmbench.generate(500)}.items():
    mpmbench.run(tomllib.loads((folder / f"{name}.toml").read_text())["algos"], instance, time_limit=2)
mpmbench.run("auto,bnc", "study-sample", time_limit=2)  # some kernels are reached only in a harder search
