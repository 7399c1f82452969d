"""However a site is written, it gives the same instance or a refusal, and never another instance."""

import numpy as np
import pytest

from mpmbench import InputError, Instance
from mpmbench.formats.parsing.labels import plain
from tests.formats import writers
from tests.formats.files import read

SITES = [writers.Site.random(seed) for seed in range(12)]
KINDS = ["PLANE", "PLANE_OR_REFUSAL", "SPHERE", "LINKS", "LINKS_OR_REFUSAL"]


def expected_powers(kind, site, found):
    if kind == "SPHERE":
        return Instance(coordinates=site.degrees, geographic=True).power
    if kind.startswith("PLANE"):
        return Instance(coordinates=site.points).power
    labels = [plain(label) for label in found.labels]
    numbers = sorted(labels, key=int) if labels[0].isdecimal() else site.names
    order = [numbers.index(label) for label in labels]
    return site.weights[np.ix_(order, order)]


@pytest.mark.parametrize(("kind", "spelling"), [(kind, each) for kind in KINDS for each in getattr(writers, kind)])
def test_the_same_instance_or_a_refusal(kind, spelling):
    for seed, site in enumerate(SITES):
        name = getattr(writers, kind)[spelling](site)
        try:
            found = read(name)
        except InputError as error:
            assert kind.endswith("REFUSAL"), (seed, error)
            continue
        assert found.n == len(site.names), seed
        np.testing.assert_allclose(found.power, expected_powers(kind, site, found), rtol=1e-12, err_msg=f"{seed=}")
        assert (found.source, found.is_broadcast) == (0, True)
