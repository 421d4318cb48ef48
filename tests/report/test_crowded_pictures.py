"""Pictures stay legible where dots are crowded, numbers are long, or little is solved."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import qkpbb
from qkpbb.report.curve_items_plot import draw_items, items_of


def test_a_map_keeps_its_names_apart_and_its_title_short():
    corners = np.array([[0, 0], [9000, 0], [0, 9000], [9000, 9000]])
    places = np.vstack([corners, corners + 70.3])
    names = [f"site number {k}" for k in range(8)]
    problem = qkpbb.Instance.from_points(places, names=names, constraints=qkpbb.Rule.count(8))
    result = qkpbb.solve(problem)

    canvas = FigureCanvasAgg(Figure((7.5, 6.5)))
    ax = qkpbb.plot_answer(problem, result, canvas.figure.subplots())
    canvas.draw()
    boxes = [label.get_window_extent() for label in ax.texts if label.get_visible()]
    assert len(boxes) == 8
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert f" {round(result.objective):,}: optimal" in ax.get_title("left")


def test_a_sampled_curve_shows_the_items_of_each_step(six):
    curve = qkpbb.frontier(six.with_capacity(24), steps=3)
    items = items_of(curve)
    ax = Figure().subplots()
    draw_items(ax, curve, items, six.names)
    is_coloured = ax.images[0].get_array() != 0
    assert is_coloured.tolist() == [[item in step.items for step in curve] for item in items]
    assert [tick.get_text() for tick in ax.get_xticklabels()] == [str(step.weight) for step in curve]
