import itertools

import numpy as np
from matplotlib.figure import Figure

from mpmbench.report.plans.captions import Caption, place_captions


def test_captions_of_crowded_points_cover_neither_them_nor_each_other():
    points = np.random.default_rng(0).normal(0, 0.02, (12, 2))
    axes = (figure := Figure()).subplots()
    axes.set(xlim=(-1, 1), ylim=(-1, 1))
    place_captions(figure, axes, points, [Caption(point, f"{k}: -10 dBm") for k, point in enumerate(points)])
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text()]
    assert len(boxes) == 12
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert not any(box.count_contains(axes.transData.transform(points)) for box in boxes)
