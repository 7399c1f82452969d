"""The suites that instances/suites.toml defines."""

import json
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

from mpmbench.hooks import Suite
from mpmbench.problem import Instance, generate
from mpmbench.problem.document import from_document

_IN_WHEEL = Path(__file__).with_name("instances")
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "instances"


def bundled_suites() -> list[Suite]:
    recipes = tomllib.loads((FOLDER / "suites.toml").read_text())
    return [
        Suite(name, partial(_load, recipes.get(recipe.get("like"), {}) | recipe), recipe["description"])
        for name, recipe in recipes.items()
    ]


def _load(recipe: dict[str, Any]) -> list[Instance]:
    if "folder" in recipe:
        files = sorted((FOLDER / recipe["folder"]).glob("*.json"))
        return sorted(
            (from_document(json.loads(file.read_text()), file.stem) for file in files), key=lambda each: each.n
        )
    shape = {key: recipe[key] for key in ("layout", "kappa") if key in recipe}
    return [generate(n, m, seed=seed, **shape) for n, m in recipe["sizes"] for seed in range(recipe["seeds"])]
